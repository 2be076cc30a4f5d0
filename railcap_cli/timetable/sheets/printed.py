"""The printed layout: stations down the side, and a column for each train."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from railcap_cli.errors import Problem, nearest, quoted, suggest
from railcap_cli.line.model import Line
from railcap_cli.text import Names, plain
from railcap_cli.timetable.model import DAY_S
from railcap_cli.timetable.sheets.calls import Calls, role_of, time_text
from railcap_cli.timetable.sheets.grid import Sheet
from railcap_cli.timetable.sheets.times import (
    BLANK,
    NOT_RUNNING,
    PASSING_TIME,
    UNREADABLE,
    is_time,
    read_time,
)

_EVENTS = ("arrival", "departure")
_HEADINGS = ("train", "station", "class")
_LABEL_COLUMNS = 3


@dataclass
class _Row:
    line: int
    cells: list[str]
    station: str = ""
    event: str | None = None


@dataclass
class _Block:
    """One table: its heading rows, and then its stations."""

    headings: list[_Row] = field(default_factory=list)
    stations: list[_Row] = field(default_factory=list)


def station_column(sheet: Sheet, names: Names) -> int | None:
    """The column, of the first few, that names the most stations."""
    counts = [
        sum(
            _station(row[column], names) is not None
            for row in sheet.rows[:2000]
            if len(row) > column
        )
        for column in range(_LABEL_COLUMNS)
    ]
    return counts.index(max(counts)) if max(counts) else None


def _station(label: str, names: Names) -> tuple[str, str | None] | None:
    """The station and event in a label such as `Birch`, `Birch arr.` or `黒磯着`."""
    label = plain(label)
    if names.find(label) is not None:
        return label, None
    match = re.fullmatch(r"(.+?)[ ,]*(?:[ (]([A-Za-z.]+)\)?|\(?([着発])\)?)", label[:250])
    if (
        match
        and (event := role_of(match[2] or match[3])) in _EVENTS
        and names.find(match[1]) is not None
    ):
        return match[1], event
    return None


def read_printed(sheet: Sheet, column: int, line: Line, calls: Calls) -> None:
    width = max(map(len, sheet.rows))
    blocks = [_Block()]
    for cells, number in zip(sheet.rows, sheet.lines, strict=True):
        if any(cell.strip() for cell in cells):
            _place(
                _Row(number, cells + [""] * (width - len(cells))),
                column,
                blocks,
                line,
                sheet,
                calls,
            )
    for block in blocks:
        if block.stations:
            _read_block(block, column, line, sheet.source, calls)
        else:
            for row in block.headings:
                calls.skip(sheet.source, row.line, row.cells)


def _place(
    row: _Row, column: int, blocks: list[_Block], line: Line, sheet: Sheet, calls: Calls
) -> None:
    """Add a row to the last block, or begin a new block with it."""
    block, label, rest = blocks[-1], row.cells[column], row.cells[column + 1 :]
    event = next((role for cell in rest[:2] if (role := role_of(cell)) in _EVENTS), None)
    found = _station(label, line.station_names)
    has_times = any(is_time(time_text(cell)) for cell in rest)
    has_clock = any(re.search(r"\d:\d\d", plain(cell)) for cell in rest)
    continues = role_of(label) in _EVENTS or (not label.strip() and (event or has_clock))
    if found is None and continues and block.stations:
        found = block.stations[-1].station, role_of(label)
    if found is not None:
        row.station, row.event = found[0], found[1] or event
        block.stations.append(row)
    elif role_of(label) in _HEADINGS or not (
        has_clock or (has_times and _is_station_row(label, column, block, line))
    ):
        if block.stations and sum(bool(cell.strip()) for cell in row.cells) == 1:
            calls.skip(sheet.source, row.line, row.cells)
            return
        if block.stations:
            blocks.append(_Block())
        blocks[-1].headings.append(row)
    else:
        remedy = suggest(label, line.station_names.names)
        calls.problems.append(
            Problem(f"no station is called {quoted(label)}", remedy, sheet.source, row.line)
        )


def _is_station_row(label: str, column: int, block: _Block, line: Line) -> bool:
    """Train numbers look like times too, so go by the label and by what has come before."""
    has_trains = any(role_of(row.cells[column]) in _HEADINGS[:2] for row in block.headings)
    return bool(
        label.strip() and (block.stations or has_trains or nearest(label, line.station_names.names))
    )


def _read_block(block: _Block, column: int, line: Line, source: str, calls: Calls) -> None:
    def heading(role: str) -> _Row | None:
        rows = (r for r in block.headings if role in map(role_of, r.cells[: column + 2]))
        return next((row for row in rows if any(map(str.strip, row.cells[column + 1 :]))), None)

    def names_classes(row: _Row) -> bool:
        return any(
            line.class_names.find(plain(cell)) is not None for cell in row.cells[column + 1 :]
        )

    classes = heading("class") or next(filter(names_classes, block.headings[::-1]), None)
    others = [r for r in block.headings if r is not classes and any(r.cells[column + 1 :])]
    trains = heading("train") or heading("station") or next(iter(others[::-1]), None)
    if trains is None:
        remedy = "Put a row of train numbers above the first station."
        calls.problems.append(
            Problem("the trains have no names", remedy, source, block.stations[0].line)
        )
        return
    for row in others:
        if row is not trains and any(is_time(time_text(cell)) for cell in row.cells[column + 1 :]):
            calls.skip(source, row.line, row.cells)
    seen = set(calls.train)
    for position in range(column + 1, len(trains.cells)):
        cells = [(row, time_text(row.cells[position])) for row in block.stations]
        labels = [row.cells[position] for row in block.headings]
        if "distance" in map(role_of, labels) or all(
            not cell.strip() or role_of(cell) in _EVENTS for _, cell in cells
        ):
            if trains.cells[position].strip() and not any(cell.strip() for _, cell in cells):
                calls.warnings.append(
                    f"{source}:{trains.line}: {trains.cells[position]} has no times"
                )
            continue
        name, train_class = (
            trains.cells[position].strip(),
            classes.cells[position] if classes else "",
        )
        if not classes:
            name, train_class = _name_and_class(name, line)
        if not name or name in seen:
            cause = f"column {position + 1} " + (
                f"repeats the train {quoted(name)}" if name else "has no train"
            )
            calls.problems.append(
                Problem(cause, "Give each train its own name.", source, trains.line)
            )
            continue
        seen.add(name)
        _add_train(name, train_class, cells, source, calls)


def _name_and_class(heading: str, line: Line) -> tuple[str, str]:
    """A heading such as `101 local` or `101 (local)`, taken apart."""
    match = re.fullmatch(r"(\S+?)[\s/(:]+(.+?)\)?", plain(heading)[:400], re.DOTALL)
    for name, train_class in (match.groups(), match.groups()[::-1]) if match else ():
        if line.class_names.find(train_class) is not None:
            return name, train_class
    return heading, ""


def _add_train(
    name: str, train_class: str, cells: list[tuple[_Row, str]], source: str, calls: Calls
) -> None:
    entries = [
        (row, part, event)
        for row, cell in cells
        for part, event in _parts(cell, row.event)
        if read_time(part) not in (BLANK, NOT_RUNNING)
    ]
    if not entries:
        calls.warnings.append(f"{source}:{cells[0][0].line}: {name} has no times")
    # An up train in a table of down stations is read from the bottom.
    times = [(row.station, part) for row, part, _ in entries if is_time(part)]
    steps = [
        _falls(a, b) - _falls(b, a) for (one, a), (other, b) in pairwise(times) if one != other
    ]
    upward = sum(steps) > 0
    visits: list[list[tuple[_Row, str, str | None]]] = []
    for entry in entries:
        if not visits or visits[-1][0][0].station != entry[0].station or len(visits[-1]) == 2:
            visits.append([])
        visits[-1].append(entry)
    for visit in visits[::-1] if upward else visits:
        (row, arrival, event), departure = visit[0], visit[-1][1]
        if len(visit) == 1:
            arrival, departure = (arrival, "") if event == "arrival" else ("", arrival)
        elif (upward and _falls(arrival, departure)) or (not upward and event == "departure"):
            arrival, departure = departure, arrival
        calls.train.append(name)
        calls.train_class.append(train_class)
        calls.station.append(row.station)
        calls.arrival.append(arrival)
        calls.departure.append(departure)
        calls.line.append(visit[-1][0].line)
        calls.source.append(source)


def _parts(cell: str, event: str | None) -> list[tuple[str, str | None]]:
    """A cell such as `6:07/6:14` holds both an arrival and a departure."""
    halves = re.split(r"\s*[-–/\n]\s*|\s+", plain(cell))
    if read_time(cell) == UNREADABLE and len(halves) == 2 and all(map(is_time, halves)):
        return list(zip(halves, _EVENTS, strict=True))
    return [(cell, event)]


def _falls(first: str, second: str) -> bool:
    return (read_time(second) % PASSING_TIME - read_time(first) % PASSING_TIME) % DAY_S > DAY_S / 2
