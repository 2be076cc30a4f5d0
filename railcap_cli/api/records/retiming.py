"""The records of `fit` and `repair`."""

from railcap_cli.api.record import Typed
from railcap_cli.api.records.plan import Obstacle


class Path(Typed):
    """A train that `fit` adds."""

    train: str
    direction: str
    departure: str
    arrival: str
    wait_min: float


class FitObstacle(Obstacle):
    """What keeps out one more train."""

    direction: str
    trains: tuple[str, ...]
    short_s: int


class Conflict(Typed):
    """A breach of a rule that the given timetable already has."""

    rule: str
    severity: str
    trains: tuple[str, ...]
    where: str
    time_s: int | None
    message: str


class Change(Typed):
    """What `repair` does to one train."""

    train: str
    change_s: int
    lateness_s: int
    message: str


class RepairObstacle(Obstacle):
    """A conflict that no repair clears."""

    trains: tuple[str, ...]
