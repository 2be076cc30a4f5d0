"""A file that was read, as one table in the long layout whose rows can be replaced."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from railcap_cli.timetable.days import days_text
from railcap_cli.timetable.sheets.calls import ROLES, Calls, Table, role_of
from railcap_cli.timetable.sheets.reader import Reading

Cells = dict[str, str]
"""Some cells of a row, by role."""


@dataclass(frozen=True)
class Frame:
    columns: dict[str, int]
    """The position of each role."""
    width: int
    body: list[list[str]]
    """Every row, the header and any titles and notes among them."""
    row_of: Sequence[int]
    """By entry: its place in `body`."""

    def changed_row(self, entry: int, cells: Cells) -> list[str]:
        return self._with(self.body[self.row_of[entry]], cells)

    def new_row(self, cells: Cells) -> list[str]:
        return self._with([""] * self.width, cells)

    def cell(self, entry: int, role: str) -> str:
        return self.body[self.row_of[entry]][self.columns[role]] if role in self.columns else ""

    def _with(self, row: list[str], cells: Cells) -> list[str]:
        row = list(row)
        for role, text in cells.items():
            if role in self.columns:
                row[self.columns[role]] = text
        return row

    def rows(
        self, replaced: Mapping[int, list[list[str]]], added: list[list[str]]
    ) -> list[list[str]]:
        """Return the table, with rows in place of some entries and more after the last."""
        instead = {self.row_of[entry]: rows for entry, rows in replaced.items()}
        rows = []
        for index, row in enumerate(self.body):
            rows += instead.get(index, [row])
            if index == self.row_of[-1]:
                rows += added
        return rows


def is_one_long_table(calls: Calls) -> bool:
    return len(calls.tables) == 1 and calls.tables[0].header is not None


def frame_of(original: Reading, roles: Sequence[str]) -> Frame:
    """Return a file's table, with a column added for each of `roles` that it needs and lacks."""
    if is_one_long_table(original.calls):
        return _as_it_stands(original.calls, roles)
    return _gathered(original, roles)


def _as_it_stands(calls: Calls, roles: Sequence[str]) -> Frame:
    [table] = calls.tables
    # A file without `class` is for a line that has only one.
    missing = [role for role in roles if role not in table.columns and role != "class"]
    width = len(table.titles)
    columns = table.columns | {role: width + index for index, role in enumerate(missing)}
    body = [row[:width] + missing if row == table.titles else row for row in table.sheet.rows]
    row_at_line = {line: index for index, line in enumerate(table.sheet.lines)}
    row_of = [row_at_line[line] for line in calls.line]
    for entry, index in enumerate(row_of):
        row = body[index] = body[index][:width] + [""] * len(missing)
        for role, column in table.columns.items():
            row[column] = calls.cells[role][entry]
    return Frame(columns, width + len(missing), body, row_of)


def _gathered(original: Reading, roles: Sequence[str]) -> Frame:
    """Put several sheets, or printed trains, under one header that has all their columns."""
    calls = original.calls
    used = [role for role in ROLES if role in roles or any(calls.cells[role])]
    others = [_other_columns(table) for table in calls.tables]
    keys = list(dict.fromkeys(key for columns in others for key in columns))
    cells = calls.cells | {"days": _stated_days(original)}
    # A column that was not used must not come into use under the new header.
    titles = [f"other {title}" if role_of(title) in ROLES else title for title, _ in keys]
    body = [[*used, *titles]]
    for table, columns in zip(calls.tables, others, strict=True):
        for row in table.rows:
            entry = len(body) - 1
            own = [cells[role][entry] for role in used]
            body.append(own + [row[columns[key]] if key in columns else "" for key in keys])
    positions = {role: index for index, role in enumerate(used)}
    return Frame(positions, len(body[0]), body, range(1, len(body)))


def _stated_days(original: Reading) -> list[str]:
    """Return each entry's days, even where they came from its sheet's name or were left blank."""
    timetable = original.timetable
    days = original.entries.days.copy()
    by_call = (timetable.days * (timetable.date == 0))[timetable.train]
    days[original.entry] = by_call[:, None]
    written = zip(original.calls.cells["days"], days.tolist(), strict=True)
    return [cell if cell.strip() else days_text(own) for cell, own in written]


def _other_columns(table: Table) -> dict[tuple[str, int], int]:
    """Return the position of each column that has no role, by its title and which of that title."""
    seen: Counter[str] = Counter()
    found = {}
    for position, title in enumerate(map(str.strip, table.titles)):
        is_filled = title or any(row[position].strip() for row in table.rows)
        if position not in table.columns.values() and is_filled:
            seen[title] += 1
            found[title, seen[title]] = position
    return found


def left_behind(calls: Calls) -> list[str]:
    """Name what a file holds that its frame does not."""
    lost = list(calls.unread)
    if not is_one_long_table(calls):
        for table in calls.tables:
            if table.header is not None:
                kept = {id(row) for row in table.rows}
                lost += (
                    f"{table.sheet.source}:{line}"
                    for row, line in zip(table.sheet.rows, table.sheet.lines, strict=True)
                    if id(row) not in kept and row != table.titles and any(map(str.strip, row))
                )
    return list(dict.fromkeys(lost))
