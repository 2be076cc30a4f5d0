"""A line with every default filled in and every name resolved.

Stations are numbered in the down direction. Link `i` joins stations `i` and `i + 1`.
Times are minutes, and every count of trains is for one direction.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from railcap_cli.line.delays import USUAL_DELAYS, Delays
from railcap_cli.line.rush_spec import Peak, StationPeak, Tidal
from railcap_cli.line.values import DAY_MIN, per_day
from railcap_cli.text import Names

if TYPE_CHECKING:
    from railcap_cli.line.draft import Draft

Track = Literal["double", "single", "quad"]
Lane = Literal["fast", "slow"]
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
    headway: float | None = None
    """On the link from the station before, in place of the line's headways."""
    unsure: Track | None = None
    """The other track that the link from the station before may have."""
    reoccupation: float = 0.0
    crossovers: bool = False
    overtaking: bool = False
    """Whether its `crossing` loop may be used for overtaking too."""
    length: float | None = None
    platforms: int | None = None
    turnaround: float | None = None
    stabling: bool = False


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
    uses: Lane | None = None
    stop_loss: float = 0.0
    length: float | None = None
    turnaround: float = 0.0
    """Its own, or else the line's. A station's holds over it."""
    delays: Delays = USUAL_DELAYS

    def run(self, direction: Direction) -> tuple[float, ...]:
        return self.run_down if direction == "down" else self.run_up

    def journey_min(self, direction: Direction, first: int, last: int) -> float:
        """Departure to arrival between stations `first < last`, with the dwell between."""
        return sum(self.run(direction)[first:last]) + sum(self.dwell[first + 1 : last])


class Closure(NamedTuple):
    """A daily window in which no train runs between stations `first < last`."""

    start: float
    end: float
    """Minutes after midnight; an end past 1440 is on the next day."""
    first: int
    last: int
    direction: Direction | None = None

    def covers(self, link: int, direction: Direction) -> bool:
        return self.first <= link < self.last and self.direction in (None, direction)


def open_minutes(operating_hours: float, closures: Iterable[Closure]) -> float:
    """The operating hours in minutes, or what the closures leave of the day if that is less."""
    pieces = []
    for closure in closures:
        pieces.append((closure.start, min(closure.end, DAY_MIN)))
        pieces.append((0.0, max(closure.end - DAY_MIN, 0.0)))
    closed = reached = 0.0
    for start, end in sorted(pieces):
        closed += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return min(operating_hours * 60, DAY_MIN - closed)


def closing_everything(closures: Iterable[Closure], links: int) -> tuple[Closure, ...]:
    """Those of the closures that shut the whole line in both directions."""
    return tuple(c for c in closures if (c.first, c.last, c.direction) == (0, links, None))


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
    closures: tuple[Closure, ...]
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
    draft: "Draft | None" = field(default=None, compare=False, repr=False)
    """The keys that it was read from, for work that changes them."""

    @cached_property
    def day_min(self) -> float:
        """The operating day, which only closures of the whole line shorten."""
        nightly = closing_everything(self.closures, len(self.tracks))
        return open_minutes(self.operating_hours, nightly)

    def open_min(self, link: int, direction: Direction) -> float:
        """The part of the day in which trains of one direction can run over a link."""
        closures = (closure for closure in self.closures if closure.covers(link, direction))
        return open_minutes(self.operating_hours, closures)

    def per_day(self, count: float) -> float:
        """Trains a day, from a count that may have been typed as trains an hour."""
        return per_day(count, self.day_min)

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
        return replace(self, planned_trains_per_day=self.per_day(trains_per_day))
