"""The cheapest works with which a clock-face service can run.

Each set of works that fails shows a part of the line where something more must be built. The
cheapest set that meets all such demands is tried next, so the first that succeeds is the cheapest.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from railcap_cli.line.model import Line, Station
from railcap_cli.operations.layout import station_tracks
from railcap_cli.operations.railway import Railway
from railcap_cli.planning.cyclic.model import Found
from railcap_cli.planning.cyclic.problem import WHOLE_LINE, Draft, Problem, Reach
from railcap_cli.planning.cyclic.search import any_draft, best
from railcap_cli.planning.solver import Budget, Program
from railcap_cli.studies.plan import obstacles, services
from railcap_cli.studies.plan.result import Plan, Wishes, plan_of
from railcap_cli.studies.plan.study import asked_problem, with_few_sets, with_reasons
from railcap_cli.studies.spacing.works import MAX_SIDINGS, Work, upgrades

_WORK, _TRY_WORK, _PART_WORK, _TIES_WORK, _WAIT_WORK = 8000, 1500, 150, 2000, 3000
_TIE_BREAK = 1e-4
"""Of works that cost the same, those with fewer tracks are cheaper by this much for each."""

Choice = tuple[int, ...]
"""By station: which of its options is built. Option 0 is the station as it is."""


@dataclass(frozen=True)
class ServiceWorks:
    line: Line
    """As it is today."""
    plan: Plan
    """On the line with the works done; or if none will do, with every work done."""
    works: tuple[Work, ...]
    cost_bound: float | None
    """No works that cost less let the service run. None if no works were found."""

    @property
    def cost(self) -> float | None:
        return sum(work.cost for work in self.works) if self.plan.feasible else None

    @property
    def proved(self) -> bool:
        """Whether these works are the cheapest, or else that none will do."""
        if self.cost is None or self.cost_bound is None:
            return self.plan.proved
        return self.cost_bound >= self.cost - 1e-9


def study_service_works(
    line: Line, wishes: Wishes, max_sidings: int = MAX_SIDINGS, budget: Budget | None = None
) -> ServiceWorks:
    budget = budget or Budget()
    search = _WorksSearch(line, wishes, max_sidings, budget)
    found = search.cheapest()
    if found is None:
        plan = plan_of(search.problem(search.everything), search.tried(search.everything))
        return ServiceWorks(line, with_reasons(plan, budget), (), None)
    choice, draft = search.least_wait_among_equals(*found)
    problem = search.problem(choice)
    polished = best(problem, budget, budget.scaled(_WAIT_WORK), draft)
    plan = plan_of(problem, polished if polished.draft else Found(draft, 0))
    return ServiceWorks(line, with_few_sets(plan, budget), search.works(choice), search.bound)


class _WorksSearch:
    def __init__(self, line: Line, wishes: Wishes, max_sidings: int, budget: Budget) -> None:
        self.line = line
        self.budget = budget
        asked = asked_problem(line, wishes)
        self.asked = replace(asked, service=obstacles.with_slack(asked.service, wishes.slack_s))
        stations = range(len(line.stations))
        self.options = [upgrades(line, index, max_sidings, is_crowded=True) for index in stations]
        self.nothing = (0,) * len(stations)
        self.everything = tuple(len(options) - 1 for options in self.options)
        services.refuse_if_too_large(self.problem(self.everything))
        self.bound = 0.0
        self._is_sure = True
        """Whether every demand so far rests on a proof."""
        self._tried: dict[Choice, Found] = {}
        self.program = Program()
        self._builds = [
            [self.program.binary(self._price(index, each)) for each in options]
            for index, options in enumerate(self.options)
        ]
        """By station and option."""
        for variables in self._builds:
            self.program.require([(variable, 1) for variable in variables], 1, 1)

    def _price(self, index: int, station: Station) -> float:
        work = Work.of(self.line, index, station)
        return work.cost + _TIE_BREAK * work.new_tracks

    def works(self, choice: Choice) -> tuple[Work, ...]:
        chosen = ((index, option) for index, option in enumerate(choice) if option)
        return tuple(Work.of(self.line, index, self.options[index][n]) for index, n in chosen)

    def _cost(self, choice: Choice) -> float:
        return sum(self._price(work.station, work.after) for work in self.works(choice))

    def problem(self, choice: Choice) -> Problem:
        stations = tuple(options[n] for options, n in zip(self.options, choice, strict=True))
        railway = Railway(replace(self.line, stations=stations), planned=True)
        return replace(self.asked, railway=railway, crowded={})

    def tried(self, choice: Choice) -> Found:
        if choice not in self._tried:
            work = self.budget.scaled(_TRY_WORK)
            self._tried[choice] = any_draft(self.problem(choice), self.budget, work)
        return self._tried[choice]

    def cheapest(self) -> tuple[Choice, Draft] | None:
        if draft := self.tried(self.nothing).draft:
            return self.nothing, draft
        if math.isinf(self.tried(self.everything).bound):
            return None
        ends_at = self.budget.work + self.budget.scaled(_WORK)
        choice: Choice | None = self.nothing
        while choice and self.budget.work < ends_at and not self.budget.is_spent:
            cost = sum(work.cost for work in self.works(choice))
            self.bound = cost if self._is_sure else self.bound
            self.budget.progress(f"Trying works that cost {cost:g}")
            if draft := self._build_or_learn(choice):
                return choice, draft
            choice = self._next()
        return self._pruned(choice or self.nothing)

    def least_wait_among_equals(self, choice: Choice, draft: Draft) -> tuple[Choice, Draft]:
        """Other works may cost the same, and make the trains wait less."""
        ends_at = self.budget.work + self.budget.scaled(_TIES_WORK)
        cost = self._cost(choice) + _TIE_BREAK / 2
        rival: Choice | None = choice
        least_wait = math.inf
        while rival and rival != self.nothing and self._cost(rival) <= cost:
            if seed := self._build_or_learn(rival):
                timed = best(self.problem(rival), self.budget, _TRY_WORK / 2, seed).draft or seed
                if timed.wait < least_wait:
                    choice, draft, least_wait = rival, timed, timed.wait
                built = [(self._builds[index][option], 1) for index, option in enumerate(rival)]
                self.program.require(built, most=len(built) - 1)
            if not least_wait or self.budget.work > ends_at or self.budget.is_spent:
                break
            rival = self._next()
        return choice, draft

    def _next(self) -> Choice | None:
        """The cheapest works that meet every demand so far."""
        solution = self.program.solve(self.budget, nodes=100_000)
        self._is_sure &= solution.status != "feasible"
        if not solution.is_found:
            return None
        return tuple(int(solution.values[variables].argmax()) for variables in self._builds)

    def _build_or_learn(self, choice: Choice) -> Draft | None:
        """A timetable with these works; or failing that, demands that rule them out."""
        found = self.tried(choice)
        if found.draft:
            return found.draft
        for reaches in obstacles.parts(self.problem(choice)):
            blocked = [reach for reach in reaches if self._is_blocked(choice, reach)]
            for reach in blocked:
                self._demand_more_than(self._most_in_vain(choice, reach), reach)
            if blocked:
                return None
        self._is_sure &= math.isinf(found.bound)
        self._demand_more_than(choice, WHOLE_LINE)
        return None

    def _is_blocked(self, choice: Choice, reach: Reach) -> bool:
        part = replace(self.problem(choice), reach=reach)
        return math.isinf(any_draft(part, self.budget, _PART_WORK).bound)

    def _stations_in(self, reach: Reach) -> range:
        return range((reach.low + 1) // 2, min(reach.high // 2 + 1, len(self.options)))

    def _most_in_vain(self, choice: Choice, reach: Reach) -> Choice:
        """These works and as many more as can be done, with a part of the line still blocked."""
        for index in self._stations_in(reach):
            more = _with(choice, index, self.everything[index])
            if more != choice and self._is_blocked(more, reach):
                choice = more
        return choice

    def _demand_more_than(self, choice: Choice, reach: Reach) -> None:
        """Some station of a part must get a track that these works do not give it."""
        helps = [
            (self._builds[index][option], 1)
            for index in self._stations_in(reach)
            for option in range(len(self.options[index]))
            if not self._is_within(index, option, choice[index])
        ]
        self.program.require(helps, least=1)

    def _is_within(self, index: int, option: int, other: int) -> bool:
        """Whether one option for a station offers nothing that another does not."""
        offers = (self._offers(index, self.options[index][each]) for each in (option, other))
        return all(one <= two for one, two in zip(*offers, strict=True))

    def _offers(self, index: int, station: Station) -> Sequence[int]:
        tracks = station_tracks(station, self.line.tracks_at(index))
        return tracks.down, tracks.up, tracks.total, *tracks.overtaking, station.platforms or 0

    def _pruned(self, likely: Choice) -> tuple[Choice, Draft] | None:
        """When the work runs out: build everything, and take away what can be spared."""
        choice = self.everything
        if not self.tried(choice).draft:
            return None
        # What the last cheap works had is the last to go.
        for index in sorted(range(len(choice)), key=lambda index: likely[index] > 0):
            cheaper = self._cheaper_at(choice, index)
            choice = next((each for each in cheaper if self.tried(each).draft), choice)
        draft = self.tried(choice).draft
        return (choice, draft) if draft else None

    def _cheaper_at(self, choice: Choice, index: int) -> Iterator[Choice]:
        rivals = (_with(choice, index, option) for option in range(len(self.options[index])))
        for rival in sorted(rivals, key=self._cost):
            if self._cost(rival) < self._cost(choice) and not self.budget.is_spent:
                yield rival


def _with(choice: Choice, index: int, option: int) -> Choice:
    return (*choice[:index], option, *choice[index + 1 :])
