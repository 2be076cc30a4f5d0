"""The works that can be done at each station, and the cheapest set that reaches a target."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from railcap_cli.line.model import Line, Loop, Station
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.worked import TOLERANCE, WorkedLine
from railcap_cli.studies.limits.working import Use, uses_of
from railcap_cli.studies.search.cheapest import LineSearch
from railcap_cli.studies.search.choices import Choice, Menu
from railcap_cli.studies.search.loop_choice import GAIN, choose_loops

MAX_SIDINGS = 3
"""For each direction, unless a station already has as many: it may always gain one more."""
RUNGS = 5
"""The even steps of a ladder that has too many to list."""
_FEW_SIDINGS = 8
_FEW_STATIONS = 30
_MOST_STEPS = 30
_TIE_BREAKS = 8
_MARGIN = 1.03
"""How much higher to aim, at first, when works fall short of their target."""


@dataclass(frozen=True)
class Work:
    station: int
    before: Station
    after: Station
    new_sidings: int

    @property
    def cost(self) -> float:
        return self.new_sidings * self.before.upgrade_cost


@dataclass(frozen=True)
class Rung:
    """A set of works, the line that they make, and what it carries."""

    works: tuple[Work, ...]
    worked: WorkedLine
    cut_short: bool
    """Whether the choice of its loops was."""

    @property
    def line(self) -> Line:
        return self.worked.model.line

    @property
    def trains(self) -> float:
        return float(self.worked.capacity[0])

    @property
    def cost(self) -> float:
        return sum(work.cost for work in self.works)


def built_sidings(line: Line, index: int, station: Station) -> int:
    """The station's tracks beyond those of the running line."""
    on_single = line.tracks_at(index) == {"single"}
    if station.loop == "none" or (station.loop == "crossing" and not on_single):
        return 0
    if station.loop == "separate":
        return 2 * station.sidings
    return station.sidings + (station.loop == "shared" and on_single)


def upgrades(line: Line, index: int, max_sidings: int) -> list[Station]:
    """The station as it is, and as it could be rebuilt without losing anything; the most last."""
    station = line.stations[index]
    if index in (0, len(line.tracks)) or math.isinf(station.upgrade_cost):
        return [station]
    down, up = station.sidings_for("down"), station.sidings_for("up")
    shapes: list[tuple[Loop, int]] = [("crossing", 1), ("shared", 1)]
    if "double" in line.tracks_at(index):
        counts = range(1, max(max_sidings, down + 1, up + 1) + 1)
        loops: tuple[Loop, ...] = ("down", "up", "separate")
        shapes = [("shared", 1), *((loop, count) for count in counts for loop in loops)]
    elif station.loop == "crossing":
        shapes = [("shared", station.sidings)]
    rebuilt = (replace(station, loop=loop, sidings=count) for loop, count in shapes)
    return [station] + [
        new
        for new in rebuilt
        if built_sidings(line, index, new) > built_sidings(line, index, station)
        and new.sidings_for("down") >= down
        and new.sidings_for("up") >= up
    ]


