"""A regular pattern's capacity and waits, from timetables that are built for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railcap_cli.errors import InputError
from railcap_cli.line.model import Line
from railcap_cli.planning.cyclic.search import best
from railcap_cli.planning.solver import Budget
from railcap_cli.studies.capacity.cycles import Figure, capacity_figure, in_the_mix
from railcap_cli.studies.capacity.explain import duration_words
from railcap_cli.studies.capacity.notes import listing
from railcap_cli.studies.capacity.result import (
    BuiltService,
    Capacity,
    Explanation,
    Limit,
    Section,
    ShortestCycle,
)
from railcap_cli.studies.limits.figures import Figures
from railcap_cli.studies.limits.grouping import headline_class
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.plan.result import Plan
from railcap_cli.studies.plan.study import study_most, study_plan
from railcap_cli.studies.search.loop_choice import choose_loops

_WAIT_WORK = 700
_SAME = 0.005
"""A built figure this near the formulas' differs only by its times being whole seconds."""
_SOURCE = "A built timetable; see `railcap plan --most` and docs/capacity.md"


def with_built_figures(
    result: Capacity, budget: Budget, sets_capacity: bool, is_thorough: bool
) -> tuple[Capacity, Plan | None]:
    """The formulas' result with built figures in place of theirs, and the cycle that carries most.

    Unless it `sets_capacity`, only the waits are taken from them.
    """
    line = result.line
    try:
        most = study_most(line, budget=budget, brief=not is_thorough)
    except InputError as error:
        return _with_warning(result, f"No timetable was built: {error.problems[0].cause}."), None
    planned, service = _planned_service(line, most, budget)
    result = replace(result, shortest_cycle=_shortest_cycle(most), service=service)
    if not sets_capacity:
        return result, most
    figure = capacity_figure(line, most, _formula_capacity, budget)
    if figure is None:
        return _with_warning(result, _unconfirmed(most)), most
    if planned and planned.feasible and most.most:
        trains = min(in_the_mix(line, planned.service), most.most.bound)
        figure = max(figure, Figure(trains, planned), key=lambda own: round(own.trains, 6))
    return _with_capacity(result, figure), figure.plan or most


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


def _trains_of(plan: Plan) -> tuple[tuple[str, int], ...]:
    classes, service = plan.line.classes, plan.service
    return tuple((classes[index].name, service.counts[index]) for index in service.classes)


def _shortest_cycle(most: Plan) -> ShortestCycle:
    assert most.most
    return ShortestCycle(
        trains=_trains_of(most),
        cycle_min=most.cycle_min if most.feasible else None,
        trains_per_day=most.most.trains_per_day if most.feasible else None,
        bound=most.most.bound,
        proved=most.proved,
    )


def _planned_service(line: Line, most: Plan, budget: Budget) -> tuple[Plan | None, BuiltService]:
    """The timetable whose waits are given: nearest the plan, or without one the shortest cycle."""
    if line.planned_trains_per_day is None:
        return None, _built_service(_with_least_wait(most, budget))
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
    return replace(most, draft=found.draft) if is_better else most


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


def _with_capacity(result: Capacity, figure: Figure) -> Capacity:
    """A hard bound or a cap on waiting still holds. The formulas' estimates give way."""
    tightest = result.binding
    assert tightest
    firm = [limit for limit in result.limits if limit.counts and limit.is_firm]
    trains = min(figure.trains, *(limit.line_trains or 0 for limit in firm))
    if figure.plan:
        warnings = tuple(text for text in result.warnings if text not in result.unsettled)
        result = replace(result, is_built=True, warnings=warnings, unsettled=())
    if abs(trains / result.trains - 1) < 1e-9:
        return result
    reached = [limit for limit in firm if (limit.line_trains or 0) <= trains * (1 + _SAME)]
    place = min(reached, key=lambda limit: limit.line_trains or 0, default=tightest)
    binding = _built_limit(place, trains, _cause(result, place, figure, trains), bool(reached))
    limits = [replace(limit, counts=limit.counts and limit.is_firm) for limit in result.limits]
    return replace(
        result,
        trains=trains,
        binding=binding,
        limits=tuple(limits if binding in limits else [binding, *limits]),
        sections=tuple(_section(section, result, binding) for section in result.sections),
        classes=tuple(
            replace(own, max_trains=own.max_trains * trains / result.trains)
            for own in result.classes
        ),
        explanation=Explanation(binding.cause, _SOURCE, tuple(_working(result, figure, trains))),
    )


def _built_limit(place: Limit, trains: float, cause: str, keeps_name: bool) -> Limit:
    if keeps_name and abs((place.line_trains or 0) / trains - 1) < 1e-9:
        return replace(place, cause=cause)
    fraction = (place.trains or 0) / (place.line_trains or 1)
    name = place.name if keeps_name else "regular"
    return replace(place, name=name, trains=trains * fraction, line_trains=trains, cause=cause)


def _section(section: Section, result: Capacity, binding: Limit) -> Section:
    """Every section carries at least what was built, and the bottleneck's no more."""
    built = (binding.line_trains or 0) * section.fraction
    low, high = sorted((section.start, section.end))
    is_there = low <= min(binding.start, binding.end) and max(binding.start, binding.end) <= high
    is_same_place = binding.where == (result.binding and result.binding.where)
    binds = section.binds if is_same_place else is_there
    if binds:
        return replace(section, trains=built, limit=binding.name, binds=True)
    return replace(section, trains=max(section.trains, built), binds=False)


def _cycle_words(plan: Plan) -> str:
    trains = listing([f"{count} {name}" for name, count in _trains_of(plan)])
    return f"a cycle of {trains} each way takes {duration_words(plan.cycle_min)}"


def _cause(result: Capacity, place: Limit, figure: Figure, trains: float) -> str:
    if result.binding and result.binding == place and abs(trains / result.trains - 1) < _SAME:
        return result.binding.cause
    if place.is_firm and (place.line_trains or 0) <= trains * (1 + _SAME):
        return "a built timetable reaches this bound"
    if figure.plan is None:
        return "the tightest place, though a built timetable carries less than the formulas say"
    return f"the tightest place. Over the whole line, {_cycle_words(figure.plan)}"


def _working(result: Capacity, figure: Figure, trains: float) -> Iterator[str]:
    cycle = result.shortest_cycle
    assert cycle and cycle.trains_per_day
    yield f"The formulas give {result.trains:.2f} trains a day"
    yield f"The shortest cycle built gives {cycle.trains_per_day:.2f}, of about this mix"
    if figure.plan:
        yield f"Built: {_cycle_words(figure.plan)}"
        yield "N = the least over the classes of (its paths a day ÷ its share), at most that"
    else:
        yield "N = the formulas' figure, cut by as much as they overrate that cycle, at most that"
    yield f"N = {trains:.2f} trains a day each way, with P = {result.line.day_min:g} min"
