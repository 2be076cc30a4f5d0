"""Views and pictures as parts of one HTML page, which loads nothing and runs nothing."""

import html
import re
from collections.abc import Iterable, Sequence

from railcap_cli.render.view import Table, Text
from railcap_cli.text import printable

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; margin-bottom: .6rem }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ccc }
h3, caption { font-size: 1rem; font-weight: 600; text-align: left; margin: 1.3rem 0 .3rem }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .3rem 1.2rem; padding: .8rem 1rem;
     background: #eef5fa; border-left: 4px solid #0072b2; break-inside: avoid }
dt { font-weight: 600 }
dd { margin: 0 }
table { border-collapse: collapse; width: 100%; font-size: .88rem }
th, td { padding: .2rem .5rem; text-align: left; vertical-align: top;
         border-bottom: 1px solid #e2e2e2 }
th { border-bottom-color: #888; vertical-align: bottom }
.number { text-align: right; font-variant-numeric: tabular-nums }
td.number { white-space: nowrap }
.marked td { background: #fbe9dd; font-weight: 600 }
.wide { overflow-x: auto }
.note, footer { color: #555; font-size: .85rem }
footer { margin-top: 2rem }
pre { background: #f6f6f6; padding: .7rem; font-size: .85rem; white-space: pre-wrap }
figure { margin: 1rem 0 }
svg { width: 100%; height: auto }
@page { margin: 15mm }
@media print {
  html { font-size: 10pt }
  svg { max-height: 145mm }
  body { font-size: 9.5pt; max-width: none; margin: 0; print-color-adjust: exact }
  h2, h3, caption { break-after: avoid }
  figure, tr, pre { break-inside: avoid }
  .wide { overflow: visible }
}
"""


def escaped(text: str) -> str:
    return html.escape(printable(text))


def _prose(text: str) -> str:
    return re.sub("`([^`]+)`", r"<code>\1</code>", escaped(text))


def heading(text: str) -> str:
    return f"<h2>{escaped(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{_prose(text)}</p>"


def answer(lines: Iterable[tuple[str, str]]) -> str:
    items = (f"<dt>{escaped(label)}</dt><dd>{escaped(words)}</dd>" for label, words in lines)
    return f"<dl>{''.join(items)}</dl>"


def picture(svg: bytes, description: str) -> str:
    """Matplotlib has already escaped the text in it."""
    drawing = svg[svg.index(b"<svg") :].decode()
    drawing = re.sub(
        r"<metadata>.*?</metadata>| xmlns(:\w+)?=\"[^\"]*\"", "", drawing, flags=re.DOTALL
    )
    return f'<figure role="img" aria-label="{escaped(description)}">{drawing}</figure>'


def block(part: Table | Text) -> str:
    if isinstance(part, Table):
        return _table(part)
    title = f"<h3>{escaped(part.title)}</h3>" if part.title else ""
    if part.literal:
        return title + "<pre>" + "\n".join(map(escaped, part.lines)) + "</pre>"
    return title + "<ul>" + "".join(f"<li>{_prose(line)}</li>" for line in part.lines) + "</ul>"


def _table(table: Table) -> str:
    kinds = [' class="number"' * column.numeric for column in table.columns]

    def row(tag: str, cells: Sequence[str], marked: bool = False) -> str:
        inner = "".join(
            f"<{tag}{kind}>{escaped(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True)
        )
        return ('<tr class="marked">' if marked else "<tr>") + f"{inner}</tr>\n"

    head = row("th", [column.title for column in table.columns])
    body = "".join(
        row("td", cells, index in table.marked) for index, cells in enumerate(table.rows)
    )
    note = f'<p class="note">{_prose(table.note)}</p>' if table.note else ""
    caption = f"<caption>{escaped(table.title)}</caption>"
    inner = f"{caption}<thead>{head}</thead><tbody>{body}</tbody>"
    return f'<div class="wide"><table>{inner}</table></div>{note}'


def page(title: str, parts: Iterable[str], footer: str) -> str:
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escaped(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            f"<h1>{escaped(title)}</h1>",
            *parts,
            f"<footer>{escaped(footer)}</footer>\n</body>\n</html>\n",
        ]
    )
