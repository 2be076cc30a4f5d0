"""Timetables as planners keep them: CSV, TSV and xlsx, in the long or the printed layout."""
