"""Which train forms which at a terminus depends on the times, so a demand there may lapse."""

from collections.abc import Callable

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import Journeys, arrival, departure, visit_of
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.rules import Rules
from railcap_cli.operations.timed import Timed
from railcap_cli.operations.turns import Stays, end_stays, stations_with_ends
from railcap_cli.planning.demands import Demand

_HOLDS_TRIED_S = 30, 90, 200, 400, 900, 2000


def keeps_sets(railway: Railway) -> Array:
    """By station: whether what arrives there stays until it leaves as another train."""
    return railway.layout.has_platforms & ~railway.layout.stabling


def easiest_stays(journeys: Journeys, time: Array, missing: Callable[[Stays], Array]) -> Stays:
    """The stays at these times; or at a terminus where they break a rule, those easiest to mend.

    One train that leaves before its set arrives calls for another set, which then crowds the
    platforms all day. The mend is to hold that train, so the turns are also tried as they would be
    with later departures. `missing` gives the seconds that some stays lack, by station.
    """
    stays = end_stays(journeys, time)
    keeps = keeps_sets(journeys.railway)
    if not keeps.any() or not (least := missing(stays) * keeps).any():
        return stays

    def leaving_later(by_station: Array) -> Stays:
        later = time.reshape(-1, 2).copy()
        later[journeys.first] += by_station[journeys.station[journeys.first], None]
        return end_stays(journeys, later.ravel())

    held = np.zeros(len(keeps), dtype=np.int64)
    for seconds in _HOLDS_TRIED_S:
        lacks = missing(leaving_later(seconds * keeps))
        is_easier = (lacks > 0) & (lacks < least)
        held[is_easier], least[is_easier] = seconds, lacks[is_easier]
    return leaving_later(held)


def rests_on_a_turn(demand: Demand, rules: Rules, without_stays: Rules) -> bool:
    """Whether a demand holds a train's end to more than that train's own times."""
    journeys = rules.journeys
    ends = np.array([visit for visit in demand.visits if not journeys.is_through[visit]], int)
    has_stays = len(rules.all[demand.rule].start) > len(without_stays.all[demand.rule].start)
    if not (len(ends) and has_stays):
        return False
    start, end = rules.stays.start, rules.stays.end
    stands_alone = np.isin(ends, visit_of(start[end == start + 1])).all()
    could_pair = len(set(np.isin(ends, journeys.first).tolist())) == 2
    has_platforms = journeys.railway.layout.has_platforms[journeys.station[ends[0]]]
    return bool(has_platforms or could_pair or not stands_alone)


def turns_are_settled(timed: Timed, stations: set[int], lower: Array, upper: Array) -> bool:
    """Whether trains turn alike at some stations at all times within bounds, which are by event.

    They do where every set stays until it leaves, and no two comings or goings can change places.
    """
    keeps, period = keeps_sets(timed.journeys.railway), timed.journeys.period
    for ends in stations_with_ends(timed.journeys, timed.time):
        if ends.station not in stations:
            continue
        if not keeps[ends.station] or len(ends.ending) != len(ends.starting):
            return False
        events = np.concatenate([arrival(ends.ending), departure(ends.starting)])
        events = events[np.argsort(lower[events] % period)]
        soonest = lower[events] % period
        latest = soonest + upper[events] - lower[events] + np.ptp(ends.turnaround(ends.ending))
        if (latest >= np.append(soonest[1:], soonest[0] + period)).any():
            return False
    return True
