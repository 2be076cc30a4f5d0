"""A view as plain aligned text, and the layout of columns that the bordered tables share.

Columns are sized here, because a rich Table left to itself cuts digits off when it is narrow.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from railcap_cli.render.view import Table, Text, View
from railcap_cli.text import printable

MARK = ">"
_GAP = "  "
_NARROWEST_TEXT = 10

Cell = list[str]
"""The lines of one cell."""


class Grid(NamedTuple):
    """A table's text, wrapped to its columns."""

    heads: list[Cell]
    rows: list[list[Cell]]
    widths: list[int]
    is_numeric: list[bool]


def render_terminal(view: View, width: int, with_warnings: bool = False) -> Iterator[str]:
    yield from (label + sentence for label, sentence in answer_lines(view, width))
    warnings = [Text("Warnings", view.warnings)] if with_warnings and view.warnings else []
    for number, block in enumerate([*view.blocks, *warnings]):
        if view.answer or number:
            yield ""
        if block.title:
            yield from wrap(printable(block.title), width)
        if isinstance(block, Table):
            yield from table_lines(block, width)
            yield from note_lines(block, width)
        else:
            yield from text_lines(block, width)


def answer_lines(view: View, width: int) -> Iterator[tuple[str, str]]:
    """Yield each line of the answer as its padded label and its words."""
    answer = [(printable(label), printable(sentence)) for label, sentence in view.answer]
    indent = max((cell_len(label) for label, _ in answer), default=0) + len(_GAP)
    for label, sentence in answer:
        for number, line in enumerate(wrap(sentence, width - indent)):
            yield _pad("" if number else label, indent, False), line


def wrap(text: str, width: int) -> list[str]:
    """Lines of at most `width` cells. A word is cut only if it is too long and holds no digit."""
    if cell_len(text) <= width:
        return [text]
    width = max(width, _NARROWEST_TEXT)
    lines = [""]
    for word in text.split():
        if lines[-1] and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
            continue
        if not lines[-1]:
            lines.pop()
        lines += [word] if re.search(r"\d", word) else chop_cells(word, width)
    return lines


def text_lines(block: Text, width: int) -> Iterator[str]:
    for line in map(printable, block.lines):
        if block.literal:
            yield f"{_GAP}{line}".rstrip()
        else:
            for number, part in enumerate(wrap(line, width - 2)):
                yield ("  " if number else "- ") + part


def note_lines(table: Table, width: int) -> list[str]:
    return [f"  {line}" for line in wrap(printable(table.note), width - 2) if line]


def table_lines(table: Table, width: int) -> Iterator[str]:
    gaps = len(_GAP) * len(table.columns)
    grid = lay_out(table, width - gaps)
    depth = max(map(len, grid.heads))
    heads = [[""] * (depth - len(head)) + head for head in grid.heads]
    yield from (f"  {line}".rstrip() for line in _lines(heads, grid))
    yield "  " + _GAP.join("-" * size for size in grid.widths)
    for index, cells in enumerate(grid.rows):
        for number, line in enumerate(_lines(cells, grid)):
            mark = MARK if index in table.marked and not number else " "
            yield f"{mark} {line}".rstrip()


def lay_out(table: Table, room: int, narrowest_text: int = _NARROWEST_TEXT) -> Grid:
    """Wrap a table so that its columns add up to `room`, or as near as whole numbers allow."""
    rows = [[printable(cell) for cell in row] for row in table.rows]
    titles = [printable(column.title) for column in table.columns]
    is_numeric = [column.numeric for column in table.columns]
    widths = _widths(titles, rows, is_numeric, room, narrowest_text)
    heads = [_stack(title, size) for title, size in zip(titles, widths, strict=True)]
    cells = [[wrap(cell, size) for cell, size in zip(row, widths, strict=True)] for row in rows]
    return Grid(heads, cells, widths, is_numeric)


def _stack(title: str, width: int) -> list[str]:
    """A heading, broken between words to fit its column."""
    lines: list[str] = []
    for word in _words(title):
        if lines and cell_len(lines[-1] + word.rstrip()) <= width:
            lines[-1] += word
        else:
            lines += chop_cells(word.rstrip(), width)
            lines[-1] += " " * word.endswith(" ")
    return [line.rstrip() for line in lines] or [""]


def _words(title: str) -> list[str]:
    """Split a heading into words, each with its article before it and its space or dot after."""
    return re.findall(r"(?:[Aa]n? )?[^ .]+[ .]*", title)


def _widths(
    titles: list[str], rows: list[list[str]], is_numeric: list[bool], room: int, narrowest_text: int
) -> list[int]:
    """Give up one-line headings first, then wrap the widest text. Numbers always stay whole."""
    columns = [[row[index] for row in rows] for index in range(len(titles))]
    cells = [max(map(cell_len, column), default=0) for column in columns]
    widths = [max(size, cell_len(title)) for size, title in zip(cells, titles, strict=True)]
    if sum(widths) <= room:
        return widths
    words = [
        max((cell_len(word.rstrip()) for word in _words(title)), default=0) for title in titles
    ]
    widths = [max(size, word) for size, word in zip(cells, words, strict=True)]
    narrowest = [
        size if numeric else max(narrowest_text, _longest_figure(column))
        for size, numeric, column in zip(widths, is_numeric, columns, strict=True)
    ]
    while sum(widths) > room:
        loose = [index for index, size in enumerate(widths) if size > narrowest[index]]
        if not loose:
            break
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _longest_figure(column: list[str]) -> int:
    """Return the width of the longest word that holds a digit, since `wrap` cuts none of those."""
    words = set(" ".join(column).split())
    return max((cell_len(word) for word in words if re.search(r"\d", word)), default=0)


def _lines(cells: Sequence[Cell], grid: Grid) -> Iterator[str]:
    for depth in range(max(map(len, cells))):
        yield _GAP.join(
            _pad(cell[depth] if depth < len(cell) else "", size, flush)
            for cell, size, flush in zip(cells, grid.widths, grid.is_numeric, strict=True)
        )


def _pad(text: str, width: int, right: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if right else text + space
