"""The view of a timetable's check."""

from collections.abc import Iterator
from typing import Any

from railcap_cli.checking.compression import CEILINGS, Occupancy
from railcap_cli.checking.finding import Finding
from railcap_cli.render import phrases
from railcap_cli.render.capacity_data import summary_data
from railcap_cli.render.findings import verdict
from railcap_cli.render.view import UNKNOWN, Column, Table, Text, View, bar, fixed, numeric, percent
from railcap_cli.studies.check import Check
from railcap_cli.timetable.model import clock

_FIELDS = (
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
)


def check_view(result: Check, most_listed: int = 50) -> View:
    findings = [_finding_data(finding) for finding in result.findings]
    blocks: list[Table | Text] = [_findings_table(result, most_listed)] if findings else []
    return View(
        title=f"{result.timetable.source} on {result.capacity.line.name}",
        answer=[("Result", verdict(result)), *_summary(result)],
        blocks=[*blocks, _occupancy_table(result), _class_table(result)],
        data=_data(result, findings),
        records=[finding | {"trains": " ".join(finding["trains"])} for finding in findings],
        warnings=result.warnings,
        fields=_FIELDS,
    )


def _summary(result: Check) -> Iterator[tuple[str, str]]:
    line, busiest = result.capacity.line, max(result.occupancy, key=lambda section: section.peak)
    where = line.span(busiest.start, busiest.end)
    yield (
        "Busiest",
        f"{where}: {percent(busiest.peak)} of its peak hour, {percent(busiest.day)} of the day",
    )
    gaps = f"; its gaps look {result.gaps.pattern}" if result.gaps else ""
    binds = f" ({result.capacity.binding.name})" if result.capacity.binding else ""
    yield "Formulas", f"it uses {percent(result.capacity.utilisation)} of capacity{binds}{gaps}"


def _findings_table(result: Check, most: int) -> Table:
    listed, more = result.findings[:most], len(result.findings) - most
    return Table(
        "Findings",
        [Column("Severity"), Column("Rule"), *numeric("Line", "Time"), Column("What happens")],
        [
            [
                f.severity,
                f.rule,
                str(f.row or UNKNOWN),
                UNKNOWN if f.time_s is None else clock(f.time_s),
                f.message,
            ]
            for f in listed
        ],
        frozenset(index for index, finding in enumerate(listed) if result.fails(finding)),
        f"{more:,} more are not shown; --format csv lists them all." if more > 0 else "",
    )


def _changes(result: Check) -> list[tuple[float, float] | None]:
    if result.baseline is None:
        return [None] * len(result.occupancy)
    pairs = zip(result.occupancy, result.baseline.occupancy, strict=True)
    return [(new.peak - old.peak, new.day - old.day) for new, old in pairs]


def _occupancy_table(result: Check) -> Table:
    line = result.capacity.line
    hour, day = CEILINGS[line.traffic]
    changes = numeric("Peak change", "Day change") if result.baseline else []
    return Table(
        "Occupancy by compression, after UIC 406",
        [
            Column("Section"),
            Column("Way"),
            *numeric("Trains", "Peak hour", "From", "Day"),
            *changes,
        ],
        [
            [
                line.span(section.start, section.end),
                section.direction,
                str(section.trains),
                f"{percent(section.peak)} {bar(section.peak)}",
                UNKNOWN if section.peak_start_s is None else clock(section.peak_start_s)[:5],
                percent(section.day),
                *(f"{100 * points:+.1f}" for points in change or ()),
            ]
            for section, change in zip(result.occupancy, _changes(result), strict=True)
        ],
        frozenset(
            i for i, s in enumerate(result.occupancy) if s.peak > hour + 1e-9 or s.day > day + 1e-9
        ),
        f"The ceilings for {line.traffic} traffic are {hour:.0%} of the peak hour and "
        f"{day:.0%} of the day." + " Changes are in points, from the baseline." * bool(changes),
    )


def _class_table(result: Check) -> Table:
    return Table(
        "Mean wait over a journey, by class",
        [Column("Class"), *numeric("Down", "Up", "Actual min", "Predicted min")],
        [
            [c.name, str(c.down), str(c.up), fixed(c.actual_wait_min), fixed(c.predicted_wait_min)]
            for c in result.classes
        ],
        note="Actual is the time beyond the class's run times and dwell. Predicted is for random "
        f"gaps. Capacity at this mix: {phrases.capacity_words(result.capacity)}.",
    )


def _finding_data(finding: Finding) -> dict[str, Any]:
    time = None if finding.time_s is None else clock(finding.time_s)
    values = finding.rule, finding.severity, finding.trains, finding.where, time, finding.message
    extras = finding.short_s, finding.shift_s, finding.estimated, finding.row
    return dict(zip(_FIELDS, (*values, *extras), strict=True))


def _data(result: Check, findings: list[dict[str, Any]]) -> dict[str, Any]:
    names, gaps = result.capacity.line.station_names.names, result.gaps

    def occupancy(section: Occupancy, change: tuple[float, float] | None) -> dict[str, Any]:
        return {
            "from": names[section.start],
            "to": names[section.end],
            "direction": section.direction,
            "peak": section.peak,
            "day": section.day,
            "peak_from": None if section.peak_start_s is None else clock(section.peak_start_s),
            "trains": section.trains,
            **(dict(zip(("peak_change", "day_change"), change, strict=True)) if change else {}),
        }

    return {
        "command": "check",
        "line": result.capacity.line.name,
        "timetable": result.timetable.source,
        "passed": result.passed,
        "failed_gates": [
            {"gate": flag, "message": why} for flag, why in result.failed_gates.items()
        ],
        "complete": not result.unfinished,
        "trains": {way: sum(getattr(c, way) for c in result.classes) for way in ("down", "up")},
        "findings": findings,
        "baseline_findings": [_finding_data(finding) for finding in result.known],
        "occupancy": list(map(occupancy, result.occupancy, _changes(result))),
        **summary_data(result.capacity),
        "gaps": gaps
        and {"pattern": gaps.pattern, "unevenness": gaps.unevenness, "hourly": gaps.hourly},
        "classes": [vars(record) for record in result.classes],
    }
