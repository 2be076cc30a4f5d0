"""Spans of time that are taken, on a day that repeats, for many days at once."""

import numpy as np

from railcap_cli.formulas.arrays import Array

_EMPTY = -(2**30)
_FIRST_ROOM = 16


class Bookings:
    """Some books, each a list of spans. `start` and `length` are by book and entry."""

    def __init__(self, books: int, period: int, room: int = _FIRST_ROOM) -> None:
        self.period = period
        self.is_empty = True
        self.count = np.zeros(books, dtype=np.int64)
        self.start = np.zeros((books, room), dtype=np.int32)
        self.length = np.full((books, room), _EMPTY, dtype=np.int32)

    def add(self, books: Array, start: Array, length: Array) -> None:
        """Add a span to each of some books. The repeats of a book must stand together."""
        if not len(books):
            return
        self.is_empty = False
        entry = self.count[books]
        is_repeat = books[1:] == books[:-1]
        if is_repeat.any():
            position = np.arange(len(books))
            entry += position - np.maximum.accumulate(position * np.append(True, ~is_repeat))
            np.maximum.at(self.count, books, entry + 1)
        else:
            self.count[books] = entry + 1
        self._make_room(int(entry.max()) + 1)
        cells = books * self.start.shape[1] + entry
        self.start.ravel()[cells] = start % self.period
        self.length.ravel()[cells] = length

    def until_free(self, books: Array, time: Array) -> Array:
        """How long after `time` the spans begun by then go on; negative if they are long over."""
        left = self._left(books, time)
        return np.maximum.reduceat(left.ravel(), np.arange(0, left.size, left.shape[1]))

    def crowded(
        self, books: Array, start: Array, length: Array, depth: Array
    ) -> tuple[Array, Array, Array]:
        """Find the parts of some spans in which their books are `depth` spans deep.

        Returns for each part which span it is of, its start and its length.
        """
        left = self._left(books, start + length - 1)
        cells = np.flatnonzero(left > (1 - length).astype(np.int32)[:, None])
        span, entry = np.divmod(cells, left.shape[1])
        # Only a span that meets enough others can be crowded. A long one may meet another twice.
        is_twice = left.ravel()[cells] + length[span] > self.period
        is_candidate = (np.bincount(span, 1 + is_twice, len(books)) >= depth)[span]
        cells, span, entry = cells[is_candidate], span[is_candidate], entry[is_candidate]
        if not len(span):
            return span, span, span
        # From here on, times count from the start of the span.
        ends = left.ravel()[cells] + length[span] - 1
        starts = ends - self.length[books[span], entry]
        if (is_twice := ends > self.period).any():
            span = np.append(span, span[is_twice])
            starts = np.append(starts, starts[is_twice] - self.period)
            ends = np.append(ends, ends[is_twice] - self.period)
        apart = span << 32
        starts = np.sort(apart + np.maximum(starts, 0))
        ends = np.sort(apart + np.minimum(ends, length[span]))
        # The nth to leave is still there when the (n + depth - 1)th comes.
        span = ends >> 32
        filling = np.arange(len(span)) + depth[span] - 1
        comes = np.append(starts, 2**62).take(filling, mode="clip")
        is_full = comes < ends
        span, comes = span[is_full], comes[is_full]
        return span, start[span] + comes - (span << 32), ends[is_full] - comes

    def _left(self, books: Array, time: Array) -> Array:
        """By book and entry: how long after `time` the span's latest repeat goes on."""
        used = max(int(self.count.take(books).max()), 1)
        since = self.start[books, :used]
        np.subtract((time % self.period).astype(np.int32)[:, None], since, out=since)
        # A span that starts later in the day began yesterday: of the two readings, as unsigned
        # numbers, the lesser is the true one.
        unsigned = since.view(np.uint32)
        np.minimum(unsigned, unsigned + np.uint32(self.period), out=unsigned)
        return np.subtract(self.length[books, :used], since, out=since)

    def _make_room(self, entries: int) -> None:
        room = self.start.shape[1]
        if entries > room:
            more = (0, 0), (0, max(entries - room, room // 2))
            self.start = np.pad(self.start, more)
            self.length = np.pad(self.length, more, constant_values=_EMPTY)
