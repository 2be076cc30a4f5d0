"""A table of trips between stations: origins down the side, and destinations along the top."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from railcap_cli.errors import InputError, Problem, quoted, refuse, suggest
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.line.values import parse_number
from railcap_cli.text import folded, tidy_name
from railcap_cli.timetable.sheets.grid import load, read_book
from railcap_cli.timetable.sheets.sheet import NumberCell, Sheet

Warn = Callable[[str], object]

_NONE = re.compile(r"[-‐–—―ー.…x×/\\]*")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_TOTALS = ("total", "totals", "sum", "all", "計", "合計")
_MOST_PROBLEMS = 40
_MOST_PASTED = 40


def read_trips(
    line: Line, trips: str | Sequence[Sequence[object]], warn: Warn | None = None
) -> Array:
    """Return trips by origin and destination. A path is taken from the line file's folder."""
    if isinstance(trips, str):
        sheet = _first_sheet(Path(line.source).parent / trips, line, warn or (lambda _: None))
    else:
        sheet = Sheet(
            f"{line.source}: trips",
            [list(map(str, row)) for row in trips],
            range(1, len(trips) + 1),
        )
    table = _Table(line, sheet).read()
    if table.sum() <= np.trace(table):
        raise refuse("the table holds no trips between stations", "Fill it in.", sheet.source)
    return table


def _first_sheet(path: Path, line: Line, warn: Warn) -> Sheet:
    book = read_book(load(path), line.station_names.names)
    for warning in book.warnings:
        warn(warning)
    for other in book.sheets[1:]:
        warn(f"{other.source}: skipped, as trips are read from the first sheet alone")
    sheet = book.sheets[0] if book.sheets else Sheet(str(path), [], [])
    if sheet.broken:
        raise InputError(*(cell.problem(sheet.source) for cell in sheet.broken[:_MOST_PROBLEMS]))
    return sheet


def example_trips(line: Line) -> str:
    """The key `trips` for this line, to paste under `tidal`."""
    names = line.station_names.names
    if len(names) > _MOST_PASTED:
        return (
            f"  trips: trips.csv  # headed from,{names[0]},{names[1]},... with a row for "
            "each origin"
        )
    rows = (["10"] * i + ["0"] + ["100"] * (len(names) - i - 1) for i in range(len(names)))
    return "\n".join(
        [
            "  trips:  # from each station to each; or the path of a CSV file",
            *(f"    - [{', '.join(row)}]" for row in rows),
        ]
    )


def _decimal_mark(sheet: Sheet) -> str | None:
    """Return the mark for decimals, if the table's other numbers or its commas show it."""
    cells = {folded(cell) for row in sheet.rows for cell in row if not isinstance(cell, NumberCell)}
    decimals = (re.fullmatch(r"0([.,])\d+|[\d.,' ]+([.,])(?:\d\d?|\d{4,})", cell) for cell in cells)
    marks = {match[1] or match[2] for match in decimals if match}
    if len(marks) == 1:
        return marks.pop()
    is_comma_separated = sheet.delimiter == "," and not sheet.name
    has_commas = any(re.fullmatch(r"[\d.]*,[\d.,]*", cell) for cell in cells)
    return "." if is_comma_separated and not has_commas and not marks else None


