"""The cheapest set of works that reaches a target, and the ladder of steps up to it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from railcap_cli.line.model import Line, Station
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.worked import TOLERANCE, WorkedLine
from railcap_cli.studies.limits.working import Use, uses_of
from railcap_cli.studies.search.cheapest import LineSearch
from railcap_cli.studies.search.choices import Choice
from railcap_cli.studies.search.loop_choice import GAIN, choose_loops
from railcap_cli.studies.spacing.options import Kept, Options
from railcap_cli.studies.spacing.works import MAX_SIDINGS, Work

RUNGS = 5
"""The even steps of a ladder that has too many to list."""
_FEW_TRACKS = 8
_FEW_STATIONS = 30
_MOST_STEPS = 30
_TIE_BREAKS = 8
_MARGIN = 1.03
"""How much higher to aim, at first, when works fall short of their target."""
_PER_MILLIONTH, _PER_TRACK, _PER_WORK = 10**10, 10**4, 1
"""Plans are ranked by their cost to a millionth, then their new tracks, then their works."""


@dataclass(frozen=True)
class Rung:
    """A set of works, the line that they make, and what it carries."""

    works: tuple[Work, ...]
    worked: WorkedLine
    cut_short: bool
    """Whether the search for the best use of its loops stopped early."""

    @property
    def line(self) -> Line:
        return self.worked.model.line

    @property
    def trains(self) -> float:
        return float(self.worked.capacity[0])

    @property
    def cost(self) -> float:
        return sum(work.cost for work in self.works)


def _rank(work: Work) -> int:
    """A work's part of the whole number by which plans are ranked."""
    if not work.new_tracks:
        return 0
    return round(work.cost * 1e6) * _PER_MILLIONTH + work.new_tracks * _PER_TRACK + _PER_WORK


class Planner:
    def __init__(self, line: Line, ignore: Iterable[str], max_sidings: int = MAX_SIDINGS) -> None:
        self.line = line
        self.model = LineModel(line, ignore)
        self.options = Options(self.model, max_sidings)
        self.cut_short = False
        """Whether cheaper works than those that `best` found may exist."""
        self.present = self.rung(line.stations)
        self._searches: dict[Kept, LineSearch] = {}
        self._choices: dict[tuple[int, tuple[int, ...]], list[Choice]] = {}

    def _choices_at(self, index: int, options: tuple[int, ...]) -> list[Choice]:
        """The cheapest of some options for each way to work the station."""
        if (index, options) not in self._choices:
            cheapest: dict[Use, Choice] = {}
            for station in (self.options.stations[index][number] for number in options):
                rank = _rank(Work.of(self.line, index, station))
                for use in uses_of(self.model, index, station):
                    if use not in cheapest or rank < cheapest[use].cost:
                        cheapest[use] = Choice(use, rank, station)
            self._choices[index, options] = list(cheapest.values())
        return self._choices[index, options]

    def _search(self, kept: Kept, target: float) -> LineSearch:
        """A search among some works that keep the bounds. It serves for higher targets too."""
        if kept not in self._searches or self._searches[kept].floor > target * (1 - TOLERANCE):
            menu = [self._choices_at(index, options) for index, options in enumerate(kept)]
            self._searches[kept] = LineSearch(self.model, menu, target)
        return self._searches[kept]

    def rung(self, stations: Iterable[Station]) -> Rung:
        line = replace(self.line, stations=tuple(stations))
        pairs = enumerate(zip(self.line.stations, line.stations, strict=True))
        works = (Work.of(self.line, index, new) for index, (old, new) in pairs if new is not old)
        worked, cut_short = choose_loops(LineModel(line, self.model.ignore, self.model.figures))
        return Rung(tuple(work for work in works if work.new_tracks), worked, cut_short)

    def everything(self) -> Rung:
        """Every work done, which carries as much as any set of them can."""
        return self.rung(options[-1] for options in self.options.stations)

    def cheapest(self, target: float) -> Rung | None:
        if self.present.trains >= target * (1 - TOLERANCE):
            return self.present
        if self.options.ceiling < target * (1 - TOLERANCE):
            return None
        plans = (
            self._search(kept, target).cheapest(target) for kept in self.options.allowed(target)
        )
        found = [plan.choices for plan in plans if plan is not None]
        if not found:
            return None
        choices = min(found, key=lambda choices: sum(choice.cost for choice in choices))
        return self.rung(choice.station for choice in choices)

    def best(self, target: float, ceiling: float) -> Rung | None:
        """The cheapest works for `target`, and of equally cheap ones those that carry more."""
        rung, aim = self.cheapest(target), target
        # The promise is what `capacity` will say, and its choice of loops is a bounded search.
        while rung and rung.trains < target * (1 - 2 * TOLERANCE):
            aim *= _MARGIN * aim / target
            rung = self.cheapest(aim) if aim <= ceiling else None
        stopped_early = any(search.cut_short for search in self._searches.values())
        self.cut_short = stopped_early or self.options.is_greedy or aim > target or rung is None
        if rung is None or self.cut_short or rung.cost == 0:
            return rung
        return self._best_at_its_cost(rung, ceiling)

    def _best_at_its_cost(self, rung: Rung, ceiling: float) -> Rung:
        """Look in turn just above what a rung carries, and halfway to the ceiling."""
        for attempt in range(_TIE_BREAKS):
            just_above = rung.trains * (1 + GAIN)
            if not just_above < ceiling < math.inf:
                break
            is_halfway = attempt % 2 == 1
            trains = (rung.trains + ceiling) / 2 if is_halfway else just_above
            rival = self.cheapest(trains)
            if rival and rival.trains > rung.trains and rival.cost <= rung.cost * (1 + TOLERANCE):
                rung = rival
            elif is_halfway:
                ceiling = trains
            else:
                break
        return rung

    def ladder(self, top: Rung) -> list[Rung]:
        """From the present line to `top`: every step if there are few, or else some even ones."""
        start = self.present.trains
        tracks = sum(work.new_tracks for work in top.works)
        are_few = tracks <= _FEW_TRACKS and len(self.line.stations) <= _FEW_STATIONS
        if are_few or math.isinf(top.trains):
            rungs = list(self.steps(top.trains, _MOST_STEPS))
        else:
            targets = [start + (top.trains - start) * step / RUNGS for step in range(1, RUNGS)]
            rungs = [rung for target in targets if (rung := self.cheapest(target))]
        return _worthwhile([self.present, *(r for r in rungs if r.cost < top.cost), top])

    def steps(self, below: float, most: int) -> Iterator[Rung]:
        """Up to `most` times, the cheapest works that carry more than the last ones did."""
        rung: Rung | None = self.present
        for _ in range(most):
            if rung is None or not (target := rung.trains * (1 + GAIN)) < below:
                return
            if rung := self.cheapest(target):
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
