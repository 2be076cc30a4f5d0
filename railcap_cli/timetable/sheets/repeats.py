"""Trains that repeat: the `every` and `until` of a timetable file."""

import re
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.errors import quoted, refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.values import parse_duration, parse_number
from railcap_cli.text import folded
from railcap_cli.timetable.days import EVERY_DAY
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.seconds import DAY_S
from railcap_cli.timetable.sheets.calls import Calls
from railcap_cli.timetable.sheets.entries import is_empty
from railcap_cli.timetable.sheets.sheet import MAX_ROWS
from railcap_cli.timetable.sheets.times import PASSING_TIME, is_time, read_date, read_time

_SHORTEST_S = 10
_INTERVAL_FORMS = "Write minutes, such as 30, or 90s or 2h."


@dataclass(frozen=True)
class Pattern:
    """How one train repeats."""

    every_s: int
    runs: int
    until: str
    """As it is written."""

    def is_written_as(self, other: "Pattern") -> bool:
        return (self.every_s, self.until) == (other.every_s, other.until)


def read_pattern(
    calls: Calls, own: list[int], name: str, start_s: float, days: int, date: int
) -> Pattern | None:
    """Read how the train with these entries repeats, if it does. It leaves at `start_s`."""
    every, until = (_stated(calls, own, role, name) for role in ("every", "until"))
    if every is None:
        if until is not None:
            calls.warn(until, "repeats", f"{name} has 'until' without 'every', and runs once")
        return None
    try:
        every_s = _interval_s(calls.cells["every"][every])
    except ValueError as error:
        # Beside no time in `until`, the column may well mean something else.
        if until is not None and is_time(calls.cells["until"][until]):
            calls.fault(every, str(error), _INTERVAL_FORMS)
        else:
            calls.warn(every, "repeats", f"{error}, so {name} is taken to run once")
        return None
    last_departure = "" if until is None else calls.cells["until"][until]
    if is_time(last_departure):
        span_s = _span_s(last_departure, start_s, date)
    else:
        lack = (
            f"until {quoted(last_departure)} is not a time"
            if last_departure
            else "there is no 'until'"
        )
        calls.warn(every, "repeats", f"{lack}, so {name} is taken to repeat until midnight")
        span_s = DAY_S - 1 - start_s % DAY_S
    if days == EVERY_DAY:
        span_s = min(span_s, DAY_S - 1)  # The run a day later is tomorrow's first.
    return Pattern(every_s, int(span_s // every_s) + 1, folded(last_departure))


def _stated(calls: Calls, own: list[int], role: str, name: str) -> int | None:
    """Return the entry that states a value for a train, which has only one."""
    cells = calls.cells[role]
    stated = [entry for entry in own if not is_empty(cells[entry])]
    others = [entry for entry in stated if folded(cells[entry]) != folded(cells[stated[0]])]
    if others:
        text = f"{name} has a second '{role}', and only its first is used"
        calls.warn(others[0], "repeats", text)
    return stated[0] if stated else None


def _interval_s(cell: str) -> int:
    """Read `30`, `30 min`, `0:30`, `01:00`, `7:30`, `2h` or `2/h`."""
    text = folded(cell)
    if re.fullmatch(r"[1-3]:\d\d", text):
        raise ValueError(f"every {quoted(cell)} could be hours or minutes")
    if re.fullmatch(r"0[0-3]?:\d\d", text):
        text += ":00"
    try:
        if text.endswith("/h"):
            seconds = round(3600 / parse_number(text.removesuffix("/h")))
        else:
            seconds = round(60 * parse_duration(text))
    except (ValueError, ArithmeticError):
        raise ValueError(f"{quoted(cell)} is not an interval") from None
    if not _SHORTEST_S <= seconds <= DAY_S:
        raise ValueError(f"every {quoted(cell)} is not between {_SHORTEST_S} s and a day")
    return seconds


def _span_s(until: str, start_s: float, date: int) -> float:
    """Return the time from the first departure to `until`, which may be past midnight."""
    span_s = read_time(until) % PASSING_TIME - start_s
    if date and read_date(until) > date:
        span_s += (read_date(until) - date) * DAY_S
    return span_s if span_s >= 0 else span_s % DAY_S


def expand(timetable: Timetable, patterns: dict[int, Pattern]) -> tuple[Timetable, Array]:
    """Write out the trains that repeat, under their own names still.

    Also return, for each call of the result, the call of `timetable` that it copies.
    """
    runs = np.ones(len(timetable.names), dtype=int)
    every_s = np.zeros(len(timetable.names), dtype=int)
    for train, pattern in patterns.items():
        runs[train], every_s[train] = pattern.runs, pattern.every_s
    lengths = np.bincount(timetable.train)
    if (total := runs @ lengths) > MAX_ROWS:
        cause = f"with its repeats it has {total:,} rows, past the limit of {MAX_ROWS:,}"
        raise refuse(cause, "Check 'every' and 'until'.", timetable.source)
    model = np.repeat(np.arange(len(runs)), runs)
    shift_s = _places(runs) * every_s[model]
    train_of_call = np.repeat(np.arange(len(model)), lengths[model])
    first_call = lengths.cumsum() - lengths
    call = first_call[model][train_of_call] + _places(lengths[model])
    copies = timetable.picked(model, call, train_of_call)
    expanded = replace(
        copies,
        arrival=copies.arrival + shift_s[train_of_call],
        departure=copies.departure + shift_s[train_of_call],
        repeats=every_s[model] > 0,
    )
    return expanded, call


def _places(counts: Array) -> Array:
    """Count from 0 along each of some runs of these lengths, laid end to end."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
