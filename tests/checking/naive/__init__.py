"""A checker that tries every pair of trains, for timetables that give every time.

It is written from the manual, and shares no code with the real one: it reads only the line.
"""
