"""One stretch of a repeating timetable, which starts with every train on time."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import arrival, departure
from railcap_cli.operations.timed import Timed


class Timeline:
    """It starts after the longest pause in the service, or else when the fewest trains run.

    A service that never pauses is cut a while before the journey `watched`, if there is one, so
    that all that follows from that journey is seen.
    """

    def __init__(self, timed: Timed, watched: int | None = None) -> None:
        self.journeys = journeys = timed.journeys
        self.period = period = journeys.period
        starts = timed.time[arrival(journeys.first)]
        lasts = timed.time[departure(journeys.last)] - starts
        dawn, pauses = _quietest(starts % period, lasts, period)
        if watched is not None and not pauses:
            dawn = starts[watched] - min(lasts.max(), period // 2)
        self.journey = np.repeat(journeys.train, 2)
        self.written = timed.time
        self.shift = (-((starts - dawn) // period) * period)[self.journey]
        self.time = self.written + self.shift
        """These four are by event. `time` is the written one, moved by whole periods."""

    def is_in_day(self, source: Array, target: Array, slack: Array) -> Array:
        """Whether a rule that leaves this slack between two events means them on one day."""
        least = self.time[target] - self.time[source] - slack
        return 2 * np.abs(least) < self.period


def _quietest(starts: Array, lasts: Array, period: int) -> tuple[int, bool]:
    """Return the start of a train at the quietest time, and whether no other is running then."""
    ends = np.sort(np.append(starts + lasts - period, starts + lasts))
    starts = np.sort(starts)
    ended = np.searchsorted(ends, starts, "right")
    running = len(starts) + np.arange(len(starts)) - ended
    since_last_end = starts - ends[np.maximum(ended - 1, 0)]
    quietest = np.lexsort((-since_last_end, running))[0]
    return int(starts[quietest]), bool(running[quietest] == 0)
