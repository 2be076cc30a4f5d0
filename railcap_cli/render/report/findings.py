"""The report's table of findings: one row a cause, each linked to its place on the train graph."""

from collections import Counter
from collections.abc import Mapping, Sequence

from railcap_cli.checking.finding import Finding
from railcap_cli.render import page
from railcap_cli.render.findings import by_cause
from railcap_cli.render.view import UNKNOWN
from railcap_cli.studies.check import Check
from railcap_cli.timetable.model import clock

_ROWS_IN_SIGHT = 10
_TIMES_IN_SIGHT = 3
_HEAD = "<thead><tr><th>Severity</th><th>Rule</th><th>Time</th><th>What happens</th></tr></thead>"


def findings_table(result: Check) -> str:
    """Return the table. The first causes, errors before warnings, are in sight and on paper."""
    number = {id(finding): index for index, finding in enumerate(result.findings)}
    causes = by_cause(result)
    rows = [_row(group, number, result.fails(group[0])) for group in causes]
    caption = '<caption>Findings <span class="note hint">Click one to see it.</span></caption>'
    table = _table(caption, rows[:_ROWS_IN_SIGHT])
    if not (others := rows[_ROWS_IN_SIGHT:]):
        return table
    hidden = Counter(finding.severity for group in causes[_ROWS_IN_SIGHT:] for finding in group)
    counts = " and ".join(
        f"{count:,} more {kind}{'s' * (count > 1)}" for kind, count in hidden.items()
    )
    note = page.note(f"Not shown: {counts}.")
    return table + note + page.folded("Show them", _table("", others))


def _table(caption: str, rows: Sequence[str]) -> str:
    return f'<table class="findings">{caption}{_HEAD}<tbody>{"".join(rows)}</tbody></table>'


def _row(group: Sequence[Finding], number: Mapping[int, int], fails: bool) -> str:
    first = group[0]
    links = [
        f'<a href="#graph" data-finding="{number[id(finding)]}">{clock(finding.time_s)[:5]}</a>'
        for finding in group
        if finding.time_s is not None
    ]
    times = " ".join(links[:_TIMES_IN_SIGHT]) or UNKNOWN
    if later := links[_TIMES_IN_SIGHT:]:
        times += page.folded(f"{len(later)} more", " ".join(later))
    repeats = f" The same happens {len(group)} times in all." * (len(group) > 1)
    cells = first.severity, first.rule, times, page.escaped(first.message + repeats)
    marked = ' class="marked"' * fails
    target = f' data-finding="{number[id(first)]}"' * (first.time_s is not None)
    return f"<tr{marked}{target}>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>\n"
