"""Spans of time that are taken, on a day that repeats, for many days at once."""

import numpy as np

from railcap_cli.formulas.arrays import Array

_EMPTY = -(2**30)


class Bookings:
    """Each of `books` lists spans. A booking may bar different spans to each of `views` kinds."""

    def __init__(self, books: int, views: int, room: int, period: int) -> None:
        self.period, self.views = period, views
        self.count, self.longest = np.zeros((2, books), dtype=np.int64)
        self.start = np.zeros((books * views, room), dtype=np.int32)
        self.length = np.full((books * views, room), _EMPTY, dtype=np.int32)

    def add(self, books: Array, start: Array, length: Array) -> None:
        """One span, by book and view, to each of some distinct books."""
        place, rows = self.count[books], books[:, None] * self.views + np.arange(self.views)
        cells = rows * self.start.shape[1] + place[:, None]
        self.start.ravel()[cells], self.length.ravel()[cells] = start % self.period, length
        self.count[books] = place + 1
        self.longest[books] = np.maximum(self.longest[books], length[:, 0])

    def until_free(self, books: Array, view: Array | int, time: Array) -> Array:
        """How long after `time` the spans begun by then go on; negative if they are long over."""
        used, rows = max(int(self.count[books].max()), 1), books * self.views + view
        since = self.start[rows, :used]
        np.subtract((time % self.period).astype(np.int32)[:, None], since, out=since)
        # A span that starts later in the day began yesterday: of the two readings, as unsigned
        # numbers, the lesser is the true one.
        unsigned = since.view(np.uint32)
        np.minimum(unsigned, unsigned + np.uint32(self.period), out=unsigned)
        np.subtract(self.length[rows, :used], since, out=since)
        return np.maximum.reduceat(since.ravel(), np.arange(0, since.size, used))
