"""Moving some of a timetable's times until it breaks no rule, at the least cost.

A `Leeway` says how far each time may move and what that costs. `search` frees only the trains in
conflict, and solves each cluster of them apart, as a `Model` for the solver or, where only
lateness costs, first by a `Dispatcher`. Repairs, the filling of missing times
and the last word on extra paths differ only in their leeway.
"""
