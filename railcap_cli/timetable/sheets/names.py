"""Names that tell apart the trains of one number."""

import datetime
from collections import Counter
from collections.abc import Iterator
from itertools import count

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.days import days_text
from railcap_cli.timetable.model import Timetable, short_clock
from railcap_cli.timetable.sheets.calls import Calls


def distinct_names(timetable: Timetable) -> tuple[str, ...]:
    """Name the first train of a number by it, and the others as `s1 (17:00)` or `s1 (Sat)`."""
    numbers = timetable.number.tolist()
    taken = set(numbers)
    if len(taken) == len(numbers):
        return tuple(numbers)
    departures = timetable.departure[timetable.first_calls].tolist()
    first_of: dict[str, int] = {}
    twins: Counter[str] = Counter()
    names = []
    for train, number in enumerate(numbers):
        first = first_of.setdefault(number, train)
        name = number
        if train != first:
            labels = _labels(_own_days(timetable, train, first), departures[train], twins, number)
            name = next(name for label in labels if (name := f"{number} ({label})") not in taken)
        taken.add(name)
        names.append(name)
    return tuple(names)


def _own_days(timetable: Timetable, train: int, first: int) -> str:
    """Return a train's date or days, if they are not those of its number's first train."""
    date, days = int(timetable.date[train]), int(timetable.days[train])
    if date and date != timetable.date[first]:
        return datetime.date.fromordinal(date).isoformat()
    return days_text(days) if days != timetable.days[first] else ""


def _labels(days: str, departure_s: float, twins: Counter[str], number: str) -> Iterator[str]:
    """Yield ever longer ways to tell a train from the others of its number."""
    if days:
        yield days
    label = f"{days} {short_clock(departure_s)}".strip()
    yield label
    for twin in count(twins[number] + 2):
        twins[number] += 1
        yield f"{label}, no. {twin}"


def note_numbers_used_again(timetable: Timetable, entry: Array, calls: Calls) -> None:
    """Say which numbers stand for several trains. `entry` is by call."""
    counts = Counter(timetable.number.tolist())
    if len(counts) == len(timetable.number):
        return
    first_calls = timetable.first_calls
    is_again = timetable.number[1:] == timetable.number[:-1]
    for train in (np.flatnonzero(is_again) + 1).tolist():
        number = timetable.number[train]
        if trains := counts.pop(number, 0):
            start = first_calls[train]
            text = (
                f"the number {number} is used again from {short_clock(timetable.departure[start])}"
                f"; each of its {trains} runs is taken as a train of its own"
            )
            calls.warn(entry[start], "numbers used again", text)
