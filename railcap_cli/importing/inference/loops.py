"""The tracks of each station: for the trains that cross, overtake, end and start there."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.encounters import Tracks
from railcap_cli.importing.inference.overtakes import NEAR_S
from railcap_cli.importing.inference.table import Pairs, Table, Times
from railcap_cli.line.model import DIRECTIONS
from railcap_cli.line.spec import MAX_PLATFORMS, MAX_SIDINGS
from railcap_cli.operations.railway import EITHER_LANE


@dataclass
class StationUse:
    """What trains were seen to do at one station, and the tracks that this takes."""

    within_single: bool
    crossovers: bool = False
    seen: Counter[str] = field(default_factory=Counter)
    overtaken: set[int] = field(default_factory=set)
    """The ways in which trains are overtaken."""
    spare: list[int] = field(default_factory=lambda: [0, 0])
    """By way: its tracks beyond the main ones. On single track both ways share the same."""
    is_assumed: bool = False
    """Whether it has a track that no train was seen to need."""
    platforms: int | None = None
    stabling: bool = True
    turnaround_s: float | None = None
    turning: str = ""
    """The evidence for the last three."""

    def needs_track(self, way: int, count: int = 1) -> None:
        for own in (0, 1) if self.within_single else (way,):
            self.spare[own] = min(max(self.spare[own], count), MAX_SIDINGS)

    def add_track(self, way: int) -> None:
        self.needs_track(way, self.spare[way] + 1)

    def add_platform(self) -> None:
        self.platforms = min((self.platforms or 0) + 1, MAX_PLATFORMS)
        self.turning = self.turning or "trains end or start here while the tracks are taken"

    def loop_keys(self) -> dict[str, Any]:
        """Return the loop that has these tracks and no more, in the line file's keys."""
        sidings = max(self.spare)
        keys: dict[str, Any] = {}
        if not sidings:
            return keys
        if not self.within_single:
            keys["loop"] = "separate" if all(self.spare) else DIRECTIONS[self.spare.index(sidings)]
        elif self.overtaken and sidings > 1:
            keys["loop"] = "shared"
            sidings -= 1
        else:
            keys = {"loop": "crossing"} | ({"overtaking": True} if self.overtaken else {})
        return keys | ({"sidings": sidings} if sidings > 1 else {})

    @property
    def evidence(self) -> str:
        seen = [f"{count} {what}{'s' * (count > 1)}" for what, count in self.seen.items()]
        return ", ".join(seen + ["assumed for capacity"] * self.is_assumed)


def station_uses(table: Table, tracks: Tracks, times: Times) -> list[StationUse]:
    """Give a loop to each station where trains change their order, at these times."""
    within_quad = np.pad(tracks.is_quad[:-1] & tracks.is_quad[1:], 1)
    crossovers = within_quad & (tracks.lane == EITHER_LANE).any()
    kinds = zip(tracks.within_single.tolist(), crossovers.tolist(), strict=True)
    uses = [StationUse(*kind) for kind in kinds]
    middle = np.add(*table.on_links(times))
    by_quad = np.pad(tracks.is_quad[:-1] | tracks.is_quad[1:], 1)
    for pairs in table.following(margin=NEAR_S):
        is_free = by_quad & (~within_quad | np.pad(tracks.apart(pairs), ((0, 0), (0, 1))))
        for pair, station in _changes_of_order(pairs, middle, ~is_free):
            way = int(table.is_up[pairs.one[pair]])
            uses[station].seen[f"{DIRECTIONS[way]} overtake"] += 1
            uses[station].overtaken.add(way)
            uses[station].needs_track(way)
    for pairs in table.opposing(margin=NEAR_S) if tracks.within_single.any() else ():
        for _, station in _changes_of_order(pairs, middle, tracks.within_single):
            uses[station].seen["crossing"] += 1
            uses[station].needs_track(0)
    return uses


def _changes_of_order(pairs: Pairs, middle: Array, counts: Array) -> list[list[int]]:
    """Return each pair and station with one order on the link before and another after.

    `middle` is by train and link: the sum of the times of entering and leaving it.
    """
    later = middle[pairs.other] + 2 * pairs.shift[:, None] - middle[pairs.one]
    order = np.where(later == 0, (pairs.other - pairs.one)[:, None], later)
    changes = np.pad(order[:, :-1] * order[:, 1:] < 0, ((0, 0), (1, 1)))
    return np.argwhere(changes & counts).tolist()
