"""A CSV, TSV or spreadsheet file as rows of text."""

import csv
import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from railcap_cli.errors import refuse
from railcap_cli.files import MEGABYTE, read_bytes, source_name
from railcap_cli.text import decode

MAX_BYTES = 50 * MEGABYTE
MAX_UNPACKED = 300 * MEGABYTE
MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000

_SPLIT_IT = "Check that it is the right file, or split it."
_SAVE_AGAIN = "Save it again as .xlsx, without a password, or as CSV."


class NumberCell(str):
    """A spreadsheet's number. Having no format, it has lost any zeros at either end."""


@dataclass(frozen=True)
class Sheet:
    source: str
    """What messages call it: the file, and the sheet's name if there are several."""
    rows: list[list[str]]
    lines: Sequence[int]
    """Each row's line in the file."""


def read_sheets(path: str | Path) -> list[Sheet]:
    data, source = read_bytes(path, MAX_BYTES), source_name(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse("this is an old or a locked Excel file", _SAVE_AGAIN, source)
    return [_delimited(decode(data, source), source)]


def _delimited(text: str, source: str) -> Sheet:
    if text.count("\n") > MAX_ROWS:
        raise refuse(f"it has more than the limit of {MAX_ROWS:,} rows", _SPLIT_IT, source)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        head = re.sub(r'"[^"\n]*"', "", text[:20_000]).split("\n")[:200]
        delimiter = max("\t;,", key=lambda mark: sum(mark in line for line in head))
    if text.count(delimiter) > MAX_CELLS:
        raise refuse(f"it has more than the limit of {MAX_CELLS:,} cells", _SPLIT_IT, source)
    rows, lines = [], [1]
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
        if rows and '"' in text and any(cell.count("\n") > 1 for cell in rows[-1]):
            lines.pop()
            raise csv.Error("a quote is never closed")
    except (csv.Error, ValueError) as error:
        remedy = "Check the quotes in this row."
        raise refuse(f"this is not valid CSV ({error})", remedy, source, lines[-1]) from None
    return Sheet(source, rows, lines[:-1])


def _workbook(data: bytes, source: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    _check_workbook(data, source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in the library is no Exception.
        raise refuse(f"the workbook cannot be read ({error})", _SAVE_AGAIN, source) from None
    tables = {name: table for name, table in tables.items() if table}
    return [
        Sheet(
            source if len(tables) == 1 else f"{source}[{name}]",
            [[_text(cell) for cell in row] for row in table],
            range(1, len(table) + 1),
        )
        for name, table in tables.items()
    ]


def _check_workbook(data: bytes, source: str) -> None:
    """A sheet is read as a full grid, so one stray cell far away could take all the memory."""
    cells = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise refuse("this is a zip file but no .xlsx workbook", _SAVE_AGAIN, source)
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                cause = f"it unpacks to more than the limit of {MAX_UNPACKED // MEGABYTE} MB"
                raise refuse(cause, _SPLIT_IT, source)
            for item in archive.infolist():
                content = archive.read(item)
                columns = set(re.findall(rb""" r=["']([A-Za-z]+)\d[^>]*[^/]>""", content))
                width = max(map(_column_number, columns), default=0)
                rows = set(re.findall(rb""" r=["'][A-Za-z]+(\d{1,20})[^>]*[^/]>""", content))
                cells += width * max(map(int, rows), default=0)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError) as error:
        raise refuse(f"the workbook is damaged ({error})", _SAVE_AGAIN, source) from None
    if cells > MAX_CELLS:
        cause = f"its sheets span more than the limit of {MAX_CELLS:,} cells"
        raise refuse(cause, "Delete any stray cell far from the table.", source)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[:8][::-1]))


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, datetime.datetime):
        cell = cell.time()
    if isinstance(cell, datetime.time):
        cell = datetime.timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour)
    if isinstance(cell, datetime.timedelta):
        minutes, second = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    if isinstance(cell, datetime.date) and cell.year <= 1900:
        return "24:00:00"  # A time of exactly one day is stored as the first date.
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return NumberCell(f"{cell:.15g}")
    return str(cell)
