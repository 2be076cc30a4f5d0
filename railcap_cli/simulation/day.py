"""The time over which trains are built: a day by the clock, or operating days end to end."""

from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line, closing_everything
from railcap_cli.timetable.seconds import DAY_S, HOUR_S

_USUAL_START_S = 5 * HOUR_S
Window = tuple[int, int]


@dataclass(frozen=True)
class Day:
    open_seconds: Array
    """The times by the clock at which trains may start, rising from the start of service."""
    repeats: int = 1
    by_clock: bool = False
    """If not, the hours without service are left out, so the day has neither start nor end."""
    night: Window | None = None
    """When no train starts, but for the return of one that has turned."""
    curfews: tuple[Window, ...] = ()
    """Closures that no train is to sit out on its way."""

    @property
    def open_s(self) -> int:
        return len(self.open_seconds) * self.repeats

    @property
    def period(self) -> int:
        return DAY_S if self.by_clock else self.open_s

    def time_of(self, open_time: Array) -> Array:
        """Turn seconds of service into this day's times."""
        if not self.by_clock:
            return open_time
        days, second = np.divmod(open_time, self.open_s)
        return self.open_seconds[second] + days * DAY_S

    def windows(self, closes: Array, opens: Array) -> tuple[Array, Array, Array]:
        """Lay daily windows on this day. Returns each piece's window, its start and its end."""
        if self.by_clock:
            return np.arange(len(closes)), closes, opens
        shifts = np.array([-DAY_S, 0, DAY_S])
        starts = np.searchsorted(self.open_seconds, closes[:, None] + shifts)
        ends = np.searchsorted(self.open_seconds, opens[:, None] + shifts)
        window, shift = np.nonzero(starts < ends)
        dawns = np.arange(self.repeats) * len(self.open_seconds)
        return (
            np.repeat(window, self.repeats),
            np.add.outer(starts[window, shift], dawns).ravel(),
            np.add.outer(ends[window, shift], dawns).ravel(),
        )


def clock_day(line: Line) -> Day:
    """Service begins when the longest closure of the whole line ends, or else at five."""
    nightly = closing_everything(line.closures, len(line.tracks))
    closures = tuple((round(closure.start * 60), round(closure.end * 60)) for closure in nightly)
    length = round(line.day_min * 60)
    if length >= DAY_S:
        return Day(np.arange(DAY_S), by_clock=True)
    longest = max(closures, key=lambda ends: ends[1] - ends[0], default=(0, _USUAL_START_S))
    dawn = longest[1] % DAY_S
    seconds = np.arange(DAY_S) + dawn
    for start, end in closures:
        seconds = seconds[(seconds - start) % DAY_S >= end - start]
    seconds = seconds[:length]
    return Day(seconds, by_clock=True, night=(int(seconds[-1]) + 1, dawn + DAY_S), curfews=closures)
