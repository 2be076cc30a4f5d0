"""Which programs to solve: the whole if it is small, or else a few trains or stations at a time.

Only a program without pins gives a bound. So do the parts of a problem: its two directions, and
stretches of the line that share no station.
"""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from railcap_cli.operations.layout import DOWN, WAYS
from railcap_cli.planning.cyclic.model import Found, Model, is_exact
from railcap_cli.planning.cyclic.problem import WHOLE_LINE, Draft, Path, Problem, Reach
from railcap_cli.planning.cyclic.termini import train_sets
from railcap_cli.planning.cyclic.timing import Costs, Pins
from railcap_cli.planning.solver import Budget

_TINY, _SMALL, _MIDDLING = 30, 55, 150
"""A program with this many whole numbers is tried whole: at once, or once there is a draft."""
_STEP_WORK = 120
"""The work that one small program may take."""
_PART_SECTIONS = 4
_FEW_PATHS = 12


def best(problem: Problem, budget: Budget, work: float, seed: Draft | None = None) -> Found:
    """The best draft that so much work finds, and a true bound.

    A `seed` is a draft of the same paths, perhaps in another cycle, whose orders are tried first.
    A first draft for many trains may take more than `work`.
    """
    if is_exact(problem):
        return _Search(problem, budget, work).run(seed)
    draft = _Search(problem, budget, 0.7 * work).run(seed).draft
    if is_proved(problem, Found(draft, problem.least_cost)):
        return Found(draft, problem.least_cost)
    relaxed = replace(problem, is_relaxed=True, crowded={})
    return Found(draft, _Search(relaxed, budget, 0.3 * work).bound_below(draft))


def any_draft(problem: Problem, budget: Budget, work: float) -> Found:
    """Like `best`, but content with the first draft that it finds."""
    found = _Search(problem, budget, work, is_content=True).run(None)
    if found.draft or is_exact(problem):
        return Found(found.draft, problem.least_cost if found.draft else found.bound)
    relaxed = replace(problem, is_relaxed=True, crowded={})
    return Found(None, _Search(relaxed, budget, work / 2, is_content=True).bound_below(None))


def bound(problem: Problem, budget: Budget, work: float) -> float:
    """A cost that no timetable is below, from one program."""
    if budget.is_spent:
        return problem.least_cost
    relaxed = problem if is_exact(problem) else replace(problem, is_relaxed=True, crowded={})
    model = Model(relaxed, relaxed.paths, Pins(), Costs())
    budget.work += model.work_to_build
    return model.solve(budget, work).bound


def is_proved(problem: Problem, found: Found) -> bool:
    """Whether the draft meets the bound, or the bound shows that there is none."""
    if found.draft is None:
        return math.isinf(found.bound)
    return problem.cost(found.draft) - found.bound < 0.95 * problem.resolution


def with_fewest_sets(problem: Problem, draft: Draft, budget: Budget, work: float) -> Draft:
    """A draft that waits no more than this one, and needs as few train sets as can be found."""

    def sets(draft: Draft) -> int:
        return sum(train_sets(*problem.trains(draft)).values())

    for pins in (Pins([draft]), Pins()):
        model = Model(problem, problem.paths, pins, Costs(ceiling=draft.wait))
        if not pins.drafts and model.choices > _SMALL:
            break
        model.seek_fewest_sets()
        rival = model.solve(budget, work / 2).draft
        if rival and rival.wait <= draft.wait and sets(rival) < sets(draft):
            draft = rival
    return draft


def cuts(problem: Problem, way: int = DOWN) -> list[int]:
    """The line's ends, and the stations between at which a train of one way can wait."""
    sections = problem.railway.layout.sections(way)
    return [0, *(last for _, last in sections)]


def spreading(problem: Problem) -> Iterator[tuple[Reach, list[Reach]]]:
    """The busiest section, and then one more at a time, towards the busiest that is left.

    With each come the two, three and four sections that end with the newest.
    """
    stations = cuts(problem, problem.ways[0])
    loads = [problem.load[first:last].max() for first, last in pairwise(stations)]
    first = last = loads.index(max(loads))
    while (first, last) != (0, len(loads)):
        if first == last or max(loads[last:], default=-1) >= max(loads[:first], default=-1):
            last += 1
            newest = [(max(last - back, 0), last) for back in (2, 3, 4)]
        else:
            first -= 1
            newest = [(first, min(first + back, len(loads))) for back in (2, 3, 4)]
        low, high = Reach.between(stations[first], stations[last])
        # A terminus comes in with the section that leads to it.
        reach = Reach(low - (first == 0), high + (last == len(loads)))
        yield reach, [Reach(2 * stations[one], 2 * stations[other]) for one, other in newest]


