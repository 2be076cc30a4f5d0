"""Whether a timetable can run on a line."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.timetable.compression import CEILINGS, Occupancy, occupancies
from railcap_cli.timetable.conflicts import one_train
from railcap_cli.timetable.conflicts.between_trains import PairRules
from railcap_cli.timetable.conflicts.finding import ERROR, RULES, WARNING, Finding, Found
from railcap_cli.timetable.conflicts.sidings import sidings
from railcap_cli.timetable.model import DAY_S, Timetable, clock
from railcap_cli.timetable.passages import passages
from railcap_cli.timetable.regularity import Regularity, regularity
from railcap_cli.timetable.rules import Rules
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs, fill_in


@dataclass(frozen=True)
class Policy:
    tolerance_s: int = 0
    ignore: frozenset[str] = frozenset()
    max_occupancy: float | None = None
    strict: bool = False
    require: float | None = None
    max_utilisation: float | None = None


@dataclass(frozen=True)
class ClassRecord:
    name: str
    down: int
    up: int
    actual_wait_min: float | None
    """Its mean journey beyond its class's run times and dwell."""
    predicted_wait_min: float | None


@dataclass(frozen=True)
class Check:
    runs: Runs
    policy: Policy
    findings: tuple[Finding, ...]
    """Errors first, each kind in order of time. Against a baseline, only the new ones."""
    unfinished: tuple[str, ...]
    """The rules that have more findings than are listed."""
    occupancy: tuple[Occupancy, ...]
    capacity: Capacity
    """The line with the timetable's own counts."""
    gaps: Regularity | None
    classes: tuple[ClassRecord, ...]
    warnings: tuple[str, ...]
    baseline: "Check | None" = None
    known: tuple[Finding, ...] = ()
    """The findings that the baseline has too."""

    def count(self, severity: str) -> int:
        return sum(finding.severity == severity for finding in self.findings)

    def fails(self, finding: Finding) -> bool:
        return finding.severity == ERROR or self.policy.strict

    @property
    def failed_gates(self) -> dict[str, str]:
        """Why each gate on the line's capacity fails, by its flag."""
        line, trains, policy = self.capacity.line, self.capacity.trains, self.policy
        failures = {
            "--require": capacity_gates(line, trains, policy.require, None),
            "--max-utilisation": capacity_gates(line, trains, None, policy.max_utilisation),
        }
        return {flag: reasons[0] for flag, reasons in failures.items() if reasons}

    @property
    def passed(self) -> bool:
        return not (self.unfinished or self.failed_gates or any(map(self.fails, self.findings)))


def study_check(
    line: Line, timetable: Timetable, baseline: Timetable | None = None, *, policy: Policy
) -> Check:
    runs = fill_in(timetable, Rules(line))
    sections, tolerance = passages(runs), policy.tolerance_s
    occupancy, capacity = occupancies(runs, sections, tolerance), _own_capacity(runs)
    pairs = PairRules(runs, sections, tolerance)
    rules: dict[str, Callable[[], Found]] = {
        "headway": pairs.headway,
        "overtake": pairs.overtake,
        "opposing": pairs.opposing,
        "sidings": partial(sidings, runs, tolerance),
        "run-time": partial(one_train.run_time, runs, tolerance),
        "dwell": partial(one_train.dwell, runs, tolerance),
        "closure": partial(one_train.closure, runs, tolerance),
        "occupancy": lambda: Found(list(_crowded(line, occupancy, policy.max_occupancy))),
        "capacity": lambda: Found(list(_over_capacity(capacity))),
    }
    found = {rule: rules[rule]() for rule in RULES if rule not in policy.ignore}
    unfinished = tuple(rule for rule, result in found.items() if not result.complete)
    result = Check(
        runs=runs,
        policy=policy,
        findings=_ordered(finding for result in found.values() for finding in result.findings),
        unfinished=unfinished,
        occupancy=tuple(occupancy),
        capacity=capacity,
        gaps=gap_pattern(runs),
        classes=tuple(_class_records(runs, capacity)),
        warnings=(*line.warnings, *timetable.warnings, *_cautions(policy, unfinished)),
    )
    return (
        result if baseline is None else _against(result, study_check(line, baseline, policy=policy))
    )


