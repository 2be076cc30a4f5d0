"""Timetables: their model, their readers, their conflicts and their compression."""
