"""What `punctuality` is asked, and what it finds. Delays are seconds."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from railcap_cli.line.model import Line
from railcap_cli.operations.timed import Timed
from railcap_cli.simulation.estimates import Estimate
from railcap_cli.studies.check import Check

Dispatch = Literal["planned", "first-come"]
DISPATCHES: tuple[Dispatch, ...] = ("planned", "first-come")
Contact = Literal["turnaround", "crossing", "following", "station track"]
USUAL_WITHIN_S = 180


@dataclass(frozen=True)
class Question:
    days: int | None = None
    """None is for the usual number, which for `first-come` depends on the timetable's size."""
    seed: int = 0
    within_s: int = USUAL_WITHIN_S
    dispatch: Dispatch = "planned"
    late: tuple[tuple[str, int], ...] = ()
    """An incident: each `TRAIN` or `TRAIN@STATION`, with its delay. No other is then drawn."""
    min_on_time: float | None = None
    tolerance_s: int = 0


class Figures(NamedTuple):
    """Means over some trains. Knock-on is the part of a delay that a train alone would not have."""

    on_time: Estimate
    delay_s: Estimate
    knock_on_s: Estimate


class Group(NamedTuple):
    name: str
    trains: float
    """On the mean day."""
    figures: Figures


class StationDelay(NamedTuple):
    station: int
    group: Group
    by_way: tuple[Figures, ...]


@dataclass(frozen=True)
class TrainDelay:
    """The means for one run of a train. Its delay is that at its destination."""

    name: str
    train_class: str
    departure_s: int
    row: int
    on_time: float
    delay_s: float
    knock_on_s: float
    caused_s: float
    """The knock-on delay of all other trains that began with this one."""


@dataclass(frozen=True)
class TightSpot:
    contact: Contact
    ahead: str
    behind: str
    station: str
    time_s: int
    row: int
    slack_s: int
    gain_s: Estimate
    """The delay at destinations saved in a day by a minute more between the two trains."""


@dataclass(frozen=True)
class Hit:
    train: TrainDelay
    is_cause: bool
    station: str
    time_s: int
    """Where it is first late, and its planned time there."""
    largest_s: int


@dataclass(frozen=True)
class Incident:
    causes: tuple[tuple[str, str, int], ...]
    """Each late train, its station and its delay."""
    hits: tuple[Hit, ...]
    """Every train that is ever late, in the order in which they become so."""
    start_s: int
    recovered_s: int
    """The last moment at which any train arrives or leaves late, on the clock of `start_s`."""
    days: str
    """The kind of day, if the timetable has several."""
    planned: Timed
    actual: Timed
    """That day's trains."""


@dataclass(frozen=True)
class Comparison:
    """Each change is this timetable's figure less the baseline's, on the same days."""

    source: str
    figures: Figures
    change: Figures
    shared_trains: int
    shared_change: Figures | None
    """For the trains that both have, if either has others too."""

    @property
    def verdict(self) -> Literal["worse", "better", "same"]:
        """The share on time decides, or else the mean delay. A change must be beyond chance."""
        for change, sign in ((self.change.on_time, -1), (self.change.delay_s, 1)):
            if is_real(change):
                return "worse" if sign * (change.mean or 0) > 0 else "better"
        return "same"


def is_real(change: Estimate) -> bool:
    """Whether the interval of a change leaves out zero."""
    return change.low is not None and change.high is not None and change.low * change.high > 1e-18


@dataclass(frozen=True)
class Punctuality:
    check: Check
    question: Question
    days: int
    figures: Figures
    margin_s: float
    """What the mean journey is timed above its least run times and dwell."""
    classes: tuple[Group, ...]
    hours: tuple[Group, ...]
    """By the hour in which trains are to start, from the start of service."""
    stations: tuple[StationDelay, ...]
    trains: tuple[TrainDelay, ...]
    tight_spots: tuple[TightSpot, ...]
    incident: Incident | None
    comparison: Comparison | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def line(self) -> Line:
        return self.check.timed.journeys.railway.line

    @property
    def is_gated(self) -> bool:
        return self.question.min_on_time is not None or self.comparison is not None

    @property
    def misses_target(self) -> bool:
        target = self.question.min_on_time
        return target is not None and (self.figures.on_time.mean or 0) < target - 1e-12

    @property
    def is_worse(self) -> bool:
        return self.comparison is not None and self.comparison.verdict == "worse"

    @property
    def passed(self) -> bool:
        """No gate is passed by a timetable that cannot run."""
        cannot_run = self.is_gated and not self.check.passed
        return not (cannot_run or self.misses_target or self.is_worse)
