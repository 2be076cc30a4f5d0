"""A GTFS trip's rows of stop times as calls."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from railcap_cli.errors import quoted, refuse
from railcap_cli.importing.service import Call
from railcap_cli.text import plain


@lru_cache(maxsize=2**17)
def parse_time(text: str) -> int | None:
    if not text:
        return None
    if not (match := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", plain(text), re.ASCII)):
        raise ValueError(f"{quoted(text)} is not a time. GTFS writes one as 25:10:00.")
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def read_calls(
    source: str, stations: list[int], rows: Iterable[tuple[int, list[str]]]
) -> tuple[list[Call], list[float]]:
    """A trip's calls, and its distance at each, from `StopTimes.details`."""
    calls, along = [], []
    for station, (line, (arrival, departure, distance, *boarding)) in zip(
        stations, rows, strict=True
    ):
        try:
            calls.append(
                Call(station, parse_time(arrival), parse_time(departure), boarding != ["1", "1"])
            )
        except ValueError as error:
            raise refuse(str(error), source=source, line=line) from None
        along.append(
            float(distance)
            if re.fullmatch(r"[0-9]*\.?[0-9]+(e[-+]?[0-9]+)?", distance, re.I)
            else math.nan
        )
    return _timed_at_the_ends(calls, along), along


def moved_by(call: Call, by: int) -> Call:
    arrival, departure = (None if time is None else max(time + by, 0) for time in call[1:3])
    return Call(call.station, arrival, departure, call.stops)


def _timed_at_the_ends(calls: list[Call], along: list[float]) -> list[Call]:
    """Blank times stay blank, except where the trip joins or leaves the corridor."""
    timed = [index for index, call in enumerate(calls) if call.times]
    along = (
        along
        if along == sorted(set(along)) and not math.isnan(sum(along))
        else list(range(len(calls)))
    )
    for before, after in pairwise(timed):
        for index in range(before + 1, after):
            if (
                calls[index].station >= 0
                and min(calls[index - 1].station, calls[index + 1].station) < 0
            ):
                times = calls[before].times[-1], calls[after].times[0]
                time = round(np.interp(along[index], (along[before], along[after]), times))
                calls[index] = calls[index]._replace(arrival=time, departure=time)
    return calls
