"""A check's verdict and findings: in words, and as a report for CI."""

import math

from railcap_cli.checking.finding import ERROR, RULES, WARNING, Finding
from railcap_cli.render.ci import CiReport, Remark, gate_remark
from railcap_cli.studies.check import Check


def _plural(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number != 1)}"


def tally(result: Check) -> str:
    """Count the findings in words."""
    new = "new " * (result.baseline is not None)
    counts = [_plural(result.count(severity), new + severity) for severity in (ERROR, WARNING)]
    text = f"{' and '.join(counts)} in {_plural(len(result.timetable.names), 'train')}"
    known = f"; {len(result.known)} also in the baseline" if result.known else ""
    return f"{'at least ' if result.unfinished else ''}{text}{known}"


def verdict(result: Check) -> str:
    gates = "".join(f"{flag} is not met; " for flag in result.failed_gates)
    return f"{'PASSES' if result.passed else 'FAILS'}: {gates}{tally(result)}"


def by_cause(result: Check) -> list[tuple[Finding, ...]]:
    """Group the findings that repeat one cause, in the order of the findings table's rows."""
    groups: dict[object, list[Finding]] = {}
    for finding in result.findings:
        cause = finding.rule, finding.severity, finding.where, finding.short_s
        groups.setdefault(cause, []).append(finding)
    return [tuple(group) for group in groups.values()]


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
    return Remark(
        rule=finding.rule,
        subject=", ".join((*finding.trains, finding.where)),
        message=finding.message,
        file=source,
        row=finding.row,
        severity=finding.severity,
        fails=fails,
        weight=gravity(finding),
    )


def gravity(finding: Finding) -> float:
    """Rank a finding by the seconds that it misses. A clash that has no such measure is worst."""
    if finding.short_s is not None:
        return finding.short_s
    return math.nextafter(math.inf, 0) if finding.trains else 0
