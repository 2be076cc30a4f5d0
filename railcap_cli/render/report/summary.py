"""The report's opening: the verdict, the peak, the bottleneck and the cheapest cure."""

import math

from railcap_cli.checking.compression import CEILINGS
from railcap_cli.checking.finding import ERROR
from railcap_cli.render import phrases
from railcap_cli.render.findings import tally
from railcap_cli.render.spacing import work_words
from railcap_cli.render.view import capacity, count, fixed, percent
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.check import Check
from railcap_cli.studies.report import Report
from railcap_cli.studies.spacing.planner import Rung
from railcap_cli.studies.spacing.study import Spacing
from railcap_cli.timetable.model import clock

_NAMED_WORKS = 3
_NOISE = 1e-9


def summary(result: Report) -> list[tuple[str, str]]:
    checked = result.check
    lines = [("Verdict", _timetable_verdict(checked) if checked else _verdict(result.capacity))]
    if checked:
        lines += [("Peak hour", _peak(checked)), ("Whole day", _day(result.capacity))]
    else:
        lines += [("Capacity", _day(result.capacity)), ("Peak hour", _no_peak(result.capacity))]
    return [
        *lines,
        ("Bottleneck", f"{phrases.binding_words(result.capacity)}."),
        ("Cheapest cure", _cure(result.upgrades) + _without_building(result.upgrades)),
    ]


def fails(result: Report) -> bool:
    if result.check:
        return not result.check.passed
    return (result.capacity.utilisation or 0) > 1 + _NOISE


def _verdict(result: Capacity) -> str:
    if result.planned is None or result.utilisation is None:
        return "No service is planned, so there is only the capacity to report."
    fits = "do not fit" if result.utilisation > 1 + _NOISE else "fit"
    return f"The {count(result.planned)} planned trains a day each way {fits}."


def _timetable_verdict(checked: Check) -> str:
    if checked.count(ERROR) or not checked.passed:
        return f"The timetable cannot run as written: {tally(checked)}."
    return f"The timetable can run: {tally(checked)}."


def _peak(checked: Check) -> str:
    line, busiest = checked.capacity.line, max(checked.occupancy, key=lambda each: each.peak)
    ceiling = CEILINGS[line.traffic][0]
    start = clock(busiest.peak_start_s or 0)[:5]
    if busiest.peak > ceiling + _NOISE:
        judgement = f"above the {ceiling:.0%} that UIC 406 advises, so delays will spread"
    else:
        judgement = f"within the {ceiling:.0%} that UIC 406 advises"
    where = line.span(busiest.start, busiest.end)
    return f"{where} is occupied for {percent(busiest.peak)} of the hour from {start}, {judgement}."


def _no_peak(result: Capacity) -> str:
    hourly = result.trains * 60 / result.line.day_min
    if math.isinf(hourly):
        return "It is not known without a timetable."
    most = fixed(math.floor(hourly * 10 + _NOISE) / 10)
    return f"It is not known without a timetable. The capacity is {most} trains an hour each way."


def _day(result: Capacity) -> str:
    if math.isinf(result.trains):
        return "No limit that counts applies to this line."
    routes = ", counting those that run part of it" * result.has_part_routes
    text = f"The line can carry {capacity(result.trains)} trains a day each way{routes}."
    if result.planned is None or result.utilisation is None:
        return text
    return f"{text} The {count(result.planned)} planned use {percent(result.utilisation)} of that."


def _cure(upgrades: Spacing) -> str:
    now = capacity(upgrades.before.trains)
    if upgrades.target is None:
        steps = [rung for rung in upgrades.ladder if rung.works]
        if not steps:
            return "No new loop or siding at a station would raise the capacity."
        return _works(steps[0], now)
    target = count(upgrades.target)
    if upgrades.plan is None:
        worst = min(upgrades.obstacles, key=lambda obstacle: obstacle.trains)
        return f"Works at stations cannot reach {target} a day: {worst.where} needs {worst.needs}."
    if not upgrades.plan.works:
        return f"Nothing need be built for {target} trains a day."
    return _works(upgrades.plan, now)


def _works(rung: Rung, now: str) -> str:
    if len(rung.works) > _NAMED_WORKS:
        works = f"Works at {len(rung.works)} stations"
    else:
        works = "; ".join(f"{work.after.name}: {work_words(work)}" for work in rung.works)
    gain = f"from {now} to {capacity(rung.trains)} trains a day"
    return f"{works}. For a cost of {count(rung.cost)}, that raises the capacity {gain}."


def _without_building(upgrades: Spacing) -> str:
    gains = [
        each for each in upgrades.operating if (each.trains or 0) >= upgrades.before.trains + 1
    ]
    if not gains:
        return ""
    best = max(gains, key=lambda change: change.trains or 0)
    change = best.description[0].lower() + best.description[1:]
    return f" With no new track, {change} for {capacity(best.trains)} a day."
