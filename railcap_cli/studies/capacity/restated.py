"""The formulas' result, restated for a built capacity: bottleneck, limits and working."""

from collections.abc import Iterator
from dataclasses import replace

from railcap_cli.studies.capacity.cycles import Figure
from railcap_cli.studies.capacity.explain import duration_words
from railcap_cli.studies.capacity.notes import listing
from railcap_cli.studies.capacity.result import Capacity, Explanation, Limit, Section
from railcap_cli.studies.plan.result import Plan

_SAME = 0.005
"""A built figure this near the formulas' differs only by its times being whole seconds."""
_SOURCE = "A built timetable; see `railcap plan --most` and docs/capacity.md"


def with_capacity(result: Capacity, figure: Figure) -> Capacity:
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
            own._replace(max_trains=own.max_trains * trains / result.trains)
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
        return section._replace(trains=built, limit=binding.name, binds=True)
    return section._replace(trains=max(section.trains, built), binds=False)


def _cycle_words(plan: Plan) -> str:
    trains = listing([f"{count} {name}" for name, count in trains_of(plan)])
    return f"a cycle of {trains} each way takes {duration_words(plan.cycle_min)}"


def _cause(result: Capacity, place: Limit, figure: Figure, trains: float) -> str:
    if result.binding and result.binding == place and abs(trains / result.trains - 1) < _SAME:
        return result.binding.cause
    if place.is_firm and (place.line_trains or 0) <= trains * (1 + _SAME):
        return "a built timetable reaches this bound"
    if figure.plan is None:
        return "the formulas leave least room here, and a built timetable carries less still"
    return f"the formulas leave least room here, and when built, {_cycle_words(figure.plan)}"


def _working(result: Capacity, figure: Figure, trains: float) -> Iterator[str]:
    cycle = result.shortest_cycle
    assert cycle and cycle.trains_per_day
    yield f"The formulas give {result.trains:.2f} trains a day"
    yield f"The shortest cycle built gives {cycle.trains_per_day:.2f}, of about this mix"
    if figure.plan and figure.alone:
        yield f"Built: {_cycle_words(figure.plan)}; and {listing(list(figure.alone))} alone"
        yield "N = what the day holds of the two, less a journey to change over, at most that"
    elif figure.plan:
        yield f"Built: {_cycle_words(figure.plan)}"
        yield "N = the least over the classes of (its paths a day ÷ its share), at most that"
    else:
        yield "N = the formulas' figure, cut by as much as they overrate that cycle"
    yield f"N = {trains:.2f} trains a day each way, with P = {result.line.day_min:g} min"


def trains_of(plan: Plan) -> tuple[tuple[str, int], ...]:
    classes, service = plan.line.classes, plan.service
    return tuple((classes[index].name, service.counts[index]) for index in service.classes)
