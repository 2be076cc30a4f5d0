"""A table of text, whichever kind of file it came from, and the limits on its size."""

from collections.abc import Sequence
from dataclasses import dataclass

from railcap_cli.errors import Problem, refuse

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
SPLIT_IT = "Check that it is the right file, or split it."


class NumberCell(str):
    """A spreadsheet's number. Having no format, it has lost any zeros at either end."""


class DateCell(str):
    """A spreadsheet's date without a time of day, which is also how it stores midnight."""


@dataclass(frozen=True)
class BrokenCell:
    """A spreadsheet's cell that looks blank to a reader, but holds an error or a bare formula."""

    row: int
    column: int
    """Both count from 0."""
    error: str
    """Such as `#REF!`, or empty for a formula with no stored value."""

    def problem(self, source: str) -> Problem:
        place = f"cell {column_letters(self.column)}{self.row + 1}"
        if self.error:
            cause, remedy = f"{place} holds {self.error}", "Mend its formula, or type its value."
        else:
            cause = f"{place} holds a formula with no stored value"
            remedy = "Open the workbook in a spreadsheet program, and save it again."
        return Problem(cause, remedy, source, self.row + 1)


@dataclass(frozen=True)
class Sheet:
    source: str
    """What messages call it: the file, and the sheet's name if there are several."""
    rows: list[list[str]]
    lines: Sequence[int]
    """Each row's line in the file."""
    name: str = ""
    """Its name in a workbook. A text file has none."""
    delimiter: str = ","
    broken: Sequence[BrokenCell] = ()

    def text(self, row: int, column: int) -> str:
        """Return what a cell says, which is nothing if it lies beyond those that are filled."""
        cells = self.rows[row] if row < len(self.rows) else []
        return cells[column].strip() if column < len(cells) else ""


@dataclass(frozen=True)
class Book:
    """The sheets of a file, and what a user should know of how it was read."""

    sheets: list[Sheet]
    warnings: list[str]
    hidden: Sequence[str] = ()
    """The names of the sheets that were left out for being hidden."""


def column_letters(column: int) -> str:
    """Name a column as a spreadsheet does, counting from 0.

    >>> column_letters(3), column_letters(26)
    ('D', 'AA')
    """
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def check_rows(count: int, source: str) -> None:
    if count > MAX_ROWS:
        raise refuse(f"it has more than the limit of {MAX_ROWS:,} rows", SPLIT_IT, source)
