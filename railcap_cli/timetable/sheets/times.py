"""A timetable's cells: times of day in their many spellings, and the marks that stand for none."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.text import folded

BLANK, NOT_RUNNING, PASSES, UNREADABLE = -1, -2, -3, -4
"""What a cell holds in place of seconds."""
PASSING_TIME = 10**6
"""Added to the seconds of a time at which the train passes without stopping."""
TIME_FORMS = "Write a time such as 6:05, 06:05:30, 0605, 6.05 or 25:10."

_PASS_MARKS = frozenset((*"|│┃¦レ↓↑→⇓vp通()", "pass", "passes", "通過"))
_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ t]|$)", re.ASCII)
_NOT_RUNNING = re.compile(r"[-‐–—―ー.…‥・·=_~/ ]+|\|\||‖|∥|x|×|n/?a|null|none")
_CLOCK = re.compile(
    r"(?:\d{4}[-/]\d\d?[-/]\d\d?[ t])?"
    r"(\d\d?) ?([:.,h時/ ]) ?([0-5]\d)(?:分|(?:\2|分)([0-5]\d(?:\.\d+)?)秒?)?"
    r"(?: ?([ap])\.?m\.?)?",
    re.ASCII,
)
_DIGITS = re.compile(r"(\d\d?)([0-5]\d)|(\d\d?)([0-5]\d)([0-5]\d)", re.ASCII)
_LAST_HOUR = 71
_EXCEL_DAY_ZERO = "1900", "01", "00"
"""What Excel writes as the date of a time that has none."""


@lru_cache(maxsize=2**17)
def read_time(cell: str) -> int:
    """Return the seconds after midnight, or one of the codes above."""
    text = folded(cell)
    if not text:
        return BLANK
    if text in _PASS_MARKS:
        return PASSES
    if _NOT_RUNNING.fullmatch(text):
        return NOT_RUNNING
    passing = text[0] + text[-1] in ("()", "[]")
    text = text[1:-1].strip() if passing else text.removeprefix("'")
    if match := _CLOCK.fullmatch(text):
        hour, minute, second = int(match[1]), int(match[3]), round(float(match[4] or 0))
        passing |= match[2] == "/"
        if match[5]:
            if not 1 <= hour <= 12:
                return UNREADABLE
            hour = hour % 12 + 12 * (match[5] == "p")
    elif match := _DIGITS.fullmatch(text):
        hour, minute, second = (*(int(part) for part in match.groups() if part), 0)[:3]
    else:
        return UNREADABLE
    if hour > _LAST_HOUR:
        return UNREADABLE
    return hour * 3600 + minute * 60 + second + PASSING_TIME * passing


def read_times(cells: Sequence[str]) -> Array:
    """Apply `read_time` to a column. The usual `HH:MM` and `HH:MM:SS` are read as arrays."""
    chars = np.array(cells, dtype="U9").view(np.uint32).reshape(-1, 9).astype(np.int32)
    digits = chars - ord("0")
    valid = (digits >= 0) & (digits <= [6, 9, 0, 5, 9, 0, 5, 9, 0])
    has_seconds = (chars[:, 5] == ord(":")) & valid[:, 6] & valid[:, 7] & (chars[:, 8] == 0)
    usual = (chars[:, 2] == ord(":")) & valid[:, [0, 1, 3, 4]].all(axis=1)
    usual &= has_seconds | (chars[:, 5] == 0)
    seconds = digits[:, :5] @ [36_000, 3600, 0, 600, 60] + has_seconds * (digits[:, 6:8] @ [10, 1])
    others = np.flatnonzero(~usual).tolist()
    known = {cell: read_time(cell) for cell in {cells[index] for index in others}}
    seconds[others] = [known[cells[index]] for index in others]
    return seconds


def is_time(cell: str) -> bool:
    return read_time(cell) >= 0


def read_date(cell: str) -> int:
    """Return the ordinal of the date that a cell begins with, 0 for none, or `UNREADABLE`."""
    match = _DATE.match(folded(cell).lstrip("(['"))
    if match is None or match.groups() == _EXCEL_DAY_ZERO:
        return 0
    try:
        return datetime.date(*map(int, match.groups())).toordinal()
    except ValueError:
        return UNREADABLE
