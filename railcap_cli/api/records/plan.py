"""The records of `plan`, and of `spacing` for a service."""

from collections.abc import Mapping

from railcap_cli.api.record import Typed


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


class Wait(Typed):
    """A class's mean wait at a station."""

    station: str
    class_: str
    direction: str
    wait_min: float


class Obstacle(Typed):
    """Why what was asked cannot be had."""

    where: str
    message: str


class PlanObstacle(Obstacle):
    """Why a service cannot run."""

    missing_min: float | None


class Alternative(Typed):
    """A nearby service that runs. `every_min` gives each class by its name."""

    every_min: Mapping[str, float]
    slack_min: float
    wait_per_train_min: float
    options: str


class Frequency(Typed):
    """The least wait found at one length of cycle."""

    cycle_min: float
    trains_per_day: float
    wait_per_train_min: float | None
    proved: bool
