"""The capacity study's result.

Counts are trains a day in one direction. Infinity means no limit; None means unknown.
"""

from dataclasses import dataclass, field

from railcap_cli.line.model import Line, Track


@dataclass(frozen=True)
class Limit:
    """What one mechanism allows at one place."""

    name: str
    track: Track
    start: int
    end: int
    """Stations in running order; the same one twice for a loop."""
    where: str
    direction: str
    trains: float | None
    """At this place. None where no traffic at all can meet it."""
    line_trains: float | None
    """The same, as the total of all the line's trains in the planned mix."""
    planned: float | None
    counts: bool
    needs: str | None = None
    """For a bound that no use of the loops can change: what would raise it."""
    cause: str = field(default="", compare=False)
    """For the one that binds: what happens at it, in words."""


@dataclass(frozen=True)
class Section:
    start: int
    end: int
    """Stations in running order."""
    direction: str
    track: Track
    sidings: int | None
    limit: str | None
    """The least of its limits that count, with those of the station at its start."""
    trains: float
    planned: float | None
    binds: bool
    mean_wait_min: float | None
    """At random gaps: of the headline's class if it runs here, or else of the slowest."""

    @property
    def utilisation(self) -> float | None:
        return utilisation(self.planned, self.trains)


@dataclass(frozen=True)
class ClassWait:
    name: str
    trains: float | None
    max_trains: float
    """Its part of the line's capacity."""
    down_min: float | None
    up_min: float | None
    deviation_min: float | None
    """The standard deviation of its wait on single track."""

    @property
    def mean_wait_min(self) -> float | None:
        if self.down_min is None or self.up_min is None:
            return None
        return max(self.down_min, self.up_min)


@dataclass(frozen=True)
class CrossingQueue:
    """The queue for one single-track section."""

    start: int
    end: int
    passing: bool
    load: float | None
    mean_min: float | None
    deviation_min: float | None
    fast_min: float | None
    slow_min: float | None


@dataclass(frozen=True)
class OvertakingLoop:
    station: int
    sections_before: int
    sections_after: int
    risk: float | None


@dataclass(frozen=True)
class Overtaken:
    """How one class fares at the loop before its worst section, by the n-class model."""

    name: str
    where: str | None
    share: float | None
    """Of its trains, those that are overtaken somewhere."""
    path_use: float | None
    """Yamada's f: the share of the paths with overtaking that it has to use."""
    held_min: float | None


@dataclass(frozen=True)
class LoopChange:
    station: int
    used_for: str
    """`down`, `up` or `none`."""


@dataclass(frozen=True)
class Explanation:
    cause: str
    source: str
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Capacity:
    command: str
    line: Line
    trains: float
    """The most trains in the planned mix, all routes together."""
    binding: Limit | None
    mean_wait_min: float | None
    """At random gaps, whatever the pattern, like the waits of `sections` and `classes`."""
    slowest: str
    """The class whose wait that is."""
    limits: tuple[Limit, ...]
    sections: tuple[Section, ...]
    classes: tuple[ClassWait, ...]
    groups: tuple[tuple[str, ...], ...]
    """The classes that count as one, fastest first."""
    loop_changes: tuple[LoopChange, ...]
    queues: tuple[CrossingQueue, ...]
    overtaking_loops: tuple[OvertakingLoop, ...]
    explanation: Explanation | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    overtaken: tuple[Overtaken, ...] = ()
    with_sidings: "Capacity | None" = None
    """For the n-class model: the ordinary study of the same line."""
    trains_range: tuple[float, float] | None = None
    """The least and the most that `trains` may be, if any stretch's track is `unsure`."""

    @property
    def planned(self) -> float | None:
        return self.line.planned_trains_per_day

    @property
    def utilisation(self) -> float | None:
        return utilisation(self.planned, self.trains)

    @property
    def has_part_routes(self) -> bool:
        whole = 0, len(self.line.tracks)
        return any(c.share > 0 and (c.first, c.last) != whole for c in self.line.classes)


def utilisation(planned: float | None, trains: float) -> float | None:
    if planned is None:
        return None
    return planned / trains if trains > 0 else float("inf")


def per_hour(line: Line, trains_per_day: float) -> float:
    return trains_per_day / line.day_min * 60


def known(value: float) -> float | None:
    """A finite value as a plain float, and anything else as None."""
    return float(value) if abs(value) < float("inf") else None