class Planner:
    def __init__(self, line: Line, ignore: Iterable[str], max_sidings: int = MAX_SIDINGS) -> None:
        self.line, self.model = line, LineModel(line, ignore)
        self.options = [upgrades(line, index, max_sidings) for index in range(len(line.stations))]
        self.menu: Menu = [list(self._choices(index)) for index in range(len(line.stations))]
        self.cut_short = False
        """Whether cheaper works than those that `best` found may exist."""
        self.present = self.rung(line.stations)

    def _work(self, index: int, after: Station) -> Work:
        before = self.line.stations[index]
        added = built_sidings(self.line, index, after) - built_sidings(self.line, index, before)
        return Work(index, before, after, added)

    def _choices(self, index: int) -> Iterable[Choice]:
        cheapest: dict[Use, Choice] = {}
        for station in self.options[index]:
            work = self._work(index, station)
            # Of plans that cost the same, take the one with the fewest sidings, then works.
            cost = (
                work.new_sidings and round(work.cost * 1e6) * 10**10 + work.new_sidings * 10**4 + 1
            )
            for use in uses_of(self.model, index, station):
                if use not in cheapest or cost < cheapest[use].cost:
                    cheapest[use] = Choice(use, cost, station)
        return cheapest.values()

    def rung(self, stations: Iterable[Station]) -> Rung:
        line = replace(self.line, stations=tuple(stations))
        works = (self._work(index, station) for index, station in enumerate(line.stations))
        worked, cut_short = choose_loops(LineModel(line, self.model.ignore))
        return Rung(tuple(w for w in works if w.new_sidings), worked, cut_short)

    def everything(self) -> Rung:
        """Every work done, which carries as much as any set of them can."""
        return self.rung(options[-1] for options in self.options)

    def cheapest(self, target: float, search: LineSearch | None = None) -> Rung | None:
        if self.present.trains >= target * (1 - TOLERANCE):
            return self.present
        search = search or LineSearch(self.model, self.menu, target)
        plan = search.cheapest(target)
        return None if plan is None else self.rung(choice.station for choice in plan.choices)

    def best(self, target: float, ceiling: float) -> Rung | None:
        """The cheapest works for `target`, and of equally cheap ones those that carry more."""
        search = LineSearch(self.model, self.menu, target)
        rung, aim = self.cheapest(target, search), target
        # The promise is what `capacity` will say, and its choice of loops is a bounded search.
        while rung and rung.trains < target * (1 - 2 * TOLERANCE):
            aim *= _MARGIN * aim / target
            rung = self.cheapest(aim, search) if aim <= ceiling else None
        self.cut_short = bool(search.cut_short or aim > target or rung is None)
        for attempt in range(0 if self.cut_short else _TIE_BREAKS):
            if rung is None or not rung.works or not rung.trains * (1 + GAIN) < ceiling < math.inf:
                break
            trains = (rung.trains + ceiling) / 2 if attempt % 2 else rung.trains * (1 + GAIN)
            rival = self.cheapest(trains, search)
            better = rival is not None and rival.trains > rung.trains
            if rival and better and rival.cost <= rung.cost * (1 + TOLERANCE) and rung.cost > 0:
                rung = rival
            elif attempt % 2:
                ceiling = trains
            else:
                break
        return rung

    def ladder(self, top: Rung) -> list[Rung]:
        """From the present line to `top`: every step if there are few, or else some even ones."""
        start = self.present.trains
        sidings = sum(work.new_sidings for work in top.works)
        few = sidings <= _FEW_SIDINGS and len(self.line.stations) <= _FEW_STATIONS
        if few or math.isinf(top.trains):
            rungs = list(self.steps(top.trains, _MOST_STEPS))
        else:
            targets = [start + (top.trains - start) * step / RUNGS for step in range(1, RUNGS)]
            search = LineSearch(self.model, self.menu, targets[0])
            rungs = [rung for target in targets if (rung := self.cheapest(target, search))]
        return _worthwhile([self.present, *(r for r in rungs if r.cost < top.cost), top])

    def steps(self, below: float, most: int) -> Iterator[Rung]:
        """Up to `most` times, the cheapest works that carry more than the last ones did."""
        rung: Rung | None = self.present
        search = None
        for _ in range(most):
            if rung is None or not (target := rung.trains * (1 + GAIN)) < below:
                return
            search = search or LineSearch(self.model, self.menu, target)
            if rung := self.cheapest(target, search):
                yield rung

    def first_steps(self, count: int = 6) -> list[Rung]:
        """The foot of the ladder."""
        return _worthwhile([self.present, *self.steps(math.inf, 2 * count)])[: count + 1]


def _worthwhile(rungs: list[Rung]) -> list[Rung]:
    """The present line, and the rungs that carry more than any that costs no more."""
    kept = rungs[:1]
    for rung in sorted(rungs[1:], key=lambda rung: (rung.cost, -rung.trains)):
        if rung.trains > kept[-1].trains * (1 + GAIN / 2):
            kept.append(rung)
    return kept
