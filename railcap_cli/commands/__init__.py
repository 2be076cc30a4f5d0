"""The command line: read options, call one study, hand its result to a renderer."""
