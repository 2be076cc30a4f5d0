"""Tracks and loops, from where trains meet and overtake."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference import encounters
from railcap_cli.importing.inference.table import ROUNDING_S, Bounds, Table
from railcap_cli.line.model import Loop, Track

ENOUGH_CHANCE = 3.0
"""So many meets expected, and none seen, would happen by luck one time in twenty."""
_FREELY = 1 / 3
"""Trains meet freely on a link that has this share of the meets that chance would give."""
_MOSTLY_DOUBLE = 2 / 3
_SHORTEST_SINGLE_S = 180
_MANY_OVERTAKES = 5


@dataclass
class StationUse:
    """What trains were seen to do at one station."""

    seen: Counter[str] = field(default_factory=Counter)
    ways: set[bool] = field(default_factory=set)
    """The directions, up as True, that need a siding of their own."""
    overtaken: bool = False
    crossed: bool = False
    sidings: int = 1

    @property
    def evidence(self) -> str:
        counts = [f"{n} {what}{'s' * (n > 1)}" for what, n in self.seen.items() if n]
        return ", ".join(counts) or "meets of trains that start or end near here"


@dataclass
class Layout:
    tracks: list[Track]
    track_evidence: list[str]
    stations: list[StationUse]
    arrival_by: Array
    """By train and station: a time by which it must have arrived, to have met another there."""
    doubtful: Array
    """By train and station: times that miss a crossing, but by no more than their rounding."""
    unplaced: set[int] = field(default_factory=set)
    """Links on which trains meet or overtake with nowhere to do so."""
    is_guess: bool = False
    """Whether trains are too few to tell single track from double."""
    looks_quadruple: int = 0
    """The overtakes without any waiting, if they are many."""

    def is_single(self, station: int) -> bool:
        return "double" not in self.tracks[max(station - 1, 0) : station + 1]

    def loop(self, station: int) -> Loop:
        use = self.stations[station]
        if station in (0, len(self.tracks)):
            return "none"
        if self.is_single(station):
            return "shared" if use.overtaken else "crossing" if use.crossed else "none"
        if len(use.ways) == 1:
            return "up" if True in use.ways else "down"
        return "separate" if use.ways else "none"


def infer_layout(
    table: Table, bounds: Bounds, profile: Array, forced: Track | None, added: Array
) -> Layout:
    """`profile` is the usual run times, and `added` marks the passing places put in."""
    meets = encounters.meets(table, bounds)
    between = meets.link[~meets.where.any(axis=1)]
    seen = np.bincount(between[between >= 0], minlength=table.on_link.shape[1])
    expected = encounters.meets_by_chance(table, bounds)
    tracks, evidence = _tracks(seen, expected, profile, forced)
    uses = [StationUse() for _ in table.service.stations]
    layout = Layout(
        tracks, evidence, uses, np.full(table.stops.shape, np.nan), np.zeros_like(table.stops)
    )
    layout.is_guess = not forced and expected.sum() < ENOUGH_CHANCE
    _place_overtakes(layout, table, bounds, added)
    _place_crossings(layout, table, bounds, meets, added)
    return layout


def _tracks(
    seen: Array, expected: Array, profile: Array, forced: Track | None
) -> tuple[list[Track], list[str]]:
    """By link, from the meets seen between its stations and those that chance would give."""
    tracks: list[Track] = []
    evidence = []
    freely = seen >= np.maximum(_FREELY * expected, 2)
    # On a line that is plainly double, a clock-face timetable can miss a link or two by habit.
    is_double = expected[freely].sum() > _MOSTLY_DOUBLE * expected.sum()
    for free, group in groupby(range(len(seen)), key=freely.__getitem__):
        links = list(group)
        met, chance = seen[links].sum(), expected[links].sum()
        is_clear = chance >= ENOUGH_CHANCE and met < _FREELY * chance
        if is_double:
            is_clear &= chance >= 4 * ENOUGH_CHANCE and profile[links].sum() >= _SHORTEST_SINGLE_S
        track: Track = "single" if not free and (is_clear or not freely.any()) else "double"
        words = (
            f"{met or 'no'} meets seen between stations on this stretch, {chance:.0f} "
            "expected by chance"
        )
        for link in links:
            found = f"{seen[link]} meets seen between the stations" if free else words
            found += "; too few to tell" * (not free and not is_clear)
            tracks.append(forced or track)
            evidence.append(f"set by --track; {found}" if forced else found)
    return tracks, evidence


def _near_misses(
    table: Table, bounds: Bounds, meets: encounters.Encounters, doubtful: Array
) -> None:
    """Let a meet that misses a station by only the rounding happen there, and doubt the time."""
    for index in np.flatnonzero(~meets.where.any(axis=1)):
        down, up, days, _, link = meets.take(index)
        for station, comes, goes, shift in ((link, up, down, days), (link + 1, down, up, -days)):
            train = goes if table.inside[goes, station] else comes
            miss = bounds.first_in[comes, station] + shift - bounds.last_out[goes, station]
            if miss <= ROUNDING_S and table.inside[train, station]:
                meets.where[index, station] = doubtful[train, station] = True
                break


def _fallback(found: encounters.Encounters, added: Array) -> Array:
    """An encounter that fits no station happened at a passing place on its link, if any."""
    where, lost = found.where.copy(), np.flatnonzero(~found.where.any(axis=1))
    for end in (found.link[lost], found.link[lost] + 1):
        where[lost, end] = added[end]
    return where


def _place_overtakes(layout: Layout, table: Table, bounds: Bounds, added: Array) -> None:
    found = encounters.overtakes(table, bounds)
    slow, where = found.one, _fallback(found, added)
    stay = np.where(where, bounds.last_out[slow] - bounds.first_in[slow], 0)
    waits = table.stops[slow] & (stay > ROUNDING_S)
    weights = where * (1 + table.stops[slow] + 2 * waits + np.minimum(stay, 900) / 1e4)
    station = encounters.fewest_stations(weights, np.zeros(len(added), dtype=bool))
    layout.unplaced |= set(found.link[station < 0].tolist())
    for train, fast, days, at in zip(slow, found.other, found.days, station, strict=True):
        if at >= 0:
            use, up = layout.stations[at], bool(table.is_up[train])
            use.seen[f"{'up' if up else 'down'} overtake"] += 1
            use.ways.add(up)
            use.overtaken = True
            _arrives_by(layout, train, at, bounds.first_in[fast, at] + days - ROUNDING_S)
    unhindered = int((~(where & (stay > ROUNDING_S)).any(axis=1)).sum())
    if unhindered >= max(_MANY_OVERTAKES, len(slow) / 3):
        layout.looks_quadruple = unhindered


def _place_crossings(
    layout: Layout, table: Table, bounds: Bounds, meets: encounters.Encounters, added: Array
) -> None:
    is_single = np.array(layout.tracks) == "single"
    free = np.array([not layout.is_single(station) for station in range(len(added))])
    free[[0, -1]] = True
    meets = meets.take(
        (table.on_link[meets.one] & is_single).any(axis=1)
        & (table.on_link[meets.other] & is_single).any(axis=1)
    )
    meets = meets.take(meets.where.any(axis=1) | is_single[meets.link])
    _near_misses(table, bounds, meets, layout.doubtful)
    where = _fallback(meets, added)
    through = table.inside[meets.one] & table.inside[meets.other]
    stopping = table.stops[meets.one].astype(int) + table.stops[meets.other]
    ending = table.on_route[meets.one] & table.on_route[meets.other]
    weights = where * (0.1 + ending + through * (1 + stopping))
    station = encounters.fewest_stations(weights, free | [use.overtaken for use in layout.stations])
    layout.unplaced |= set(meets.link[station < 0].tolist())
    for down, up, days, at in zip(meets.one, meets.other, meets.days, station, strict=True):
        if at >= 0 and table.on_route[down, at] and table.on_route[up, at]:
            _arrives_by(layout, down, at, bounds.last_out[up, at] + days, is_single[at - 1])
            _arrives_by(
                layout,
                up,
                at,
                bounds.last_out[down, at] - days,
                is_single[min(at, len(is_single) - 1)],
            )
        if at >= 0 and not free[at]:
            use, passes = layout.stations[at], table.inside[down, at] and table.inside[up, at]
            use.seen["crossing"] += int(passes)
            use.crossed = True


def _arrives_by(
    layout: Layout, train: int, station: int, time: float, matters: bool = True
) -> None:
    if matters:
        layout.arrival_by[train, station] = np.fmin(layout.arrival_by[train, station], time)
