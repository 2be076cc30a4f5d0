"""The printed layout: stations down the side, and a column for each train."""

import re
from dataclasses import dataclass
from itertools import pairwise

from railcap_cli.errors import Problem
from railcap_cli.line.model import Line
from railcap_cli.text import plain
from railcap_cli.timetable.seconds import DAY_S
from railcap_cli.timetable.sheets.blocks import EVENTS, TRAIN_ROLES, Block, Row, find_blocks
from railcap_cli.timetable.sheets.calls import Calls, Table, role_of, time_text
from railcap_cli.timetable.sheets.sheet import Sheet, column_letters
from railcap_cli.timetable.sheets.times import (
    BLANK,
    NOT_RUNNING,
    PASSING_TIME,
    UNREADABLE,
    is_time,
    read_time,
)

_CALL_ROLES = ("station", "arrival", "departure", "platform")


@dataclass(frozen=True)
class _Visit:
    """One train at one station."""

    row: Row
    arrival: str
    departure: str


def read_printed(sheet: Sheet, column: int, line: Line, calls: Calls) -> None:
    """Read a sheet whose stations are named in `column`."""
    blocks = find_blocks(sheet, column, line.station_names, calls)
    for block in blocks:
        _BlockReader(block, column, line, sheet, calls).read()
    # A lost value matters anywhere but in the margin, a title above the tables and a note below.
    stations = [row for block in blocks for row in block.stations]
    bottom = max((row.line for station in stations for row in station.group), default=0)
    top = min((row.line for block in blocks for row in block.rows() if row.has_trains), default=0)
    for cell in sheet.broken:
        problem = cell.problem(sheet.source)
        label = sheet.text(cell.row, column)
        is_note = cell.row + 1 > bottom and bool(label) and role_of(label) is None
        is_read = cell.column > column or (cell.column == column and cell.row + 1 >= top)
        if is_read and not is_note:
            calls.problems.append(problem)
        else:
            calls.warn_at(sheet.source, cell.row + 1, "broken cells", problem.cause)


class _BlockReader:
    """Turns each train of one printed table into entries, as the long layout would have them."""

    def __init__(self, block: Block, column: int, line: Line, sheet: Sheet, calls: Calls) -> None:
        self.block, self.column, self.line = block, column, line
        self.sheet, self.calls = sheet, calls
        self.headings = [row for row in block.headings if row.has_trains]
        self.by_role = self._heading_rows()
        self.other_rows = [row for row in self.headings if row not in self.by_role.values()]
        self.margin = self._margin_columns() if "train" in self.by_role else {}

    def _labelled(self, role: str) -> Row | None:
        labelled = (
            row for row in self.headings if role in map(role_of, row.cells[: self.column + 2])
        )
        return next(labelled, None)

    def _heading_rows(self) -> dict[str, Row]:
        """Find the rows that give each train's number, class, days and repeats."""
        found = {role: self._labelled(role) for role in TRAIN_ROLES}
        if found["every"] is None:
            found["until"] = None
        unclaimed = [row for row in self.headings[::-1] if row not in found.values()]
        found["class"] = self._labelled("class") or next(filter(self._has_class, unclaimed), None)
        last = next((row for row in unclaimed if row is not found["class"]), None)
        found["train"] = self._labelled("train") or self._labelled("station") or last
        return {role: row for role, row in found.items() if row is not None}

    def _has_class(self, row: Row) -> bool:
        classes = self.line.class_names
        return any(classes.find(plain(cell)) is not None for cell in row.cells[self.column + 1 :])

    def _margin_columns(self) -> dict[int, str]:
        """Find the columns that describe stations and not trains, each with its title."""
        margin = {}
        for position in range(len(self.by_role["train"].cells)):
            labels = [row.cells[position].strip() for row in self.block.headings]
            known = [label for label in labels if role_of(label) in ("distance", "platform")]
            is_filled = any(row.cells[position].strip() for row in self.block.stations)
            if position != self.column and is_filled and (known or position < self.column):
                titles = known or [label for label in labels if label][-1:]
                margin[position] = titles[0] if titles else f"column {column_letters(position)}"
        return margin

    def read(self) -> None:
        source = self.sheet.source
        if "train" not in self.by_role:
            remedy = "Put a row of train numbers above the first station."
            line = self.block.stations[0].line
            self.calls.problems.append(Problem("the trains have no names", remedy, source, line))
            return
        self._name_what_is_unused()
        trains = self.by_role["train"]
        for position in range(self.column + 1, len(trains.cells)):
            cells = [row.cells[position].strip() for row in self.block.stations]
            name = trains.cells[position].strip()
            if name and not any(cells):
                self._leave_out(name, trains.line)
            elif position in self.margin or all(not c or role_of(c) in EVENTS for c in cells):
                continue
            elif name:
                self._add_train(position)
            else:
                cause = f"column {position + 1} has no train"
                self.calls.problems.append(Problem(cause, "Name one.", source, trains.line))

    def _name_what_is_unused(self) -> None:
        source, calls = self.sheet.source, self.calls
        titles = (row for row in self.block.headings if not row.has_trains)
        calls.unread += (f"{source}:{row.line}" for row in titles)
        for row in self.other_rows:
            if row.label:
                calls.unused(source, row.line, "row", row.label)
            elif sum(bool(cell.strip()) for cell in row.cells) > 1:
                calls.skip(source, row.line, row.cells)
        for title in self.margin.values():
            if role_of(title) != "distance":
                calls.unused(source, self.by_role["train"].line, "column", title)

    def _leave_out(self, name: str, line: int) -> None:
        self.calls.warn_at(self.sheet.source, line, "empty trains", f"{name} has no times")
        self.calls.unread.append(f"the column of {name}")

    def _add_train(self, position: int) -> None:
        own = {role: row.cells[position].strip() for role, row in self.by_role.items()}
        if "class" not in own:
            own["train"], own["class"] = _name_and_class(own["train"], self.line)
        if "until" in own:
            own["until"] = time_text(self.by_role["until"].cells[position])
        visits = _visits(self.block.stations, position)
        if not visits:
            self._leave_out(own["train"], self.block.stations[0].line)
            return
        roles = [*own, *_CALL_ROLES]
        other_titles = [row.label or f"row {row.line}" for row in self.other_rows]
        other_cells = [row.cells[position] for row in self.other_rows]
        rows = [
            [
                *own.values(),
                visit.row.station,
                visit.arrival,
                visit.departure,
                visit.row.platform(position),
                *other_cells,
                *(visit.row.beside(margin) for margin in self.margin),
            ]
            for visit in visits
        ]
        titles = [*roles, *other_titles, *self.margin.values()]
        columns = {role: index for index, role in enumerate(roles)}
        self.calls.add(Table(self.sheet, titles, columns, rows), [v.row.line for v in visits])


