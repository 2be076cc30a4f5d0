"""The rules that a timetable can break, each checked for all trains at once."""
