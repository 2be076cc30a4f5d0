"""The formulas, held against timetables that are actually built."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.checking.compression import Occupancy, busiest_of
from railcap_cli.errors import refuse
from railcap_cli.line.model import Line, Loop
from railcap_cli.simulation.estimates import Estimate, Progress, part_of
from railcap_cli.simulation.experiments import MAX_TRAINS, Experiments, Outcome, Saturation
from railcap_cli.simulation.network import Network
from railcap_cli.simulation.requests import Tiers
from railcap_cli.simulation.witness import Witness, find_witness
from railcap_cli.studies.capacity.result import Capacity, ClassWait
from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.limits.bounds import BOUNDS
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.predictions import refusal_risk, saturation
from railcap_cli.studies.limits.working import full_use
from railcap_cli.studies.search.loop_choice import choose_loops

DAYS = 200
MAX_DAYS = 100_000
_NOWHERE_AT_NIGHT = (
    "Neither terminus has `stabling`, so every set must spend the night at a platform. Give one "
    "`stabling: true` if it has sidings, or use `railcap plan`, which ends the last trains short"
)
_DAYS_A_REPEAT = 16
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
    notes: tuple[str, ...] = ()
    busiest: Occupancy | None = None
    """The section with the fullest hour of the built day, if every train was placed."""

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
    for_plan, for_capacity, for_saturation, for_witness = np.random.default_rng(seed).spawn(4)
    trial = _Trial(_as_worked(capacity), tiers, days)
    predicted = saturation(worked)
    most = trial.saturation(predicted, for_saturation, part_of(progress, 0, 0.55))

    def refusals(traffic: float, outcome: Outcome) -> Refusals:
        not_as_asked = Compared(outcome.not_as_asked, refusal_risk(worked, traffic))
        return Refusals(traffic, not_as_asked, outcome.unplaced)

    planned = trial.at_traffic(trains, for_plan, part_of(progress, 0.55, 0.75))
    practical = None
    if capacity.trains == trains:
        practical = refusals(trains, planned)
    elif capacity.trains <= MAX_TRAINS:
        full = trial.at_traffic(capacity.trains, for_capacity, part_of(progress, 0.75, 1))
        practical = refusals(capacity.trains, full)
    has_circuits = trial.network.routes.is_circuit.any()
    if has_circuits and practical:
        most = _at_least_what_ran(most, practical)
    most = _within_bounds(most, capacity)
    found = find_witness(line, tiers, trains, for_witness) if witness else None
    if found and found.unplaced and has_circuits and line.day_min < 24 * 60:
        found = replace(found, advice=_NOWHERE_AT_NIGHT)
    result = Simulation(
        capacity=capacity,
        days=days,
        seed=seed,
        saturation=Compared(most, predicted),
        classes=tuple(map(_compared_class, capacity.classes, planned.wait, planned.origin_wait)),
        planned=refusals(trains, planned),
        practical=practical,
        witness=found,
        warnings=(),
        notes=tuple(_notes(trial.network)),
        busiest=busiest_of(line, found.timetable) if found and not found.unplaced else None,
    )
    return replace(result, warnings=(*capacity.warnings, *_warnings(result)))


def _at_least_what_ran(most: Estimate, full: Refusals) -> Estimate:
    """A fleet on a circuit suits some intervals better than longer ones, so success has gaps."""
    trains = full.trains
    if most.mean is None or most.mean >= trains or full.unplaced.mean != 0:
        return most
    return Estimate(trains, trains, max(most.high or 0, trains))


def _within_bounds(most: Estimate, capacity: Capacity) -> Estimate:
    """Cut off the part of an interval that chance took past a hard bound.

    An interval that lies wholly past one is no chance, so it is left for the reader to see.
    """
    names = {bound.name for bound in BOUNDS}
    hard = (limit for limit in capacity.limits if limit.name in names and limit.counts)
    bound = min((limit.line_trains or math.inf for limit in hard), default=math.inf)
    if most.mean is None or most.low is None or most.high is None or most.low > bound:
        return most
    return Estimate(min(most.mean, bound), most.low, min(most.high, bound))


class _Trial:
    """Builds days in the most natural way, or in a stricter one where the traffic needs that.

    Four tracks may carry more with the classes sorted by speed. A terminus with stabling may carry
    more with the sets turned, since a set then takes a platform once and not twice.
    """

    def __init__(self, line: Line, tiers: Tiers, days: int) -> None:
        self.network = Network(line)
        self.tiers = tiers
        self.days = days
        self.fullest = self.network
        self.natural_limit = math.inf

    def saturation(
        self, hint: float | None, rng: np.random.Generator, progress: Progress
    ) -> Estimate:
        line, repeats = self.network.line, self.days // _DAYS_A_REPEAT
        natural = Experiments(self.network, self.tiers, rng).saturation(repeats, progress, hint)

        def better(best: Saturation, network: Network) -> Saturation:
            found = Experiments(network, self.tiers, rng).saturation(repeats, lambda _: None, hint)
            if (found.trains.mean or math.inf) <= (best.trains.mean or math.inf):
                return best
            self.fullest = network
            self.natural_limit = natural.trains.mean or 0
            return found

        best = natural
        if self.network.may_sort_by_speed():
            best = better(best, Network(line, by_speed=True))
        if best.at_stabling:
            best = better(best, Network(line, always_turn=True, by_speed=self.fullest.by_speed))
        return best.trains

    def at_traffic(self, trains: float, rng: np.random.Generator, progress: Progress) -> Outcome:
        network = self.fullest if trains > self.natural_limit else self.network
        return Experiments(network, self.tiers, rng).at_traffic(trains, self.days, progress)


def _as_worked(capacity: Capacity) -> Line:
    """The line with its loops used as the formulas chose to use them."""
    stations = list(capacity.line.stations)
    loops: dict[str, Loop] = {"down": "down", "up": "up", "none": "none"}
    for change in capacity.loop_changes:
        station = stations[change.station]
        use = full_use(station, capacity.line.tracks_at(change.station))
        stations[change.station] = replace(
            station, loop=loops[change.used_for], sidings=max(use.down, use.up, 1), overtaking=False
        )
    return replace(capacity.line, stations=tuple(stations))


def _compared_class(
    formula: ClassWait, waits: list[Estimate], origins: list[Estimate]
) -> SimulatedClass:
    """In the direction that the formulas find worse; in both if they find no difference."""
    down, up = formula.down_min or 0, formula.up_min or 0
    way = 2 if math.isclose(down, up, rel_tol=1e-6) else int(up > down)
    return SimulatedClass(formula.name, Compared(waits[way], formula.mean_wait_min), origins[way])


def _notes(network: Network) -> Iterator[str]:
    line = network.line
    turning = [route for route in network.routes.all if len(route.ways) > 1]
    if turning:
        yield (
            "At a terminus with `platforms` and no `stabling`, each train leaves again as soon "
            "as it has turned and has a path. What it waits for that is its wait at the origin."
        )
    if circuits := [line.classes[route.train_class].name for route in turning if route.is_circuit]:
        yield (
            f"With no stabling at either end, trains of {', '.join(circuits)} cannot start at "
            "random. They were built at even intervals, with the fewest sets that served."
        )


def _warnings(result: Simulation) -> Iterator[str]:
    if share := result.planned.unplaced.mean:
        yield (
            f"{share:.1%} of the planned trains found no path at all. The waits are those "
            "of the others."
        )
    most = result.saturation.simulated.high
    if most is not None and most * (1 + AGREEMENT) < result.capacity.trains < math.inf:
        why = " with random gaps" if result.capacity.line.pattern == "regular" else ""
        yield (
            f"The formulas' capacity of {result.capacity.trains:.0f} trains a day was not reached: "
            f"timetables built{why} were full at about {result.saturation.simulated.mean:.0f}."
        )
