"""A view as aligned text.

Columns are laid out here from rich's cell widths, because a rich Table cuts digits off when
it is narrow and takes seconds over a few thousand rows.
"""

import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len, chop_cells

from railcap_cli.render.view import Table, Text, View
from railcap_cli.text import printable

MARK = ">"
_GAP = "  "
_NARROWEST_TEXT = 10

Styled = tuple[str, str]
"""A line of output and its rich style."""


def render_terminal(view: View, width: int) -> Iterator[Styled]:
    indent = max((cell_len(label) for label, _ in view.answer), default=0) + len(_GAP)
    for label, sentence in view.answer:
        for number, line in enumerate(wrap(printable(sentence), width - indent)):
            yield _pad("" if number else printable(label), indent, False) + line, "bold"
    for number, block in enumerate(view.blocks):
        if view.answer or number:
            yield "", ""
        if block.title:
            yield from ((line, "bold") for line in wrap(printable(block.title), width))
        yield from _table(block, width) if isinstance(block, Table) else _text(block, width)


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


def _text(block: Text, width: int) -> Iterator[Styled]:
    for line in map(printable, block.lines):
        if block.literal:
            yield f"{_GAP}{line}".rstrip(), ""
        else:
            for number, part in enumerate(wrap(line, width - 2)):
                yield ("  " if number else "- ") + part, ""


def _table(table: Table, width: int) -> Iterator[Styled]:
    rows = [[printable(cell) for cell in row] for row in table.rows]
    titles = [printable(column.title) for column in table.columns]
    right = [column.numeric for column in table.columns]
    widths = _widths(titles, rows, right, width - 2)
    heads = [_stack(title, size) for title, size in zip(titles, widths, strict=True)]
    depth = max(map(len, heads))
    for line in _lines([[""] * (depth - len(head)) + head for head in heads], widths, right):
        yield f"  {line}".rstrip(), "dim"
    yield "  " + _GAP.join("-" * size for size in widths), "dim"
    for index, row in enumerate(rows):
        marked = index in table.marked
        cells = [wrap(cell, size) for cell, size in zip(row, widths, strict=True)]
        for number, line in enumerate(_lines(cells, widths, right)):
            yield f"{MARK if marked and not number else ' '} {line}".rstrip(), "bold red" * marked
    if table.note:
        yield from ((f"  {line}", "dim") for line in wrap(printable(table.note), width - 2))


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
    """A heading's words, each with the space or dot after it."""
    return re.findall(r"[^ .]+[ .]*", title)


def _widths(titles: list[str], rows: list[list[str]], right: list[bool], room: int) -> list[int]:
    """Give up one-line headings first, then wrap the widest text. Numbers always stay whole."""
    cells = [max((cell_len(row[i]) for row in rows), default=0) for i in range(len(titles))]
    room -= len(_GAP) * (len(titles) - 1)
    widths = [max(size, cell_len(title)) for size, title in zip(cells, titles, strict=True)]
    if sum(widths) <= room:
        return widths
    words = [
        max((cell_len(word.rstrip()) for word in _words(title)), default=0) for title in titles
    ]
    widths = [max(size, word) for size, word in zip(cells, words, strict=True)]
    while sum(widths) > room:
        loose = [i for i, size in enumerate(widths) if not right[i] and size > _NARROWEST_TEXT]
        if not loose:
            break
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _lines(cells: Sequence[list[str]], widths: list[int], right: list[bool]) -> Iterator[str]:
    for depth in range(max(map(len, cells))):
        yield _GAP.join(
            _pad(cell[depth] if depth < len(cell) else "", size, flush)
            for cell, size, flush in zip(cells, widths, right, strict=True)
        )


def _pad(text: str, width: int, right: bool) -> str:
    space = " " * (width - cell_len(text))
    return space + text if right else text + space
