"""Which train of an older timetable each train of a newer one is.

The runs of one number are named by their order and their times, so a name alone does not say.
"""

from bisect import bisect
from collections.abc import Hashable
from typing import NamedTuple

from railcap_cli.timetable.model import Timetable


class _Run(NamedTuple):
    start_s: float
    name: str
    likeness: tuple[Hashable, ...]
    """Its number, its date, its way and its days: what counts most comes first."""


def old_names(new: Timetable, old: Timetable) -> dict[str, str]:
    """Pair the trains of each number, the most alike first, and of those the nearest in time."""
    found: dict[str, str] = {}
    new_runs, old_runs = _runs(new), _runs(old)
    for depth in range(len(new_runs[0].likeness), 0, -1):
        taken = set(found.values())
        alike: dict[Hashable, list[_Run]] = {}
        for run in old_runs:
            if run.name not in taken:
                alike.setdefault(run.likeness[:depth], []).append(run)
        pairs = [
            (abs(run.start_s - other.start_s), run.name, other.name)
            for run in new_runs
            if run.name not in found
            for other in _neighbours(run, alike.get(run.likeness[:depth], []))
        ]
        for _, name, old_name in sorted(pairs):
            if name not in found and old_name not in taken:
                found[name] = old_name
                taken.add(old_name)
    return found


def _runs(timetable: Timetable) -> list[_Run]:
    """List the trains in order of starting."""
    first = timetable.first_calls
    is_up = timetable.station[first + 1] < timetable.station[first]
    columns = timetable.number, timetable.date, is_up, timetable.days
    likenesses = zip(*(column.tolist() for column in columns), strict=True)
    return sorted(map(_Run, timetable.departure[first].tolist(), timetable.names, likenesses))


def _neighbours(run: _Run, others: list[_Run]) -> list[_Run]:
    """Of some runs in order of starting, return the last before this one and the first after it."""
    place = bisect(others, run.start_s, key=lambda other: other.start_s)
    return others[max(place - 1, 0) : place + 1]
