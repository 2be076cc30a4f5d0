"""Reading a timetable file against a line."""

from dataclasses import dataclass
from pathlib import Path

from railcap_cli.errors import quoted, refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.timetable.model import SavedFile, Timetable
from railcap_cli.timetable.sheets import long
from railcap_cli.timetable.sheets.assembly import assemble
from railcap_cli.timetable.sheets.blocks import station_column
from railcap_cli.timetable.sheets.calls import Calls
from railcap_cli.timetable.sheets.entries import Entries, understand
from railcap_cli.timetable.sheets.grid import load, read_book
from railcap_cli.timetable.sheets.printed import read_printed
from railcap_cli.timetable.sheets.sheet import Sheet

_LAYOUTS = f"Put rows of times under the header {long.HEADER}, or the stations down the side."


@dataclass(frozen=True)
class Reading:
    """A timetable, and where in its file each part of it stands."""

    timetable: Timetable
    calls: Calls
    entries: Entries
    entry: Array
    """By call, and arrival or departure: the entry that gives it."""


def read_timetable(path: str | Path, line: Line, encoding: str | None = None) -> Timetable:
    """Read a CSV, TSV or xlsx file in either layout. `encoding` names a legacy code page."""
    return read_saved(load(path, encoding), line).timetable


def read_saved(file: SavedFile, line: Line) -> Reading:
    book = read_book(file, [*line.station_names.names, *line.class_names.names])
    calls = Calls(warnings=list(book.warnings))
    calls.unread += (f"the hidden sheet {quoted(name)}" for name in book.hidden)
    for sheet in book.sheets:
        _read_sheet(sheet, line, calls)
    if not calls.line:
        calls.problems += (c.problem(sheet.source) for sheet in book.sheets for c in sheet.broken)
        calls.stop_if_faulty()
        remedy = f"Hidden sheets are not read. {_LAYOUTS}" if book.hidden else _LAYOUTS
        raise refuse("no trains were found in it", remedy, file.source, 1)
    entries = understand(calls, line)
    timetable, entry = assemble(entries, calls, line, file)
    return Reading(timetable, calls, entries, entry)


def _read_sheet(sheet: Sheet, line: Line, calls: Calls) -> None:
    if (header := long.find_header(sheet)) is not None:
        long.read_long(sheet, header, calls)
    elif (column := station_column(sheet, line.station_names)) is not None:
        read_printed(sheet, column, line, calls)
    else:
        lost = f"; {sheet.broken[0].problem(sheet.source).cause}" if sheet.broken else ""
        calls.warnings.append(f"{sheet.source}: skipped a sheet that holds no timetable{lost}")
        calls.unread.append(f"the sheet {quoted(sheet.name)}")