def _name_and_class(heading: str, line: Line) -> tuple[str, str]:
    """Take apart a heading such as `101 local` or `101 (local)`."""
    match = re.fullmatch(r"(\S+?)[\s/(:]+(.+?)\)?", plain(heading)[:400], re.DOTALL)
    for name, train_class in (match.groups(), match.groups()[::-1]) if match else ():
        if line.class_names.find(train_class) is not None:
            return name, train_class
    return heading, ""


def _visits(stations: list[Row], position: int) -> list[_Visit]:
    """Read one train's column, in running order."""
    groups: list[list[tuple[Row, str, str | None]]] = []
    for row in stations:
        for time, event in _parts(time_text(row.cells[position]), row.event):
            if read_time(time) in (BLANK, NOT_RUNNING):
                continue
            if not groups or groups[-1][0][0].station != row.station or len(groups[-1]) == 2:
                groups.append([])
            groups[-1].append((row, time, event))
    # An up train in a table of down stations is read from the bottom.
    timed = [(row.station, time) for group in groups for row, time, _ in group if is_time(time)]
    steps = [(a, b) for (here, a), (there, b) in pairwise(timed) if here != there]
    upward = sum(_falls(a, b) - _falls(b, a) for a, b in steps) > 0
    visits: list[_Visit] = []
    for group in groups[::-1] if upward else groups:
        _, upper, upper_event = group[0]
        row, lower, _ = group[-1]
        if len(group) == 1:
            is_terminus = len(visits) == len(groups) - 1
            times = (upper, "") if upper_event == "arrival" or is_terminus else ("", upper)
        elif _falls(upper, lower) if upward else upper_event == "departure":
            times = lower, upper
        else:
            times = upper, lower
        visits.append(_Visit(row, *times))
    return visits


def _parts(cell: str, event: str | None) -> list[tuple[str, str | None]]:
    """Take apart a cell such as `6:07/6:14`, which holds both an arrival and a departure."""
    if read_time(cell) == UNREADABLE:
        halves = re.split(r"\s*[-–/\n]\s*|\s+", plain(cell))
        if len(halves) == 2 and all(map(is_time, halves)):
            return list(zip(halves, EVENTS, strict=True))
    return [(cell, event)]


def _falls(first: str, second: str) -> bool:
    """Say whether the second time is the earlier, taking the shorter way round the clock."""
    step = read_time(second) % PASSING_TIME - read_time(first) % PASSING_TIME
    return step % DAY_S > DAY_S / 2
