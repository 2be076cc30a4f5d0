"""A GTFS trip's rows of stop times as calls."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railcap_cli.errors import quoted, refuse
from railcap_cli.importing.service import ELSEWHERE, Call
from railcap_cli.text import plain

_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_DISTANCE = re.compile(r"[0-9]*\.?[0-9]+(e[-+]?[0-9]+)?", re.IGNORECASE)


class StopTime(NamedTuple):
    sequence: int
    line: int
    stop: int
    arrival: str
    departure: str
    distance: str
    pickup: str
    drop_off: str
    timepoint: str

    @property
    def along(self) -> float:
        """The distance from the trip's start is in the feed's own unit, or NaN."""
        return float(self.distance) if _DISTANCE.fullmatch(self.distance) else math.nan

    @property
    def is_approximate(self) -> bool:
        return self.timepoint in ("0", "0.0")


@lru_cache(maxsize=2**17)
def parse_time(text: str) -> int | None:
    if not text:
        return None
    if not (match := _TIME.fullmatch(plain(text))):
        raise ValueError(f"{quoted(text)} is not a time. GTFS writes one as 25:10:00.")
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def read_calls(
    source: str, rows: Sequence[StopTime], stations: Sequence[int], platforms: Sequence[str]
) -> list[Call]:
    """Return a trip's calls, given the station and the platform of each row."""
    # A trip that calls all its times approximate has no better ones to go by.
    has_exact_times = not all(row.is_approximate for row in rows)
    calls = []
    for index, row in enumerate(rows):
        try:
            times = parse_time(row.arrival), parse_time(row.departure)
        except ValueError as error:
            raise refuse(str(error), source=source, line=row.line) from None
        if row.is_approximate and has_exact_times and not _joins_or_leaves(stations, index):
            times = None, None
        stops = (row.pickup, row.drop_off) != ("1", "1")
        calls.append(Call(stations[index], *times, stops, platforms[index]))
    if all(row.departure and not row.is_approximate for row in rows):
        return calls
    return _timed_at_the_ends(calls, [row.along for row in rows])


def _joins_or_leaves(stations: Sequence[int], index: int) -> bool:
    at_an_end = index in (0, len(stations) - 1)
    return at_an_end or ELSEWHERE in (stations[index - 1], stations[index + 1])


def _timed_at_the_ends(calls: list[Call], along: list[float]) -> list[Call]:
    """Estimate blank times where the trip joins or leaves the corridor. Others stay blank."""
    timed = [index for index, call in enumerate(calls) if call.times]
    stations = [call.station for call in calls]
    if not all(one < other < math.inf for one, other in pairwise(along)):
        along = list(range(len(calls)))
    for before, after in pairwise(timed):
        times = calls[before].times[-1], calls[after].times[0]
        for index in range(before + 1, after):
            if stations[index] != ELSEWHERE and _joins_or_leaves(stations, index):
                time = round(np.interp(along[index], (along[before], along[after]), times))
                calls[index] = calls[index]._replace(arrival=time, departure=time)
    return calls
