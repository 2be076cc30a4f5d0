"""A timetable as it runs when trains are late.

`timeline` cuts one day out of the repeating period. `queues` reads the rules by their form as the
order of trains on every track, and `dependencies` as links along which delay travels. Delay is then
spread with that order kept (`kept_order`) or changed (`first_come`).
"""
