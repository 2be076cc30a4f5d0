"""The line: its model, its YAML file, and its cutting into sections."""
