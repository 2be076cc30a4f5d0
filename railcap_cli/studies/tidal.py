"""The three ways to work the rush hour, side by side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railcap_cli.errors import InputError, Problem, refuse
from railcap_cli.formulas import tidal as formulas
from railcap_cli.formulas.tidal import Flow, Rush
from railcap_cli.line.model import Line
from railcap_cli.line.rush_spec import Tidal
from railcap_cli.timetable.sheets.trips import example_trips, read_trips

_MOST_COUNTS = 30
_EXAMPLE = """\
Add this to the line file, with your own figures. Down is inbound.

tidal:
  interval: 3            # between inbound trains
  separation: 3          # between opposing trains on the borrowed track
  cars: 10               # of an inbound train
  return_cars: 30        # of a returning one
  passengers_per_car: 150
  fleet: 400             # cars
"""


@dataclass(frozen=True)
class Scheme:
    name: str
    flow: Flow | None
    """None if the scheme cannot be worked."""
    passengers_per_hour: float | None
    gain: float | None
    """Over the ordinary scheme, as a ratio."""


@dataclass(frozen=True)
class SidingPlan:
    stations: tuple[str, ...]
    longest_run_min: float
    scheme: Scheme


@dataclass(frozen=True)
class TidalFlow:
    line: Line
    block: Tidal
    rush: Rush
    schemes: tuple[Scheme, ...]
    sidings: SidingPlan
    ladder: tuple[SidingPlan, ...]
    """The best places for each number of sidings that shortens the longest run."""
    warnings: tuple[str, ...]


def study_tidal(line: Line, sidings: int | None = None) -> TidalFlow:
    if (block := line.tidal) is None:
        raise InputError(
            Problem("there is no `tidal` block", source=line.source),
            hint=_EXAMPLE + example_trips(line),
        )
    through = [
        train for train in line.classes if (train.first, train.last) == (0, len(line.tracks))
    ]
    if "single" in line.tracks or not through:
        cause = "tidal flow needs double track throughout, and a class that runs all of it"
        raise refuse(
            cause, "Cut the line down to such a part, or use `railcap capacity`.", line.source
        )
    train = max(through, key=lambda train: train.share)
    leaves = np.cumsum([0, *np.mean([train.run_down, train.run_up], axis=0)]) + np.cumsum(
        train.dwell
    )
    reaches = leaves - train.dwell
    of_trips: list[str] = []
    shares = formulas.busiest_links(read_trips(line, block.trips, of_trips.append))
    rush = Rush(
        float(reaches[-1]),
        block.interval,
        block.cars,
        block.return_cars or block.cars,
        block.fleet,
        *shares,
    )
    usual = formulas.passengers_per_hour(formulas.ordinary(rush), rush, block.passengers_per_car)

    def scheme(name: str, flow: Flow | None) -> Scheme:
        if flow is None:
            return Scheme(name, None, None, None)
        passengers = formulas.passengers_per_hour(flow, rush, block.passengers_per_car)
        return Scheme(name, flow, passengers, passengers / usual)

    inner = (i for i in range(1, len(line.tracks)) if math.isfinite(line.stations[i].upgrade_cost))
    places = [0, *inner, len(line.tracks)]
    separation = block.interval if block.separation is None else block.separation

    def plan(count: int) -> SidingPlan:
        chosen, longest = formulas.place_sidings(reaches[places], leaves[places], count)
        names = tuple(line.stations[places[index]].name for index in chosen)
        return SidingPlan(
            names, longest, scheme("sidings", formulas.with_sidings(rush, separation, longest))
        )

    allowed = next(count for count in (sidings, block.sidings, len(places)) if count is not None)
    best = plan(allowed)
    ladder = {len(p.stations): p for p in map(plan, range(min(len(best.stations), _MOST_COUNTS)))}
    schemes = (
        scheme("ordinary", formulas.ordinary(rush)),
        scheme("phased", formulas.phased(rush, block.repeating)),
    )
    warnings = (*line.warnings, *of_trips, *_warnings(line, rush, schemes[1], train.name))
    return TidalFlow(
        line, block, rush, (*schemes, best.scheme), best, (*ladder.values(), best), warnings
    )


def _warnings(line: Line, rush: Rush, phased: Scheme, train: str) -> Iterator[str]:
    if rush.outbound_share > rush.inbound_share:
        yield (
            "More trips go up than down, but down is inbound. Is the line or its table the "
            "wrong way round?"
        )
    if phased.flow is None:
        yield "The phased scheme cannot be worked: its returning trains need more `return_cars`."
    if len(line.classes) > 1:
        yield f"All trains are taken to run like {train}."
