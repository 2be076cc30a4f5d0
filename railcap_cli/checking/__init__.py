"""Judging a timetable: the rules that it breaks, and how full it makes each section.

`survey` tests every rule of `operations.rules` by its form. A breach is one rule broken at one
place, and a finding is the worst breach of a rule by the same trains.
"""
