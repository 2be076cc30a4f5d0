"""A draft that grows along the line: the busiest section first, and then its neighbours."""

import math
from collections.abc import Iterator

from railcap_cli.planning.cyclic.model import Model
from railcap_cli.planning.cyclic.problem import WHOLE_LINE, Draft, Problem, Reach
from railcap_cli.planning.cyclic.sections import from_busiest
from railcap_cli.planning.cyclic.standing import STEP_WORK, Standing
from railcap_cli.planning.cyclic.timing import Costs, Pins

_CORE_SECTIONS = 4
"""Until it has this many sections, every time of the draft may still move."""
_FEW_SECTIONS = 10
"""Until it has this many, that is tried too before the cycle is made longer by guess."""
_LONGER = 1.06, 1.1, 1.15, 1.25, 1.5


def spread_from_busiest(search: Standing) -> None:
    draft, so_far = None, WHOLE_LINE
    for sections, (reach, newest) in enumerate(from_busiest(search.problem), start=1):
        search.budget.progress(f"Timing section {sections}")
        tries = _tries(search, draft, so_far, reach, newest, sections)
        draft, so_far = next(filter(None, tries), None), reach
        if draft is None:
            return
    if draft:
        # Only a program of the whole line can show that the lanes of its parts agree.
        whole = search.model(search.problem.paths, Pins([draft]))
        search.keep(search.solve(whole, 4 * STEP_WORK).draft)


def _tries(
    search: Standing,
    draft: Draft | None,
    so_far: Reach,
    reach: Reach,
    newest: list[Reach],
    sections: int,
) -> Iterator[Draft | None]:
    """Ever costlier ways to carry a draft from the part that it covers over one more section."""
    problem = search.problem
    is_long = draft is not None and sections > _CORE_SECTIONS
    if draft and is_long:
        yield from _at_its_end(search, draft, so_far, reach, newest[::2])
    for tries, loose in enumerate(newest if sections <= _FEW_SECTIONS else (), start=1):
        yield _solve(search, problem.within(reach), Pins([draft] if draft else [], loose), tries)
    for longer in _LONGER if draft and problem.longest_s is not None else ():
        assert draft
        floor = math.ceil(draft.cycle_s * longer / problem.step_s) * problem.step_s
        if slower := _solve(search, problem.within(so_far), Pins([draft]), floor=floor):
            yield from _at_its_end(search, slower, so_far, reach, newest[:2])


def _at_its_end(
    search: Standing, draft: Draft, so_far: Reach, reach: Reach, newest: list[Reach]
) -> Iterator[Draft | None]:
    """Time the newest sections again in the same cycle, and hold every time behind them."""
    for loose in newest:
        if reach.high > so_far.high:
            held, moving = Reach(0, loose.low - 1), Reach(loose.low, reach.high)
        else:
            held, moving = Reach(loose.high + 1, WHOLE_LINE.high), Reach(reach.low, loose.high)
        part = search.problem.at_cycle(draft.cycle_s).within(reach).within(moving)
        yield _solve(search, part, Pins([draft], loose, held))


def _solve(
    search: Standing,
    problem: Problem,
    pins: Pins,
    steps: int = 1,
    floor: float = 0,
) -> Draft | None:
    if search.is_settled or search.is_far_over:
        return None
    model = Model(problem, problem.paths, pins, Costs(max(floor, search.bound)))
    search.budget.work += model.work_to_build
    # While the cycle is sought, the waits do not matter yet.
    any_will_do = search.is_content or search.problem.longest_s is not None
    return model.solve(search.budget, STEP_WORK * steps, any_will_do).draft
