"""The solver: clock-face timetables, extra paths and repairs, on the rules of `operations`."""
