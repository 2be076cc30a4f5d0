"""Inferring a line from a timetable that really ran, with the evidence for every guess."""
