"""Every limit of a line, worked out for many sections and scenarios at once."""
