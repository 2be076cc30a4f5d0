"""One stretch of a repeating timetable, which starts with every train on time."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import arrival, departure
from railcap_cli.operations.timed import Timed

_FADES_S = 1800
_PAUSE = 0.1


class Timeline:
    """It starts when the line is quietest, which as a rule is after the night.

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
    """Return the start of a train at the quietest time, and whether the service pauses then.

    A train that is running counts as one, and one that has ended as less the longer ago that is.
    """
    ends = np.sort(np.append(starts + lasts - period, starts + lasts))
    starts = np.sort(starts)
    ended = np.searchsorted(ends, starts, "right")
    running = len(starts) + np.arange(len(starts)) - ended
    fading = np.append(-np.inf, np.logaddexp.accumulate(ends / _FADES_S))
    busy = running + np.exp(fading[ended] - starts / _FADES_S)
    quietest = busy.argmin()
    return int(starts[quietest]), bool(busy[quietest] < _PAUSE)
