"""Public timetables read into one corridor, and the line that is inferred from them."""
