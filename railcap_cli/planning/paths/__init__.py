"""Paths for extra trains through a timetable in which nothing else moves.

Among fixed trains, the earlier of two paths at each event is a path too. So there is an earliest
path, which `finder` reaches by putting a train behind whatever it runs into; and taking the
earliest again and again fits the most trains one way. Two ways on one track, lanes and termini
are not so simple: `packing` does well there, and `exact` asks the solver where the trains are few.
"""
