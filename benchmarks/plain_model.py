"""The least lateness as one program that has every pair of trains in it from the start."""

from itertools import combinations

import numpy as np

from railcap_cli.operations.forms import FREE
from railcap_cli.operations.journeys import arrival
from railcap_cli.planning.solver import Budget, Program

_LONGEST_DELAY_S = 6 * 3600
_SOON_ENOUGH_S = 10


def least_lateness(timed):
    """One variable an event, and one binary for each two trains and section; no station tracks.

    It gives up after some seconds, which only flatters it.
    """
    journeys, program = timed.journeys, Program()
    delay = [program.variable(0, _LONGEST_DELAY_S) for _ in timed.time]
    for event in arrival(journeys.last):
        program.cost[event] = 1

    def keep(earlier, later, least, *more):
        spare = timed.time[later] - timed.time[earlier]
        program.require([(delay[later], 1), (delay[earlier], -1), *more], least - spare)

    for span in timed.rules.run_time(), timed.rules.dwell():
        for start, end, least in zip(span.start, span.end, span.least, strict=True):
            keep(start, end, least)
    rule = timed.rules.single_section()
    (term,) = rule.terms
    reach = _LONGEST_DELAY_S + int(np.ptp(timed.time)) + term.longest
    for place in np.unique(rule.place):
        for one, other in combinations(np.flatnonzero(rule.place == place), 2):
            if (gap := int(term.gap(one, other))) != FREE:
                is_second = program.binary()
                keep(term.lead[one], term.follow[other], gap, (is_second, reach))
                keep(term.lead[other], term.follow[one], gap - reach, (is_second, -reach))
    return program.solve(Budget(time_limit_s=_SOON_ENOUGH_S), nodes=10**9)
