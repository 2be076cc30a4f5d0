"""A line with every default filled in and every name resolved.

Stations are numbered in the down direction. Link `i` joins stations `i` and `i + 1`.
Times are minutes, and every count of trains is for one direction.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from railcap_cli.line.rush_spec import Peak, StationPeak, Tidal
from railcap_cli.line.values import DAY_MIN
from railcap_cli.text import Names

Track = Literal["double", "single"]
Loop = Literal["none", "separate", "shared", "down", "up", "crossing"]
Pattern = Literal["random", "regular"]
Traffic = Literal["mixed", "suburban", "high-speed"]
Block = Literal["automatic", "token"]
WaitsAt = Literal["any", "stops"]
Direction = Literal["down", "up"]
DIRECTIONS: tuple[Direction, Direction] = ("down", "up")


@dataclass(frozen=True)
class Station:
    """`sidings` counts each direction's in a `separate` loop, and all of a `shared` one's."""

    name: str
    km: float | None
    loop: Loop
    sidings: int
    upgrade_cost: float
    """For each siding built; infinite where building is forbidden."""
    peak: StationPeak | None

    def sidings_for(self, direction: Direction) -> int:
        """Sidings in which a train of this direction can wait to be overtaken.

        A shared loop with two or more is worked as a separate one, half for each direction.
        """
        if self.loop == "shared":
            return max(1, self.sidings // 2)
        return self.sidings if self.loop in ("separate", direction) else 0

    @property
    def shares_siding(self) -> bool:
        """Whether both directions depend on one siding."""
        return self.loop == "shared" and self.sidings == 1


@dataclass(frozen=True)
class TrainClass:
    name: str
    share: float
    """Of all the line's trains, whatever their routes."""
    headway: float
    has_own_headway: bool
    first: int
    last: int
    """The class runs between stations `first` and `last`, `first < last`, in both directions."""
    stops: frozenset[int]
    run_down: tuple[float, ...]
    run_up: tuple[float, ...]
    """Departure to arrival as scheduled, by link; zero off the class's route."""
    supplement: float
    """The share by which those exceed the least times that a timetable may give."""
    dwell: tuple[float, ...]
    """By station; zero where the class does not stop, and at the ends of its route."""
    waits_at: WaitsAt
    spread: float
    weight: float
    overtake_loss: float | None
    share_range: tuple[float, float] | None

    def run(self, direction: Direction) -> tuple[float, ...]:
        return self.run_down if direction == "down" else self.run_up

    def journey_min(self, direction: Direction, first: int, last: int) -> float:
        """Departure to arrival between stations `first < last`, with the dwell between."""
        return sum(self.run(direction)[first:last]) + sum(self.dwell[first + 1 : last])


@dataclass(frozen=True)
class Limits:
    risk: float
    max_wait: float | None
    max_total_wait: float | None
    slow_path_use: float
    overtake_cap: float


@dataclass(frozen=True)
class Line:
    name: str
    stations: tuple[Station, ...]
    tracks: tuple[Track, ...]
    """By link."""
    classes: tuple[TrainClass, ...]
    planned_trains_per_day: float | None
    """All classes together; None when the file gives only shares."""
    operating_hours: float
    closures: tuple[tuple[float, float], ...]
    """(start, end) in minutes after midnight; an end past 1440 is on the next day."""
    headway: float
    departure_headway: float
    arrival_headway: float
    pattern: Pattern
    buffer: float
    traffic: Traffic
    block: Block
    handling: float
    clearance: float
    limits: Limits
    peak: Peak | None
    tidal: Tidal | None
    source: str = field(default="", compare=False)
    """The file's name, for messages and for paths relative to it."""
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def day_min(self) -> float:
        """The operating day: `operating_hours`, or what the closures leave if that is less."""
        pieces = [(start, min(end, DAY_MIN)) for start, end in self.closures]
        pieces += [(0.0, end - DAY_MIN) for _, end in self.closures if end > DAY_MIN]
        closed = reached = 0.0
        for start, end in sorted(pieces):
            closed += max(0.0, end - max(start, reached))
            reached = max(reached, end)
        return min(self.operating_hours * 60, DAY_MIN - closed)

    @cached_property
    def station_names(self) -> Names:
        return Names(station.name for station in self.stations)

    @cached_property
    def class_names(self) -> Names:
        return Names(train.name for train in self.classes)

    def tracks_at(self, station: int) -> set[Track]:
        """The kinds of track that meet at a station."""
        return set(self.tracks[max(station - 1, 0) : station + 1])

    def span(self, first: int, last: int) -> str:
        """What results call the stretch from one station to another."""
        return f"{self.stations[first].name} - {self.stations[last].name}"

    def distance_km(self, first: int, last: int) -> float | None:
        start, end = self.stations[first].km, self.stations[last].km
        return None if start is None or end is None else abs(end - start)

    def with_trains(self, trains_per_day: float) -> "Line":
        """The same line and mix, with another planned total."""
        return replace(self, planned_trains_per_day=trains_per_day)
