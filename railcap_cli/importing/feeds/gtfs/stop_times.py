"""A feed's stop times, streamed twice: for every trip's stops, then for the chosen trips' times."""

import csv
import io
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from railcap_cli.errors import quoted, refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.feeds.cells import Cells, Lookup
from railcap_cli.importing.feeds.gtfs.tables import Chunk, Feed, pick_cells

TABLE = "stop_times.txt"
MAX_ROWS = 40_000_000
_KEYS = ("trip_id", "stop_id", "stop_sequence")
_DETAILS = ("arrival_time", "departure_time", "shape_dist_traveled", "pickup_type", "drop_off_type")
_FIRST_PASS = 0.75
"""Its share of the time, for the progress bar."""


class Stops(NamedTuple):
    """By row, in order of trip and sequence. An unknown stop is -1."""

    trip: Array
    stop: Array
    row: Array


def _sequence(text: str) -> int:
    number = float(text)
    if not (0 <= number < 2**31 and number.is_integer()):
        raise ValueError(text)
    return int(number)


class StopTimes:
    def __init__(self, feed: Feed, progress: Callable[[float], None]) -> None:
        self.feed, self.progress = feed, progress
        header = next(iter(_parsed(next(feed.chunks(TABLE)).text, feed)), [])
        self.width = len(header)
        self.positions = feed.columns(TABLE, header, _KEYS, _DETAILS)
        self.counts: list[int] = []
        """The rows of each chunk."""
        self.strays = 0
        """The rows whose trip is not in trips.txt."""
        self.first_stray = ""

    def _chunks(self) -> Iterator[Chunk]:
        chunks = self.feed.chunks(TABLE)
        next(chunks)
        return chunks

    def stops(self, trips: dict[str, int], stops: dict[str, int]) -> Stops:
        """The rows of the trips that `trips` numbers from 0; it gives -1 to those not wanted."""
        lookups, parts, rows = (Lookup(trips), Lookup(stops)), [], 0
        for chunk in self._chunks():
            found = self._split(chunk, *lookups) or self._read(chunk, trips, stops)
            wanted = np.flatnonzero(found[0] >= 0).astype(np.int32)
            parts.append([*(column[wanted] for column in found), wanted + rows])
            self.counts.append(len(found[0]))
            rows += len(found[0])
            if rows > MAX_ROWS:
                cause = f"it has more than the limit of {MAX_ROWS:,} rows"
                raise refuse(
                    cause, "Cut the feed down to the routes that you need.", self.feed.place(TABLE)
                )
            self.progress(chunk.done * _FIRST_PASS)
        trip, stop, sequence, row = (
            np.concatenate([np.zeros(0, np.int32), *(part.pop(0) for part in parts)])
            for _ in range(4)
        )
        same_trip = trip[1:] == trip[:-1]
        blocks = np.append(trip[:1], trip[1:][~same_trip])
        grouped = len(np.unique(blocks)) == len(blocks)
        if grouped and not (same_trip & (sequence[1:] < sequence[:-1])).any():
            return Stops(trip, stop, row)
        order = np.lexsort((sequence, trip))
        return Stops(trip[order], stop[order], row[order])

    def _split(self, chunk: Chunk, trips: Lookup, stops: Lookup) -> list[Array] | None:
        """The quick way, for a chunk in which every comma parts two cells and every id is known."""
        cells, width = Cells(chunk.text.replace('"', "")), self.width
        if (
            len(cells.ends) != cells.ends_row.sum() * width
            or not cells.ends_row[width - 1 :: width].all()
        ):
            return None
        trip, stop, sequence = (cells.keys(slice(at, None, width)) for at in self.positions[:3])
        _, rows, back = np.unique(sequence, return_index=True, return_inverse=True)
        try:
            numbers = [
                _sequence(cells.text(row * width + self.positions[2])) for row in rows.tolist()
            ]
            return [trips.find(trip), stops.find(stop), np.array(numbers, dtype=np.int32)[back]]
        except (KeyError, ValueError):
            return None

    def _read(self, chunk: Chunk, trips: dict[str, int], stops: dict[str, int]) -> list[Array]:
        rows = [
            pick_cells(row, self.positions[:3], self.width)
            for row in _parsed(chunk.text, self.feed)
        ]
        found = []
        for offset, (trip, stop, sequence) in enumerate(rows):
            number = trips.get(trip, -1)
            if trip not in trips and (trip or stop or sequence):
                self.strays += 1
                self.first_stray = self.first_stray or f"{quoted(trip)}, line {chunk.line + offset}"
            try:
                found.append(
                    (number, stops.get(stop, -1), _sequence(sequence) if number >= 0 else 0)
                )
            except ValueError:
                cause, line = f"{quoted(sequence)} is not a stop_sequence", chunk.line + offset
                raise refuse(cause, "It is a whole number.", self.feed.place(TABLE), line) from None
        return list(np.array(found, dtype=np.int32).reshape(-1, 3).T)

    def details(self, rows: Array) -> dict[int, tuple[int, list[str]]]:
        """For each of these rows: its line, and its times, distance, pickup and drop-off."""
        rows, found, first = np.sort(rows), {}, 0
        for chunk, count in zip(self._chunks(), self.counts, strict=False):
            own = (rows[slice(*np.searchsorted(rows, (first, first + count)))] - first).tolist()
            if own:
                lines = chunk.text.split("\n")
                if len(lines) == count + 1:
                    chosen = [_parsed(f"{lines[offset]}\n", self.feed)[0] for offset in own]
                else:
                    every = _parsed(chunk.text, self.feed)
                    chosen = [every[offset] for offset in own]
                for offset, row in zip(own, chosen, strict=True):
                    found[first + offset] = (
                        chunk.line + offset,
                        pick_cells(row, self.positions[3:], self.width),
                    )
            first += count
            self.progress(_FIRST_PASS + chunk.done * (1 - _FIRST_PASS))
            if not len(rows) or first > rows[-1]:
                break
        return found


def _parsed(text: str, feed: Feed) -> list[list[str]]:
    try:
        return list(csv.reader(io.StringIO(text), skipinitialspace=True))
    except csv.Error as error:
        raise refuse(
            f"this is not valid CSV ({error})", "Check its quotes.", feed.place(TABLE)
        ) from None
