"""A regular pattern's capacity and waits, from timetables that are built for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from railcap_cli.errors import InputError
from railcap_cli.line.model import Line
from railcap_cli.operations.layout import Layout
from railcap_cli.planning.cyclic.search import best
from railcap_cli.planning.solver import Budget
from railcap_cli.studies.capacity.cycles import Figure, capacity_figure, in_the_mix
from railcap_cli.studies.capacity.restated import trains_of, with_capacity
from railcap_cli.studies.capacity.result import (
    BuiltService,
    Capacity,
    ShortestCycle,
)
from railcap_cli.studies.limits.figures import Figures
from railcap_cli.studies.limits.grouping import headline_class
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.plan.result import Plan
from railcap_cli.studies.plan.services import fewest_in_mix
from railcap_cli.studies.plan.study import study_most, study_plan, with_shared_waits
from railcap_cli.studies.search.loop_choice import choose_loops

_WAIT_WORK = 700
_MANY_CROSSINGS, _MOST_CROSSINGS = 200, 400
"""Past the first, a brief search would spend its work in vain. Past the second, it is not brief."""
_TOO_LONG = (
    "The capacity is the formulas' and is not confirmed: this much single track takes a long "
    "search. --prove makes it."
)


def with_built_figures(
    result: Capacity, budget: Budget, sets_capacity: bool, is_thorough: bool
) -> tuple[Capacity, Plan | None]:
    """The formulas' result with built figures in place of theirs, and the cycle that carries most.

    Unless it `sets_capacity`, only the waits are taken from them.
    """
    line = result.line
    crossings = 0 if is_thorough or budget.effort == "thorough" else _crossings(line)
    with _hurried(budget, crossings > _MANY_CROSSINGS):
        if crossings > _MOST_CROSSINGS and line.planned_trains_per_day is not None:
            _, service = _planned_service(line, budget)
            return _with_warning(replace(result, service=service), _TOO_LONG), None
        return _built(result, budget, sets_capacity, is_thorough)


def _crossings(line: Line) -> int:
    """The shortest cycle's down trains, times its up trains, times the single-track sections."""
    layout = Layout(line)
    sections = len(set(layout.single_section_of_link[layout.is_single].tolist()))
    return sum(fewest_in_mix(line)) ** 2 * sections


@contextmanager
def _hurried(budget: Budget, is_hurried: bool) -> Iterator[None]:
    effort = budget.effort
    if is_hurried:
        budget.effort = "quick"
    try:
        yield
    finally:
        budget.effort = effort


def _built(
    result: Capacity, budget: Budget, sets_capacity: bool, is_thorough: bool
) -> tuple[Capacity, Plan | None]:
    line = result.line
    try:
        most = study_most(line, budget=budget, brief=not is_thorough)
    except InputError as error:
        return _with_warning(result, f"No timetable was built: {error.problems[0].cause}."), None
    if line.planned_trains_per_day is None:
        planned, service = None, _built_service(_with_least_wait(most, budget))
    else:
        planned, service = _planned_service(line, budget)
    result = replace(result, shortest_cycle=_shortest_cycle(most), service=service)
    if not sets_capacity:
        return result, most
    figure = capacity_figure(line, most, _formula_capacity, budget)
    if figure is None:
        return _with_warning(result, _unconfirmed(most)), most
    if planned and planned.feasible and most.most:
        trains = min(in_the_mix(line, planned.service), most.most.bound)
        figure = max(figure, Figure(trains, planned), key=lambda own: round(own.trains, 6))
    return with_capacity(result, figure), figure.plan or most


def _formula_capacity(line: Line) -> float:
    return float(choose_loops(LineModel(line))[0].capacity[0])


def _with_warning(result: Capacity, warning: str) -> Capacity:
    return replace(result, warnings=(*result.warnings, warning))


def _unconfirmed(most: Plan) -> str:
    found = "no cycle"
    if most.feasible and most.most:
        found = f"a cycle of only {int(most.most.trains_per_day)} trains a day"
    return (
        f"The capacity is the formulas' and is not confirmed: the search found {found}. "
        "`railcap plan --most --effort thorough` tries harder, and says what stands in the way."
    )


def _shortest_cycle(most: Plan) -> ShortestCycle:
    assert most.most
    return ShortestCycle(
        trains=trains_of(most),
        cycle_min=most.cycle_min if most.feasible else None,
        trains_per_day=most.most.trains_per_day if most.feasible else None,
        bound=most.most.bound,
        proved=most.proved,
    )


def _planned_service(line: Line, budget: Budget) -> tuple[Plan | None, BuiltService]:
    """The timetable of the clock-face service nearest the plan."""
    try:
        plan = study_plan(line, budget=budget, brief=True)
    except InputError as error:
        return None, BuiltService(words=None, feasible=None, refusal=error.problems[0].cause)
    return plan, _built_service(plan)


def _with_least_wait(most: Plan, budget: Budget) -> Plan:
    if most.draft is None:
        return most
    found = best(most.problem, budget, budget.scaled(_WAIT_WORK), most.draft)
    is_better = found.draft and found.draft.wait < most.draft.wait
    return with_shared_waits(replace(most, draft=found.draft) if is_better else most, budget)


def _built_service(plan: Plan) -> BuiltService:
    line = plan.line
    if not plan.feasible:
        return BuiltService(plan.service_words, plan.feasible)
    waits = {own.name: (own.wait_down_min, own.wait_up_min) for own in plan.classes}
    worse = np.array([[max(waits.get(train.name, [0])) for train in line.classes]])
    figures = Figures.of(line)
    running = replace(figures, share=figures.share * (np.array(plan.service.counts) > 0))
    return BuiltService(
        words=plan.service_words,
        feasible=True,
        cycle_min=plan.cycle_min,
        is_even=plan.is_even,
        even_is_possible=plan.even_is_possible,
        waits_min=waits,
        headline=line.classes[headline_class(line, running, worse)[0]].name,
        left_out=plan.left_out,
    )
