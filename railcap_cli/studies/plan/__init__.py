"""Clock-face timetables: of a service, of the most trains, and with the cheapest works."""
