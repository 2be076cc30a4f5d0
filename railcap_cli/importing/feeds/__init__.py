"""Public timetables, GTFS and OuDia, read into one day on one corridor."""
