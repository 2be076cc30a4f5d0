"""The kinds of record inside results. A test holds each to the keys and types of the JSON."""

from railcap_cli.api.record import Typed


class Binding(Typed):
    """The limit that sets the capacity, and its place."""

    limit: str
    where: str
    direction: str


class Limit(Binding):
    """One limit at one place. `line_trains_per_day` counts every class together."""

    counts: bool
    max_trains_per_day: float | None
    max_trains_per_hour: float | None
    line_trains_per_day: float | None
    planned_trains_per_day: float | None
    planned_trains_per_hour: float | None


class Section(Typed):
    """A section's capacity. The keys from `passing` on are for single track."""

    from_: str
    to: str
    direction: str
    track: str
    sidings: int | None
    limit: str | None
    binding: bool
    max_trains_per_day: float | None
    max_trains_per_hour: float | None
    planned_trains_per_day: float | None
    planned_trains_per_hour: float | None
    utilisation: float | None
    mean_wait_min: float | None
    mean_wait_random_min: float | None
    passing: bool | None
    load: float | None
    all_trains_wait_min: float | None
    wait_sd_min: float | None
    fast_wait_min: float | None
    slow_wait_min: float | None


class ClassCapacity(Typed):
    """A class's trains and waits. The keys from `worst_section` on are those of `nclass`."""

    name: str
    trains_per_day: float | None
    trains_per_hour: float | None
    max_trains_per_day: float | None
    max_trains_per_hour: float | None
    mean_wait_min: float | None
    mean_wait_random_min: float | None
    down_wait_min: float | None
    up_wait_min: float | None
    wait_sd_min: float | None
    worst_section: str | None
    overtaken_share: float | None
    overtaken_path_use: float | None
    held_wait_min: float | None


class TrainCount(Typed):
    """The trains of a timetable in each direction."""

    down: int
    up: int


class Finding(Typed):
    """A breach of a rule. `line` is its row in the file."""

    rule: str
    severity: str
    trains: tuple[str, ...]
    where: str
    time: str | None
    message: str
    short_s: int | None
    shift_s: int | None
    estimated: bool
    line: int | None
    sheet: str | None
    days: str | None


class FailedGate(Typed):
    """A gate that is not met, by its flag."""

    gate: str
    message: str


class Occupancy(Typed):
    """A section's occupancy by compression, as fractions."""

    from_: str
    to: str
    direction: str
    trains: int
    day: float
    peak: float
    peak_from: str | None
    hour: float | None
    hour_from: str | None
    hour_trains: int | None
    day_change: float | None
    peak_change: float | None


class ClassPlan(Typed):
    """How one class runs in a clock-face timetable."""

    name: str
    trains_per_cycle: int
    trains_per_hour: float
    every_min: float | None
    uneven_min: float
    journey_down_min: float
    journey_up_min: float
    wait_down_min: float
    wait_up_min: float
    train_sets: int | None


class Obstacle(Typed):
    """Why what was asked cannot be had."""

    where: str
    message: str


class PlanObstacle(Obstacle):
    """Why a service cannot run."""

    missing_min: float | None


class FitObstacle(Obstacle):
    """What keeps out one more train."""

    direction: str
    trains: tuple[str, ...]
    short_s: int


class RepairObstacle(Obstacle):
    """A conflict that no repair clears."""

    trains: tuple[str, ...]


class Frequency(Typed):
    """The least wait found at one length of cycle."""

    cycle_min: float
    trains_per_day: float
    wait_per_train_min: float | None
    proved: bool


class Path(Typed):
    """A train that `fit` adds."""

    train: str
    direction: str
    departure: str
    arrival: str
    wait_min: float


class Change(Typed):
    """What `repair` does to one train."""

    train: str
    change_s: int
    lateness_s: int
    message: str


class Figures(Typed):
    """Punctuality, with the ends of each 95% interval. `on_time` is a fraction."""

    on_time: float | None
    on_time_low: float | None
    on_time_high: float | None
    mean_delay_s: float | None
    mean_delay_low_s: float | None
    mean_delay_high_s: float | None
    knock_on_s: float | None
    knock_on_low_s: float | None
    knock_on_high_s: float | None


class ClassDelay(Figures):
    """The punctuality of a class."""

    name: str
    trains: float


class HourDelay(Figures):
    """The punctuality of the trains that start in one hour."""

    hour: str
    trains: float


class StationDelay(Figures):
    """Punctuality at a station."""

    name: str
    trains: float
    down_delay_s: float | None
    up_delay_s: float | None


class TrainDelay(Typed):
    """A train's delay at its destination, and what it causes to others."""

    train: str
    class_: str
    departure: str
    on_time: float
    delay_s: float
    knock_on_s: float
    caused_s: float


class TightSpot(Typed):
    """A tight meeting of two trains, and what a minute more there would gain."""

    kind: str
    train: str
    waits_for: str
    where: str
    time: str
    slack_s: int
    gain_s: float | None
    gain_low_s: float | None
    gain_high_s: float | None


class LateTrain(Typed):
    """A train that an incident makes late."""

    train: str
    station: str
    delay_s: float


class HitTrain(LateTrain):
    """A train that is delayed by another, with where and when it is first late."""

    time: str
    largest_s: int


class Incident(Typed):
    """One incident, and how long the line takes to recover."""

    late: tuple[LateTrain, ...]
    hit: tuple[HitTrain, ...]
    days: str | None
    start: str
    recovered: str
    recovery_s: int


class Baseline(Figures):
    """The old timetable's punctuality, and the change from it."""

    file: str
    verdict: str
    is_real: bool
    change: Figures
    shared_trains: int
    shared_change: Figures | None


class Simulated(Typed):
    """A simulated figure with its 95% interval, beside the formula's."""

    simulated: float | None
    low: float | None
    high: float | None
    formula: float | None


class Work(Typed):
    """What to build at a station: its loop and sidings afterwards."""

    station: str
    loop: str
    sidings: int | None
    platforms: int | None
