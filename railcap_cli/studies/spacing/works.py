"""What can be built at a station, and what it costs."""

import math
from dataclasses import dataclass, replace

from railcap_cli.line import spec
from railcap_cli.line.model import Line, Loop, Station
from railcap_cli.operations.layout import StationTracks, station_tracks
from railcap_cli.studies.limits.working import full_use

MAX_SIDINGS = 3
"""For each direction, unless a station already has as many: it may always gain one more."""


@dataclass(frozen=True)
class Work:
    station: int
    before: Station
    after: Station
    new_sidings: int
    new_platforms: int = 0

    @staticmethod
    def of(line: Line, index: int, after: Station) -> "Work":
        before = line.stations[index]
        sidings = _tracks(line, index, after).total - _tracks(line, index, before).total
        platforms = (after.platforms or 0) - (before.platforms or 0)
        return Work(index, before, after, sidings, platforms)

    @property
    def new_tracks(self) -> int:
        return self.new_sidings + self.new_platforms

    @property
    def cost(self) -> float:
        return self.new_tracks * self.before.upgrade_cost if self.new_tracks else 0.0


def _tracks(line: Line, index: int, station: Station) -> StationTracks:
    return station_tracks(station, line.tracks_at(index))


def upgrades(line: Line, index: int, max_sidings: int, is_crowded: bool = False) -> list[Station]:
    """The station as it is, and as it could be rebuilt without losing anything; the most last.

    Platforms, and further sidings on single track, are offered only if it `is_crowded`.
    """
    station = line.stations[index]
    if math.isinf(station.upgrade_cost):
        return [station]
    loops = [station]
    if 0 < index < len(line.tracks):
        loops += _larger_loops(line, index, max_sidings, is_crowded)
    if station.platforms is None or not is_crowded:
        return loops
    counts = range(station.platforms, min(station.platforms + max_sidings, spec.MAX_PLATFORMS) + 1)
    return [replace(loop, platforms=count) for loop in loops for count in counts]


def _larger_loops(line: Line, index: int, max_sidings: int, is_crowded: bool) -> list[Station]:
    station, beside = line.stations[index], line.tracks_at(index)
    now, use = _tracks(line, index, station), full_use(station, beside)
    loops: tuple[Loop, ...] = ("down", "up", "separate")
    shapes: list[tuple[Loop, int]] = [("shared", 1)]
    most = max(max_sidings, station.sidings + 1 if station.loop != "none" else 1)
    if beside == {"single"}:
        loops, shapes = ("crossing", "shared"), []
        if not is_crowded:
            most = station.sidings if station.loop != "none" else 1
    elif station.loop == "shared" and station.sidings > 1:
        shapes.append(("shared", min(station.sidings + 1, spec.MAX_SIDINGS)))
    shapes += [(loop, n) for n in range(1, min(most, spec.MAX_SIDINGS) + 1) for loop in loops]

    def loses_nothing(new: Station) -> bool:
        tracks, new_use = _tracks(line, index, new), full_use(new, beside)
        kept = (
            tracks.down >= now.down and tracks.up >= now.up,
            new_use.down >= use.down and new_use.up >= use.up,
            new_use.overtaking >= use.overtaking,
        )
        return tracks.total > now.total and all(kept)

    rebuilt = (
        replace(station, loop=loop, sidings=n, overtaking=station.overtaking and loop == "crossing")
        for loop, n in shapes
    )
    return sorted(filter(loses_nothing, rebuilt), key=lambda new: _tracks(line, index, new).total)
