"""A check's occupancy by section: as a table, as JSON, and as rows of CSV."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from railcap_cli.checking.compression import CEILINGS, Occupancy
from railcap_cli.line.model import Line
from railcap_cli.render.view import UNKNOWN, Column, Table, bar, numeric, percent
from railcap_cli.timetable.model import clock, short_clock
from railcap_cli.timetable.seconds import HOUR_S

if TYPE_CHECKING:
    from railcap_cli.studies.check import Check

CSV_FIELDS = ("direction", "section_trains", "peak", "day", "hour", "peak_change", "day_change")
_NOISE = 1e-9


def chosen_hour(result: "Check") -> str | None:
    """Return the hour that was asked for, as `07:30-08:30`."""
    start_s = result.policy.hour_s
    return None if start_s is None else f"{short_clock(start_s)}-{short_clock(start_s + HOUR_S)}"


def peak_hour(line: Line, busiest: Occupancy) -> tuple[str, str]:
    """Return the line of an answer that says how full the fullest hour is, and where."""
    ceiling = CEILINGS[line.traffic][0]
    where, start = line.span(busiest.start, busiest.end), short_clock(busiest.peak_start_s or 0)[:5]
    side = "above" if busiest.peak > ceiling + 1e-9 else "within"
    words = f"{where} is {percent(busiest.peak)} occupied in the hour from {start}"
    return "Peak hour", f"{words}, {side} UIC 406's ceiling of {ceiling:.0%}"


def busiest_words(result: "Check") -> Iterator[tuple[str, str]]:
    """Yield the lines of the answer that name the busiest section."""
    line = result.capacity.line
    yield peak_hour(line, result.busiest)
    if hour := chosen_hour(result):
        busiest = max(result.occupancy, key=lambda section: section.hour or 0)
        where = line.span(busiest.start, busiest.end)
        words = (
            f"{where} is the fullest, {percent(busiest.hour)} occupied"
            if busiest.hour
            else "no trains run"
        )
        yield hour, words


def occupancy_table(result: "Check") -> Table:
    line, hour = result.capacity.line, chosen_hour(result)
    hour_ceiling, day_ceiling = CEILINGS[line.traffic]
    titles = ["Trains", "Peak hour", "From", "Day"]
    note = (
        f"The ceilings for {line.traffic} traffic are {hour_ceiling:.0%} of the peak hour and "
        f"{day_ceiling:.0%} of the day."
    )
    if hour:
        titles.append(hour)
    if result.baseline:
        titles += ["Peak change", "Day change"]
        note += " Changes are in points, from the baseline."
    rows = []
    for section, change in zip(result.occupancy, result.changes, strict=True):
        row = [
            line.span(section.start, section.end),
            section.direction,
            str(section.trains),
            f"{percent(section.peak)} {bar(section.peak)}",
            UNKNOWN if section.peak_start_s is None else clock(section.peak_start_s)[:5],
            percent(section.day),
        ]
        if hour:
            row.append(percent(section.hour))
        if result.baseline:
            row += [f"{100 * points:+.1f}" for points in change] if change else ["new", "new"]
        rows.append(row)
    crowded = (
        index
        for index, section in enumerate(result.occupancy)
        if section.peak > hour_ceiling + _NOISE or section.day > day_ceiling + _NOISE
    )
    return Table(
        "Occupancy by compression, after UIC 406",
        [Column("Section"), Column("Direction"), *numeric(*titles)],
        rows,
        frozenset(crowded),
        note,
        importance=[(section.hour or 0) if hour else section.peak for section in result.occupancy],
    )


def occupancy_data(result: "Check") -> list[dict[str, Any]]:
    pairs = zip(result.occupancy, result.changes, strict=True)
    return [_section_data(result, section, change) for section, change in pairs]


def _section_data(
    result: "Check", section: Occupancy, change: tuple[float, float] | None
) -> dict[str, Any]:
    names = result.capacity.line.station_names.names
    data = {
        "from": names[section.start],
        "to": names[section.end],
        "direction": section.direction,
        "peak": section.peak,
        "day": section.day,
        "peak_from": None if section.peak_start_s is None else clock(section.peak_start_s),
        "trains": section.trains,
    }
    if result.policy.hour_s is not None:
        hour_from = clock(result.policy.hour_s)
        data |= {"hour": section.hour, "hour_from": hour_from, "hour_trains": section.hour_trains}
    if result.baseline:
        peak_change, day_change = change or (None, None)
        data |= {"peak_change": peak_change, "day_change": day_change}
    return data


def occupancy_records(result: "Check") -> Iterator[dict[str, Any]]:
    """Yield a row for each section, in the columns of the findings and some more."""
    line = result.capacity.line
    for section, data in zip(result.occupancy, occupancy_data(result), strict=True):
        yield data | {
            "rule": "occupancy",
            "severity": "info",
            "trains": None,
            "where": line.span(section.start, section.end),
            "time": data["peak_from"],
            "section_trains": section.trains,
        }
