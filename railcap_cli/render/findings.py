"""A check's verdict and findings: in words, as a table, as data, and as a report for CI."""

import sys
from itertools import pairwise
from typing import Any

from railcap_cli.checking.finding import ERROR, RULES, WARNING, Finding
from railcap_cli.errors import quoted
from railcap_cli.render.ci import CiReport, Remark, gate_remark
from railcap_cli.render.view import UNKNOWN, Column, Table, count, numeric
from railcap_cli.studies.check import Check
from railcap_cli.timetable.model import clock, short_clock
from railcap_cli.timetable.seconds import DAY_S

FIELDS = (
    "rule",
    "severity",
    "trains",
    "where",
    "time",
    "message",
    "short_s",
    "shift_s",
    "estimated",
    "line",
    "sheet",
    "days",
)
_MOST_TIMES_LISTED = 6


def plural(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number != 1)}"


def tally(result: Check) -> str:
    """Count the findings in words."""
    new = "new " * (result.baseline is not None)
    counts = [plural(result.count(severity), new + severity) for severity in (ERROR, WARNING)]
    text = f"{' and '.join(counts)} in {plural(len(result.timetable.names), 'train')}"
    known = f"; {len(result.known)} also in the baseline" if result.known else ""
    return f"{'at least ' if result.unfinished else ''}{text}{known}"


def verdict(result: Check) -> str:
    gates = "".join(f"{flag} is not met; " for flag in result.failed_gates)
    return f"{'PASSES' if result.passed else 'FAILS'}: {gates}{tally(result)}"


def by_cause(result: Check) -> list[tuple[Finding, ...]]:
    """Group the findings that repeat one cause, in the order of the findings table's rows."""
    groups: dict[object, list[Finding]] = {}
    for finding in result.findings:
        groups.setdefault(finding.cause or finding, []).append(finding)
    return [tuple(group) for group in groups.values()]


def findings_table(result: Check) -> Table:
    """Give each cause one row, which describes its first finding and counts the others."""
    groups = by_cause(result)
    firsts = [group[0] for group in groups]
    has_sheets = any(finding.sheet for finding in firsts)
    has_repeats = len(groups) < len(result.findings)
    columns = [
        Column("Severity"),
        Column("Rule"),
        *[Column("Sheet")] * has_sheets,
        *numeric("File row", "Time", *["Count"] * has_repeats),
        Column("What happens"),
    ]
    rows = [
        [
            first.severity,
            first.rule,
            *[first.sheet] * has_sheets,
            str(first.row or UNKNOWN),
            UNKNOWN if first.time_s is None else clock(first.time_s),
            *[str(len(group))] * has_repeats,
            f"{first.message} {_again(group)}".strip(),
        ]
        for first, group in zip(firsts, groups, strict=True)
    ]
    return Table(
        "Findings",
        columns,
        rows,
        frozenset(index for index, first in enumerate(firsts) if result.fails(first)),
        "--format csv lists every repeat, with its trains." if has_repeats else "",
        importance=[_gravity(first) for first in firsts],
    )


def _again(group: tuple[Finding, ...]) -> str:
    """Say when a cause comes round again."""
    times = [finding.time_s % DAY_S for finding in group if finding.time_s is not None]
    if len(times) < 2:
        return ""
    steps = {later - earlier for earlier, later in pairwise(times)}
    if len(times) > 3 and len(steps) == 1 and times[1] > times[0]:
        return f"The same every {count(steps.pop() / 60)} min until {short_clock(times[-1])}."
    listed = ", ".join(map(short_clock, times[1:_MOST_TIMES_LISTED]))
    if len(times) <= _MOST_TIMES_LISTED:
        return f"The same at {listed}."
    more = len(times) - _MOST_TIMES_LISTED
    return f"The same at {listed} and {more:,} more until {short_clock(times[-1])}."


def finding_data(finding: Finding) -> dict[str, Any]:
    return {
        "rule": finding.rule,
        "severity": finding.severity,
        "trains": finding.trains,
        "where": finding.where,
        "time": None if finding.time_s is None else clock(finding.time_s),
        "message": finding.message,
        "short_s": finding.short_s,
        "shift_s": finding.shift_s,
        "estimated": finding.estimated,
        "line": finding.row,
        "sheet": finding.sheet or None,
        "days": finding.days or None,
    }


def check_report(result: Check) -> CiReport:
    source, line = result.timetable.source, result.capacity.line
    gates = [gate_remark(flag, text, line.source) for flag, text in result.failed_gates.items()]
    unfinished = [
        Remark(rule, "too many findings", f"There are too many {rule} findings to list.", source)
        for rule in result.unfinished
    ]
    findings = [_remark(finding, source, result.fails(finding)) for finding in result.findings]
    remarks = [*gates, *findings, *unfinished]
    return CiReport(
        "check", source, verdict(result), remarks, RULES, result.policy.ignore, result.warnings
    )


def _remark(finding: Finding, source: str, fails: bool) -> Remark:
    sheet = f"Sheet {quoted(finding.sheet)}: " if finding.sheet else ""
    return Remark(
        rule=finding.rule,
        subject=", ".join((*finding.trains, finding.where)),
        message=sheet + finding.message,
        file=source,
        row=finding.row,
        severity=finding.severity,
        fails=fails,
        weight=_gravity(finding),
        cause=finding.cause,
    )


def _gravity(finding: Finding) -> float:
    """Rank a finding by the seconds that it misses. A clash that has no such measure is worst."""
    if finding.short_s is not None:
        return finding.short_s
    return sys.maxsize if finding.trains else 0
