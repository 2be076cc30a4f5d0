"""The formulas, held against timetables that are actually built."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.line.model import Line, Loop
from railcap_cli.simulation.estimates import Estimate
from railcap_cli.simulation.experiments import MAX_TRAINS, Experiments, Outcome, Progress, part_of
from railcap_cli.simulation.network import Network
from railcap_cli.simulation.witness import Witness, find_witness
from railcap_cli.studies.capacity.result import Capacity, ClassWait
from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.predictions import refusal_risk, saturation
from railcap_cli.studies.search.loop_choice import choose_loops

DAYS = 200
MAX_DAYS = 100_000
AGREEMENT = 0.1
"""A formula agrees if it is within this share of the built figure, or within its interval."""


@dataclass(frozen=True)
class Compared:
    simulated: Estimate
    formula: float | None

    @property
    def agrees(self) -> bool | None:
        mean, low, high = self.simulated.mean, self.simulated.low, self.simulated.high
        if mean is None or low is None or high is None or self.formula is None:
            return None
        return abs(self.formula - mean) <= AGREEMENT * mean or low <= self.formula <= high


@dataclass(frozen=True)
class SimulatedClass:
    name: str
    wait_min: Compared
    origin_wait_min: Estimate


@dataclass(frozen=True)
class Refusals:
    """The share of trains that could not be placed as asked, at one traffic."""

    trains: float
    not_as_asked: Compared
    unplaced: Estimate


@dataclass(frozen=True)
class Simulation:
    capacity: Capacity
    days: int
    seed: int
    saturation: Compared
    classes: tuple[SimulatedClass, ...]
    planned: Refusals
    practical: Refusals | None
    witness: Witness | None
    warnings: tuple[str, ...]

    @property
    def slowest(self) -> SimulatedClass:
        return next(train for train in self.classes if train.name == self.capacity.slowest)


def study_simulation(
    line: Line,
    days: int = DAYS,
    seed: int = 0,
    ignore: Iterable[str] = (),
    witness: bool = False,
    progress: Progress = lambda _done: None,
) -> Simulation:
    capacity = study_capacity(line, ignore)
    trains = capacity.trains if capacity.planned is None else capacity.planned
    if math.isinf(trains):
        raise refuse(
            "there is neither a planned traffic nor a limit", "Pass --trains.", line.source
        )
    if trains > MAX_TRAINS:
        cause = (
            f"{trains:,.0f} trains a day are past the limit of {MAX_TRAINS:,} for building "
            "timetables"
        )
        raise refuse(cause, "Pass a smaller --trains.", line.source)
    worked, _ = choose_loops(LineModel(line, ignore))
    tiers = [[line.class_names.names.index(name) for name in group] for group in capacity.groups]
    network = Network(_as_worked(capacity))
    first, second, third, fourth = np.random.default_rng(seed).spawn(4)

    def refusals(traffic: float, outcome: Outcome) -> Refusals:
        return Refusals(
            traffic, Compared(outcome.not_as_asked, refusal_risk(worked, traffic)), outcome.unplaced
        )

    planned = Experiments(network, tiers, first).at_traffic(trains, days, part_of(progress, 0, 0.2))
    practical = None
    if capacity.trains <= MAX_TRAINS:
        experiments, told = Experiments(network, tiers, second), part_of(progress, 0.2, 0.45)
        outcome = (
            planned
            if capacity.trains == trains
            else experiments.at_traffic(capacity.trains, days, told)
        )
        practical = refusals(capacity.trains, outcome)
    most = Experiments(network, tiers, third).saturation(days // 16, part_of(progress, 0.45, 1))
    result = Simulation(
        capacity,
        days,
        seed,
        Compared(most, saturation(worked)),
        tuple(map(_compared_class, capacity.classes, planned.wait, planned.origin_wait)),
        refusals(trains, planned),
        practical,
        find_witness(Network(line), tiers, trains, fourth) if witness else None,
        (),
    )
    return replace(result, warnings=(*capacity.warnings, *_warnings(result)))


def _as_worked(capacity: Capacity) -> Line:
    """The line with its loops used as the formulas chose to use them."""
    stations = list(capacity.line.stations)
    loops: dict[str, Loop] = {"down": "down", "up": "up", "none": "none"}
    for change in capacity.loop_changes:
        station = stations[change.station]
        sidings = max(station.sidings_for("down"), station.sidings_for("up"), 1)
        stations[change.station] = replace(station, loop=loops[change.used_for], sidings=sidings)
    return replace(capacity.line, stations=tuple(stations))


def _compared_class(
    formula: ClassWait, waits: list[Estimate], origins: list[Estimate]
) -> SimulatedClass:
    """In the direction that the formulas find worse; in both if they find no difference."""
    down, up = formula.down_min or 0, formula.up_min or 0
    way = 2 if math.isclose(down, up, rel_tol=1e-6) else int(up > down)
    return SimulatedClass(formula.name, Compared(waits[way], formula.mean_wait_min), origins[way])


def _warnings(result: Simulation) -> Iterator[str]:
    if share := result.planned.unplaced.mean:
        yield (
            f"{share:.1%} of the planned trains found no path at all. The waits are those "
            "of the others."
        )
    most = result.saturation.simulated.high
    if most is not None and most * (1 + AGREEMENT) < result.capacity.trains < math.inf:
        why = " with random gaps" * (result.capacity.line.pattern == "regular")
        yield (
            f"The formulas' capacity of {result.capacity.trains:.0f} trains a day was not reached: "
            f"timetables built{why} were full at about {result.saturation.simulated.mean:.0f}."
        )
