"""A CSV, TSV or spreadsheet file as rows of text."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

from railcap_cli.errors import refuse
from railcap_cli.files import MEGABYTE, read_bytes, source_name
from railcap_cli.text import chosen_encoding, decode
from railcap_cli.timetable.model import SavedFile
from railcap_cli.timetable.sheets.sheet import MAX_CELLS, SPLIT_IT, Book, Sheet, check_rows

MAX_BYTES = 50 * MEGABYTE

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load(path: str | Path, encoding: str | None = None) -> SavedFile:
    return SavedFile(source_name(path), read_bytes(path, MAX_BYTES), encoding or chosen_encoding())


def read_book(file: SavedFile, expected: Sequence[str] = ()) -> Book:
    """Read a file's sheets. Names that are `expected` in it help to tell its code page."""
    if file.data.startswith(_ZIP):
        from railcap_cli.timetable.sheets.workbook import read_workbook

        return read_workbook(file.data, file.source)
    if file.data.startswith(_OLD_EXCEL):
        remedy = "Save it again as .xlsx, without a password, or as CSV."
        raise refuse("this is an old or a locked Excel file", remedy, file.source)
    warnings: list[str] = []
    text = decode(file.data, file.source, warnings.append, file.encoding, expected)
    return Book([_delimited(text, file.source)], warnings)


def _delimited(text: str, source: str) -> Sheet:
    check_rows(text.count("\n"), source)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter = declared[1]
        text = text[declared.end() - 1 :]
    else:
        delimiter = _likely_delimiter(text)
    if text.count(delimiter) > MAX_CELLS:
        raise refuse(f"it has more than the limit of {MAX_CELLS:,} cells", SPLIT_IT, source)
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
    return Sheet(source, rows, lines[:-1], delimiter=delimiter)


def _likely_delimiter(text: str) -> str:
    """Return the mark that the most lines have. A bar comes last, as it also means passing."""
    head = re.sub(r'"[^"\n]*"', "", text[:20_000]).split("\n")[:200]
    return max("\t;,|", key=lambda mark: sum(mark in line for line in head))
