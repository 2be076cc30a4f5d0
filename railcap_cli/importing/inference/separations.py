"""The separations that a timetable keeps, and its operating day."""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.encounters import Ordered, Tracks
from railcap_cli.importing.inference.outliers import supported_least
from railcap_cli.importing.inference.overtakes import NEAR_S, SIDE_BY_SIDE_S
from railcap_cli.importing.inference.table import MINUTE_S, Table, Times
from railcap_cli.timetable.model import DAY_S

USUAL_HEADWAY_S = 180
USUAL_CLEARANCE_S = 30
_SHORTEST_HEADWAY_S = 90
"""Hardly any signalling does better."""
_SLIPS = 0.02
"""This share of the trains may follow more closely than usual signalling allows, by mistake."""
_COMMON = 0.1


class Figure(NamedTuple):
    """A time in the line file, and why."""

    seconds: float
    is_sure: bool
    evidence: str


def headways(table: Table, tracks: Tracks) -> dict[str, Figure]:
    """Return `headway`, the departure or the arrival headway if it is longer, and any `buffer`."""
    enters, leaves = table.on_links(Times(table.arrival, table.departure))
    gaps = {"departure": _closest_gaps(table, tracks, enters)}
    gaps["arrival"] = _closest_gaps(table, tracks, leaves)
    found = {f"{event}_headway": _headway(own, event) for event, own in gaps.items()}
    seen = {key: figure for key, figure in found.items() if figure}
    assumed = Figure(USUAL_HEADWAY_S, False, "assumed: trains do not follow closely enough to tell")
    least = min(seen.values(), default=assumed)
    figures = {"headway": least} | {key: f for key, f in seen.items() if f.seconds > least.seconds}
    if max(figure.seconds for figure in figures.values()) < _SHORTEST_HEADWAY_S:
        figures["buffer"] = _buffer(least.seconds, np.minimum(*gaps.values()))
    return figures


def _closest_gaps(table: Table, tracks: Tracks, times: Array) -> Array:
    """Return by train the least time that it keeps behind another on its track."""
    closest = np.full(len(times), np.inf)
    for pairs in table.following(margin=NEAR_S):
        gaps = np.where(tracks.apart(pairs), np.nan, pairs.gaps(times, times))
        for trains, behind in ((pairs.other, gaps), (pairs.one, -gaps)):
            np.minimum.at(closest, trains, np.where(behind >= 0, behind, np.inf).min(axis=1))
    return closest


def _headway(gaps: Array, event: str) -> Figure | None:
    on_one_track = gaps[gaps >= SIDE_BY_SIDE_S]
    seconds = supported_least(on_one_track, _SLIPS) if len(on_one_track) else np.inf
    plausible = np.sort(gaps[gaps >= USUAL_HEADWAY_S])
    if len(plausible) > 1:
        seconds = min(seconds, plausible[1])
    if seconds > NEAR_S:
        return None
    closer = int((gaps < seconds).sum())
    evidence = f"kept by all but {closer} of the {event}s" if closer else f"kept by all {event}s"
    evidence += f", and exactly by {(gaps == seconds).sum()}"
    is_sure = bool(_SHORTEST_HEADWAY_S <= seconds <= USUAL_HEADWAY_S)
    return Figure(float(seconds), is_sure, evidence)


def _buffer(headway: float, gaps: Array) -> Figure:
    """Return the margin that makes up a headway which only rounding can have made so short."""
    common = np.clip(supported_least(gaps, _COMMON), _SHORTEST_HEADWAY_S, headway + MINUTE_S)
    evidence = f"assumed: a gap under {_SHORTEST_HEADWAY_S} s is put down to rounding"
    return Figure(float(common) - headway, False, evidence)


def handover(table: Table, opposing: Ordered, times: Times) -> float:
    """Return the least time from a train leaving single track to an opposing one entering it."""
    enters, leaves = table.on_links(times)
    pairs = opposing.pairs
    gaps = np.maximum(pairs.gaps(leaves, enters), -pairs.gaps(enters, leaves))
    closest = np.where(opposing.order != 0, gaps, np.inf).min(axis=1)
    return max(0.0, supported_least(closest)) if len(closest) else np.inf


def clearance(table: Table, handover_s: float) -> Figure | None:
    """Return the clearance, if the usual one is too long for this timetable."""
    lacks_arrival = table.inside & table.stops & np.isnan(table.arrival)
    if handover_s >= USUAL_CLEARANCE_S and not lacks_arrival.any():
        return None
    if lacks_arrival.any() or table.is_repeated.any():
        return Figure(0, False, "arrivals are not all given, so none can be measured")
    return Figure(handover_s, table.rounding < MINUTE_S, "the least seen between opposing trains")


def operating_day(table: Table) -> tuple[int, int]:
    """Return the start and end of the day, less its longest spell without trains."""
    start = table.start[table.busiest_day]
    journey = table.end[table.busiest_day] - start
    order = np.argsort(start % DAY_S)
    begins = start[order] % DAY_S
    ends = np.maximum.accumulate(begins + journey[order])
    ends = np.maximum(ends, ends[-1] - DAY_S)
    idle = np.append(begins[1:], begins[0] + DAY_S) - ends
    first = int(begins[(idle.argmax() + 1) % len(begins)])
    return first, first + DAY_S - int(max(idle.max(), 0))
