"""Searches along the line: which loops to use, and which to build."""