def _ordered(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(
        sorted(findings, key=lambda f: (f.severity, not f.trains, (f.time_s or 0) % DAY_S))
    )


def _cautions(policy: Policy, unfinished: tuple[str, ...]) -> Iterator[str]:
    if unfinished:
        yield (
            f"There are too many findings to list for {', '.join(unfinished)}, so the check fails."
        )
    if policy.tolerance_s > 300:
        yield f"The tolerance is {policy.tolerance_s / 60:g} minutes. For seconds, write 30s."


def _against(result: Check, baseline: Check) -> Check:
    """A finding is new unless the baseline has it too, and as gravely."""
    old = {(finding.identity, finding.severity) for finding in baseline.findings}
    is_known = [
        bool(old & {(f.identity, f.severity), (f.identity, ERROR)}) for f in result.findings
    ]
    pairs = list(zip(result.findings, is_known, strict=True))
    new, known = tuple(f for f, seen in pairs if not seen), tuple(f for f, seen in pairs if seen)
    return replace(result, findings=new, known=known, baseline=baseline)


def _crowded(line: Line, sections: list[Occupancy], gate: float | None) -> Iterator[Finding]:
    hour_ceiling, day_ceiling = CEILINGS[line.traffic]
    for section in sections:
        most = max(section.peak, section.day) - 1e-9
        if section.overfull:
            severity, verdict = ERROR, "more than there is"
        elif gate is not None and most > gate:
            severity, verdict = ERROR, f"above the allowed {gate:.1%}"
        elif section.peak > hour_ceiling + 1e-9 or section.day > day_ceiling + 1e-9:
            severity, verdict = (
                WARNING,
                f"the ceilings are {hour_ceiling:.0%} and {day_ceiling:.0%}",
            )
        else:
            continue
        where, start = line.span(section.start, section.end), section.peak_start_s or 0
        text = (
            f"{where} is occupied for {section.peak:.1%} of the hour from {clock(start)[:5]} and "
            f"{section.day:.1%} of the day: {verdict}."
        )
        yield Finding("occupancy", severity, (), where, start, text, row=section.row)


def _own_capacity(runs: Runs) -> Capacity:
    """A class counts as many trains as it has on its busiest link, averaged over both ways."""
    line, visits = runs.rules.line, runs.leaving
    shape = len(line.classes), len(line.tracks)
    cells = runs.train_class[visits] * shape[1] + runs.link_after(visits)
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).max(axis=1) / 2
    pairs = zip(line.classes, (counts / counts.sum()).tolist(), strict=True)
    classes = tuple(replace(train, share=share) for train, share in pairs)
    return study_capacity(replace(line, classes=classes).with_trains(float(counts.sum())))


def _over_capacity(result: Capacity) -> Iterator[Finding]:
    limit = result.binding
    if limit and limit.trains is not None and (result.utilisation or 0) > 1 + 1e-9:
        text = (
            f"{limit.planned:.4g} trains a day each way run at {limit.where}, where the "
            f"{limit.name} "
            f"limit is {int(limit.trains + 1e-7)}. A well-built timetable can beat a formula, "
            "but has little room for delay."
        )
        yield Finding("capacity", WARNING, (), limit.where, None, text)


def gap_pattern(runs: Runs) -> Regularity | None:
    """Judged class by class and for all classes together; the more regular of the two counts."""
    visits = runs.leaving

    def judged(service: Array) -> Regularity | None:
        departures = []
        for number in np.unique(service):
            own = visits[service == number]
            busiest = np.bincount(runs.station[own], runs.known[own, DEPARTURE]).argmax()
            departures.append(runs.time[own[runs.station[own] == busiest], DEPARTURE])
        return regularity(departures, runs.rules.line.headway * 60)

    way = runs.way[visits]
    found = filter(None, (judged(runs.train_class[visits] * 2 + way), judged(way)))
    return min(found, key=lambda gaps: (gaps.pattern == "random", gaps.unevenness), default=None)


def _class_records(runs: Runs, capacity: Capacity) -> Iterator[ClassRecord]:
    journeys = runs.time[runs.last, ARRIVAL] - runs.time[runs.first, DEPARTURE]
    running, standing = np.add.reduceat(runs.least, runs.first).T
    supplements = np.array([train.supplement for train in runs.rules.line.classes])
    waits = (journeys - running * (1 + supplements[runs.timetable.train_class]) - standing) / 60
    for index, predicted in enumerate(capacity.classes):
        ways = [(runs.timetable.train_class == index) & (runs.direction == way) for way in (0, 1)]
        actual = max((float(waits[own].mean()) for own in ways if own.any()), default=None)
        down, up = (int(own.sum()) for own in ways)
        yield ClassRecord(predicted.name, down, up, actual, predicted.mean_wait_min)