class _Table:
    def __init__(self, line: Line, sheet: Sheet) -> None:
        self.line, self.source, self.size = line, sheet.source, len(line.stations)
        self.rows = [
            (n, row)
            for n, row in zip(sheet.lines, sheet.rows, strict=True)
            if any(map(str.strip, row))
        ]
        self.problems: list[Problem] = []
        self.decimal_mark = _decimal_mark(sheet)

    def station(self, cell: str) -> int | None:
        return self.line.station_names.find(tidy_name(cell))

    def fault(self, cause: str, remedy: str, line: int | None) -> None:
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(Problem(cause, remedy, self.source, line))

    def read(self) -> Array:
        rows = [(n, row) for n, row in self.rows if sum(bool(cell.strip()) for cell in row) > 1]
        is_bare = len(rows) == self.size and all(len(row) == self.size for _, row in rows)
        headers = (
            i
            for i, (_, row) in enumerate(self.rows)
            if sum(self.station(c) is not None for c in row) > 1
        )
        header = None if is_bare else next(headers, None)
        table = self.bare(rows) if header is None else self.labelled(header)
        if self.problems:
            raise InputError(
                *self.problems,
                hint=f"A table that fits this line:\n\ntidal:\n{example_trips(self.line)}",
            )
        return table

    def bare(self, rows: list[tuple[int, list[str]]]) -> Array:
        """Numbers alone, in the order of the line's stations."""
        wrong = next((n for n, row in rows if len(row) != self.size), None)
        if len(rows) != self.size or wrong:
            cause = f"the table does not match the line's {self.size} stations"
            self.fault(cause, "Give a row and a column for each, by name or in order.", wrong or 1)
            return np.zeros(0)
        return np.array([[self.number(cell, n) for cell in row] for n, row in rows])

    def labelled(self, header: int) -> Array:
        top, titles = self.rows[header]
        body = self.rows[header + 1 :]

        def cells(column: int) -> list[str]:
            return [row[column] for _, row in body if len(row) > column]

        others = [i for i, title in enumerate(titles) if self.station(title) is None] or [0]
        side = max(
            others[:_MOST_PROBLEMS],
            key=lambda i: sum(self.station(cell) is not None for cell in cells(i)),
        )
        # A column of words under a heading that names no station holds remarks.
        remarks = [
            i
            for i in others[:_MOST_PROBLEMS]
            if any(re.search(r"[^\W\d]", cell) for cell in cells(i))
        ]
        labels = [
            (top, i, title) for i, title in enumerate(titles) if i != side and i not in remarks
        ]
        columns = self.matched(labels, "column", top)
        # A row with one cell that names no station is a note.
        body = [
            (n, row)
            for n, row in body
            if len(row) > side and (sum(map(bool, row)) > 1 or self.station(row[side]) is not None)
        ]
        origins = self.matched(
            [(n, i, row[side] or "?") for i, (n, row) in enumerate(body)], "row", top
        )
        table = np.zeros((self.size, self.size))
        for origin, position in origins.items():
            number, row = body[position]
            if any(map(str.strip, row[len(titles) :])):
                self.fault("this row is longer than the header", "Check its separators.", number)
            for destination, column in columns.items():
                table[origin, destination] = self.number(
                    row[column] if column < len(row) else "", number
                )
        return table

    def matched(self, labels: list[tuple[int, int, str]], what: str, top: int) -> dict[int, int]:
        """Each station's position among the labels, which come with their lines."""
        found: dict[int, int] = {}
        names = self.line.station_names.names
        for line, position, label in labels:
            if (station := self.station(label)) in found:
                self.fault(f"{quoted(label)} has two {what}s", "Keep one.", line)
            elif station is not None:
                found[station] = position
            elif label.strip() and folded(label) not in _TOTALS:
                self.fault(f"no station is called {quoted(label)}", suggest(label, names), line)
        if missing := [name for index, name in enumerate(names) if index not in found]:
            self.fault(
                f"there is no {what} for {', '.join(missing[:10])}",
                "Add one, of zeros if need be.",
                top,
            )
        return found

    def amount(self, cell: str) -> float:
        """Read a number whose thousands may be grouped. `9.000` alone could be 9 or 9000."""
        text = folded(cell)
        grouped = _GROUPED.fullmatch(text)
        if grouped is None or isinstance(cell, NumberCell):
            return parse_number(cell)
        mark = grouped[1]
        whole = text.replace(mark, "")
        has_one_mark = mark in ".," and len(re.findall(r"\D", text)) == 1
        if has_one_mark and self.decimal_mark is None:
            raise ValueError(
                f"{quoted(cell)} is ambiguous: '{mark}' may mark thousands or decimals. "
                f"Write {whole}, or {text.replace(',', '.')}0."
            )
        is_decimal = has_one_mark and mark == self.decimal_mark
        return float(text.replace(",", ".")) if is_decimal else parse_number(whole)

    def number(self, cell: str, line: int) -> float:
        try:
            if (value := 0.0 if _NONE.fullmatch(folded(cell)) else self.amount(cell)) < 0:
                raise ValueError(f"{quoted(cell)} is negative. Give a number of trips.")
        except ValueError as error:
            self.fault(str(error), "", line)
            return 0.0
        return value