class _Search:
    def __init__(
        self, problem: Problem, budget: Budget, work: float, is_content: bool = False
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.work = work
        self.is_content = is_content
        """Whether any draft will do."""
        self.ends_at = budget.work + work
        self.draft: Draft | None = None
        self.bound = problem.least_cost
        self.random = random.Random(0)

    @property
    def found(self) -> Found:
        return Found(self.draft, self.bound)

    @property
    def is_settled(self) -> bool:
        if self.budget.is_spent or (self.is_content and self.draft):
            return True
        return is_proved(self.problem, self.found)

    @property
    def work_left(self) -> float:
        return self.ends_at - self.budget.work

    def run(self, seed: Draft | None) -> Found:
        if seed is not None:
            self._keep(self._solve(self.problem.paths, Pins([seed]), _STEP_WORK).draft)
        if not self._solve_each_way(seed):
            return self.found
        if self.problem.longest_s is None:
            self._first_draft_for_wait()
        else:
            self._first_draft_for_cycle()
        self._improve(0.15 * self.work_left)
        if not self.problem.is_narrowed:
            self._bound_by_tightest(max(0.4 * self.work_left, 0.2 * self.work))
        self._solve_whole(_MIDDLING, 0.5 * self.work_left)
        self._bound_by_parts(0.4 * self.work_left)
        self._improve(self.work_left)
        return self.found

    def _first_draft_for_wait(self) -> None:
        self._solve_whole(_SMALL, 0.25 * self.work, _STEP_WORK / 3)
        self._insert_all()
        if self.draft is None:
            self._bound_by_tightest(0.3 * self.work_left)
            if not self._solve_narrowed(0.6 * self.work_left):
                self._spread_from_busiest()

    def _first_draft_for_cycle(self) -> None:
        """The shortest cycle crowds every loop, and is set where the line is busiest."""
        self._solve_whole(_TINY if self._can_narrow else _SMALL, 0.4 * self.work)
        self._bound_by_tightest(0.1 * self.work, most_sections=1)
        if not self._solve_narrowed(0.6 * self.work_left):
            self._spread_from_busiest()
        if self.draft is None:
            self._insert_all()

    def bound_below(self, draft: Draft | None) -> float:
        """Seek only a bound, given a draft that is known to be possible."""
        self.draft = draft
        self._solve_whole(_MIDDLING, 0.6 * self.work)
        self._bound_by_tightest(0.5 * self.work_left)
        self._bound_by_parts(self.work_left)
        return self.bound

    def _model(
        self, paths: list[Path], pins: Pins, ceiling: float = math.inf, reach: Reach = WHOLE_LINE
    ) -> Model:
        problem = replace(self.problem, reach=reach.within(self.problem.reach))
        model = Model(problem, paths, pins, Costs(self.bound, ceiling))
        self.budget.work += model.work_to_build
        return model

    def _solve(self, paths: list[Path], pins: Pins, work: float) -> Found:
        return self._model(paths, pins).solve(self.budget, work, self.is_content)

    def _keep(self, draft: Draft | None) -> bool:
        """Keep a draft of every path unless it is worse, and say whether it is better."""
        cost = self.problem.cost
        if draft is None or (self.draft and cost(draft) > cost(self.draft)):
            return False
        is_better = self.draft is None or cost(draft) < cost(self.draft)
        self.draft = draft
        if self.problem.reach == WHOLE_LINE and self.problem.ways == WAYS:
            wait_min = draft.wait / 120 / self.problem.service.trains
            self.budget.progress(
                f"Best so far: a cycle of {draft.cycle_s / 60:.1f} min, "
                f"with {wait_min:.1f} min of waiting a train"
            )
        return is_better

    @property
    def _ceiling(self) -> float:
        """The most that a better draft can cost."""
        if self.draft is None:
            return math.inf
        return self.problem.cost(self.draft) - 0.9 * self.problem.resolution

    def _solve_whole(self, most_choices: int, work: float, or_else: float = 0) -> None:
        """A program with more choices gets only `or_else`, enough to show the impossible."""
        paths = self.problem.paths
        if self.is_settled or work <= 0 or len(paths) > 2 * _FEW_PATHS:
            return
        model = self._model(paths, Pins(), self._ceiling)
        if model.choices > most_choices:
            work = or_else
        if work:
            draft, bound = model.solve(self.budget, work, self.is_content)
            self.bound = max(self.bound, bound)
            self._keep(draft)

    def _solve_each_way(self, seed: Draft | None) -> bool:
        """Without single track the two directions meet only at stations, and often not at all.

        Returns whether there is any hope of a draft for both.
        """
        problem = self.problem
        is_apart = problem.ways == WAYS and not problem.railway.layout.is_single.any()
        if self.is_settled or not is_apart or len(problem.paths) <= 2:
            return True
        halves = []
        for way in WAYS:
            half = _Search(
                replace(problem, ways=(way,)), self.budget, 0.35 * self.work, self.is_content
            )
            if problem.longest_s is not None:
                half.bound = self.bound
            halves.append(half.run(seed))
            if problem.longest_s is not None or math.isinf(half.bound):
                self.bound = half.bound
            if self.is_settled or not half.draft:
                return self.draft is not None
        if problem.longest_s is None:
            self.bound = sum(half.bound for half in halves)
        drafts = [half.draft for half in halves if half.draft]
        self._keep(self._solve(problem.paths, Pins(drafts), 4 * _STEP_WORK).draft)
        return True

    def _bound_of(self, reach: Reach, work: float) -> float:
        model = self._model(self.problem.paths, Pins(), self._ceiling, reach)
        return model.solve(self.budget, work).bound

    @property
    def _can_narrow(self) -> bool:
        problem = self.problem
        has_loops = bool(problem.plain_loops.any())
        return has_loops and problem.service.trains > 1 and not problem.is_narrowed

    def _solve_narrowed(self, work: float) -> bool:
        """Search with one track of each plain loop for each direction, if that is a restriction."""
        if self.is_settled or not self._can_narrow:
            return False
        problem = replace(self.problem, is_narrowed=True)
        narrowed = _Search(problem, self.budget, work, self.is_content)
        narrowed.bound = self.bound
        self._keep(narrowed.run(self.draft).draft)
        return self.draft is not None

    def _bound_by_tightest(self, work: float, most_sections: int = 6) -> None:
        """No timetable of the line costs less than one of a few sections around its busiest."""
        ends_at = self.budget.work + work
        for reach, _ in islice(spreading(self.problem), most_sections):
            left = ends_at - self.budget.work
            if self.is_settled or left <= 0 or len(self.problem.paths) > 2 * _FEW_PATHS:
                return
            self.bound = max(self.bound, self._bound_of(reach, left))

    def _bound_by_parts(self, work: float) -> None:
        """Stretches that share no station each need their own waits, which add up."""
        if (
            self.is_settled
            or self.draft is None
            or len(self.problem.paths) > _FEW_PATHS
            or self.problem.is_narrowed
        ):
            return
        stations = cuts(self.problem, self.problem.ways[0])
        firsts = range(0, len(stations) - 1, _PART_SECTIONS)
        if len(firsts) < 2 or work < len(firsts) * _STEP_WORK / 4:
            return
        lasts = (min(first + _PART_SECTIONS, len(stations) - 1) for first in firsts)
        bounds = [
            self._bound_of(Reach.between(stations[first], stations[last]), work / len(firsts))
            for first, last in zip(firsts, lasts, strict=True)
        ]
        combined = sum(bounds) if self.problem.longest_s is None else max(bounds)
        self.bound = max(self.bound, min(combined, self.problem.cost(self.draft)))

    @property
    def _most_to_spread(self) -> int:
        return (
            _FEW_PATHS
            if self.problem.longest_s is not None
            else _FEW_PATHS // 2 * len(self.problem.ways)
        )

    def _spread_from_busiest(self) -> None:
        """Time the busiest section, and then ever more of the line around it."""
        paths = self.problem.paths
        is_wanted = self.draft is None or (
            self.problem.longest_s is not None and self.work_left > 0
        )
        if (
            self.is_settled
            or not is_wanted
            or self.problem.reach != WHOLE_LINE
            or len(paths) > self._most_to_spread
        ):
            return
        draft = None
        for reach, newest in spreading(self.problem):
            for tries, loose in enumerate(newest, start=1):
                model = self._model(paths, Pins([draft] if draft else [], loose), reach=reach)
                found = model.solve(self.budget, _STEP_WORK * tries, self.is_content)
                if found.draft or self.is_settled:
                    break
            if found.draft is None:
                return
            draft = found.draft
        self._keep(draft)

    def _insert_all(self) -> None:
        """Build a first draft a path at a time. One that finds no room goes first next time."""
        if self.is_settled or (self.draft and self.work_left < _STEP_WORK):
            return
        run = self.problem.railway.run
        order = sorted(
            self.problem.paths,
            key=lambda path: (-(run[DOWN, path.train_class] > 0).sum(), path[0], path.member),
        )
        ends_at = self.budget.work + max(0.6 * self.work_left, 2 * _STEP_WORK * len(order))
        for _ in range(len(order)):
            stuck = self._insert_in_turn(order, ends_at)
            if stuck is None or self.draft or self.is_settled or self.budget.work > ends_at:
                return
            order.sort(key=lambda path: path.train_class != stuck.train_class)
            if order[0].train_class == order[-1].train_class:
                return

    def _insert_in_turn(self, order: list[Path], ends_at: float) -> Path | None:
        """Returns the path that could not be placed, if there is one."""
        draft = None
        for count, path in enumerate(order, start=1):
            self.budget.progress(f"Placing train {count} of {len(order)}")
            for freed, work in self._ways_to_make_room(order[: count - 1]):
                pins = Pins([draft.without(freed)] if draft else [])
                found = self._solve(order[:count], pins, work)
                if math.isinf(found.bound) and len(freed) >= count - 2:
                    # With at most one path pinned, no order was.
                    self.bound = found.bound
                if found.draft or self.draft or self.is_settled or self.budget.work > ends_at:
                    break
            if found.draft is None:
                return path
            draft = found.draft
        self._keep(draft)
        return None

    def _ways_to_make_room(self, placed: list[Path]) -> Iterator[tuple[list[Path], float]]:
        """Ever more paths to move for a new one, each time with the work to spend."""
        yield [], _STEP_WORK
        for count in (1, 1, 2, 2, 3, 4):
            if count <= len(placed):
                yield self.random.sample(placed, count), _STEP_WORK * (1 + count)

    def _improve(self, work: float) -> None:
        """Search again the orders of a few paths, or those at a few stations, by turns.

        Each kind of neighbourhood grows while it is searched to the end in vain.
        """
        ends_at = self.budget.work + work
        paths = self.problem.paths
        stations = cuts(self.problem, self.problem.ways[0])
        sizes, largest = [1.0, 2.0], (len(paths) - 1, len(stations) - 1)
        kind = 0
        while self.draft and not self.is_settled and self.budget.work < ends_at:
            size = min(int(sizes[kind]), largest[kind])
            if kind == 0:
                pins = Pins([self.draft.without(self.random.sample(paths, size))])
            else:
                first = self.random.randrange(len(stations) - size)
                pins = Pins([self.draft], Reach(2 * stations[first], 2 * stations[first + size]))
            # Only some trains set the shortest cycle, so the others must be free to wander.
            may_tie = self.problem.longest_s is not None and self.random.random() < 0.3
            ceiling = self.problem.cost(self.draft) if may_tie else self._ceiling
            found = self._model(paths, pins, ceiling).solve(self.budget, _STEP_WORK * (1 + size))
            is_exhausted = is_proved(self.problem, Found(self.draft, found.bound))
            if is_exhausted and size == largest[kind]:
                self.bound = max(self.bound, found.bound)
            if not self._keep(found.draft):
                sizes[kind] = max(1, sizes[kind] + (0.35 if is_exhausted else -0.35))
            kind = 1 - kind
