"""The questions that change a timetable: what more fits in it, and what mends it."""
