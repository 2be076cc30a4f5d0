"""The rows of a sheet in the printed layout, sorted into tables of headings and stations."""

import re
from dataclasses import dataclass, field

from railcap_cli.errors import Problem, nearest, quoted, suggest
from railcap_cli.text import Names, plain
from railcap_cli.timetable.sheets.calls import Calls, role_of, time_text
from railcap_cli.timetable.sheets.sheet import DateCell, Sheet
from railcap_cli.timetable.sheets.times import is_time

EVENTS = ("arrival", "departure")
TRAIN_ROLES = ("days", "every", "until")
"""The rows that say more of each train. They may stand above the stations or below them."""

_HEADINGS = ("train", "station", "class", *TRAIN_ROLES)
_STATION_ROLES = (*EVENTS, "platform")
_LABEL_COLUMNS = 3
_LABEL = re.compile(r"(.+?)[ ,]*(?:[ (]([A-Za-z.]+)\)?|\(?([着発]|番線)\)?)")


@dataclass(eq=False)
class Row:
    line: int
    cells: list[str]
    label: str
    has_trains: bool
    """Whether anything stands to the right of its label."""
    station: str = ""
    event: str | None = None
    group: "list[Row]" = field(default_factory=list, repr=False)
    """The rows of its station: arrival, departure and platform."""

    def platform(self, position: int) -> str:
        cells = (row.cells[position] for row in self.group if row.event == "platform")
        return next((cell for cell in cells if cell.strip()), "")

    def beside(self, position: int) -> str:
        """Return what a column says of its station, on whichever of the station's rows."""
        return next((row.cells[position] for row in self.group if row.cells[position].strip()), "")


@dataclass
class Block:
    """One table: its heading rows, and the rows that hold times."""

    headings: list[Row] = field(default_factory=list)
    stations: list[Row] = field(default_factory=list)

    def rows(self) -> list[Row]:
        return self.headings + self.stations


def station_column(sheet: Sheet, names: Names) -> int | None:
    """Return the column, of the first few, that names the most stations."""
    counts = []
    for column in range(_LABEL_COLUMNS):
        labels = (row[column] for row in sheet.rows[:2000] if len(row) > column)
        counts.append(sum(_station(label, names) is not None for label in labels))
    return counts.index(max(counts)) if max(counts) else None


def _station(label: str, names: Names) -> tuple[str, str | None] | None:
    """Return the station and event in a label such as `Birch`, `Birch arr.` or `黒磯着`."""
    label = plain(label)
    if names.find(label) is not None:
        return label, None
    if match := _LABEL.fullmatch(label[:250]):
        event = role_of(match[2] or match[3])
        if event in _STATION_ROLES and names.find(match[1]) is not None:
            return match[1], event
    return None


def find_blocks(sheet: Sheet, column: int, names: Names, calls: Calls) -> list[Block]:
    sorter = _Sorter(sheet.source, column, names, calls)
    width = max(map(len, sheet.rows))
    for cells, line in zip(sheet.rows, sheet.lines, strict=True):
        if any(cell.strip() for cell in cells):
            padded = cells + [""] * (width - len(cells))
            has_trains = any(cell.strip() for cell in cells[column + 1 :])
            sorter.place(Row(line, padded, padded[column].strip(), has_trains))
    return sorter.finished()


class _Sorter:
    """Takes a sheet's rows from the top, and puts each into its block."""

    def __init__(self, source: str, column: int, names: Names, calls: Calls) -> None:
        self.source, self.column, self.names, self.calls = source, column, names, calls
        self.blocks = [Block()]
        self.group: list[Row] = []
        """The rows of the station that was named last."""
        self.last_line = 0

    def place(self, row: Row) -> None:
        block = self.blocks[-1]
        role = self.role(row)
        if found := self.station_of(row):
            self.add_to_station(row, *found)
        elif role == "platform":
            self.group = []
            self.add_heading(row)
        elif role in TRAIN_ROLES and self.is_foot(row, role):
            block.headings.append(row)
        elif role not in _HEADINGS and self.looks_like_a_station(row):
            remedy = suggest(row.label, self.names.names)
            cause = f"no station is called {quoted(row.label)}"
            self.calls.problems.append(Problem(cause, remedy, self.source, row.line))
        elif block.stations and sum(bool(cell.strip()) for cell in row.cells) == 1:
            self.skip(row)
        else:
            self.add_heading(row)
        self.last_line = row.line

    def role(self, row: Row) -> str | None:
        """Return what a row's label names. It may stand to the left of the stations' column."""
        labels = (cell for cell in row.cells[self.column :: -1] if cell.strip())
        return role_of(next(labels, ""))

    def station_of(self, row: Row) -> tuple[str, str | None] | None:
        """Return a row's station and event. A row that names no station continues the last."""
        roles_beside = map(role_of, row.cells[self.column + 1 : self.column + 3])
        event = next((role for role in roles_beside if role in _STATION_ROLES), None)
        if found := _station(row.label, self.names):
            return found[0], found[1] or event
        role = role_of(row.label)
        is_bare = not row.label and self.role(row) not in _HEADINGS
        continues = role in _STATION_ROLES or (is_bare and (event or self.has_clock(row)))
        if continues and self.blocks[-1].stations:
            return self.blocks[-1].stations[-1].station, role or event
        return None

    def add_to_station(self, row: Row, station: str, event: str | None) -> None:
        block = self.blocks[-1]
        row.station, row.event = station, event
        if not self.group or self.group[-1].station != station:
            self.group = []
        if not block.stations:
            # A row of platforms just above the first station is that station's.
            while block.headings and self.role(block.headings[-1]) == "platform":
                above = block.headings.pop()
                above.station, above.event = station, "platform"
                self.group.append(above)
        self.group.append(row)
        row.group = self.group
        if event != "platform":
            block.stations.append(row)

    def add_heading(self, row: Row) -> None:
        if self.blocks[-1].stations:
            self.blocks.append(Block())
            self.group = []
        self.blocks[-1].headings.append(row)

    def is_foot(self, row: Row, role: str | None) -> bool:
        """Say whether a row closes the table above it, rather than opening the next."""
        block = self.blocks[-1]
        adjoins = bool(block.stations) and row.line == self.last_line + 1
        return adjoins and role not in map(self.role, block.headings)

    def has_clock(self, row: Row) -> bool:
        return any(re.search(r"\d:\d\d", plain(cell)) for cell in row.cells[self.column + 1 :])

    def looks_like_a_station(self, row: Row) -> bool:
        """Train numbers look like times too, so go by the label and by what has come before."""
        if self.has_clock(row):
            return True
        cells = (cell for cell in row.cells[self.column + 1 :] if not isinstance(cell, DateCell))
        if not row.label or not any(is_time(time_text(cell)) for cell in cells):
            return False
        block = self.blocks[-1]
        is_begun = any(role_of(above.label) in ("train", "station") for above in block.headings)
        return bool(block.stations or is_begun or nearest(row.label, self.names.names))

    def skip(self, row: Row) -> None:
        self.calls.skip(self.source, row.line, row.cells)
        self.calls.unread.append(f"{self.source}:{row.line}")

    def finished(self) -> list[Block]:
        """Return the blocks. Labelled rows below the last station belong to the last table."""
        if not self.blocks[-1].stations:
            for row in self.blocks.pop().headings:
                if self.blocks and self.role(row) in TRAIN_ROLES:
                    self.blocks[-1].headings.append(row)
                else:
                    self.skip(row)
        return self.blocks
