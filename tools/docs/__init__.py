"""The parts of the docs that programs write."""
