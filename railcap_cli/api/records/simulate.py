"""The records of `simulate`."""

from railcap_cli.api.record import Typed


class Estimate(Typed):
    """A simulated figure with its 95% interval."""

    simulated: float | None
    low: float | None
    high: float | None


class Simulated(Estimate):
    """A simulated figure beside the formula's."""

    formula: float | None


class SimulatedClass(Typed):
    """A class's mean wait, and its wait at its origin."""

    name: str
    mean_wait_min: Simulated
    origin_wait_min: Estimate


class HeldBack(Simulated):
    """The share of trains held back or without a path. `unplaced` is the latter alone."""

    trains_per_day: float
    unplaced: float | None


class NotAsAsked(Typed):
    """The trains held back at the planned count, and at the capacity."""

    planned: HeldBack
    practical: HeldBack | None


class Unplaced(Typed):
    """Trains of one class and direction that found no path."""

    class_: str
    direction: str
    trains: int
    where: str


class Witness(Typed):
    """One built day, and whether every train fits in it."""

    trains_per_day: int
    fits: bool
    manner: str
    unplaced: tuple[Unplaced, ...]
