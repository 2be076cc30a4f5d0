"""Building timetables, and peak-hour delay. Nothing here uses the capacity formulas."""
