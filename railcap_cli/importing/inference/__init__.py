"""Inferring a line from a timetable that really ran. `infer` has the steps in order."""
