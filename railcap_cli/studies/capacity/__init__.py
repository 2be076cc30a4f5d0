"""How many trains a line can carry, what binds, and how long trains wait."""
