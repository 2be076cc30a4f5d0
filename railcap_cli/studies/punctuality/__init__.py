"""How late a timetable will run, where delay spreads, and what is fragile."""
