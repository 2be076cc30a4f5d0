"""What has changed for each train, as a planner would say it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from railcap_cli.operations.journeys import departure, visit_of
from railcap_cli.operations.timed import Timed
from railcap_cli.studies.retiming.given import events_of

_MOST_PHRASES = 4


@dataclass(frozen=True)
class Change:
    train: str
    change_s: int
    """The most by which any of its given times moves."""
    lateness_s: int
    """At its destination; negative if it is early."""
    message: str


def duration(seconds: int) -> str:
    """Write some seconds for a planner.

    >>> duration(90), duration(180), duration(-425)
    ('90 s', '3 min', '7 min 5 s')
    """
    minutes, rest = divmod(abs(seconds), 60)
    if minutes < 2:
        return f"{abs(seconds)} s"
    return f"{minutes:,} min {rest} s" if rest else f"{minutes:,} min"


def changes(before: Timed, after: Timed) -> list[Change]:
    """The trains of which a given time has moved, in the order that they start."""
    has_moved = (before.time != after.time) & before.given
    trains = np.unique(before.source[before.journeys.train[visit_of(np.flatnonzero(has_moved))]])
    written = before.time - before.midnight
    in_order = sorted(trains.tolist(), key=lambda train: written[events_of(before, train)[1]])
    return [_Retimed(before, after, train).change() for train in in_order]


class _Retimed:
    def __init__(self, before: Timed, after: Timed, train: int) -> None:
        self.before = before
        self.after = after
        self.name = before.timetable.names[train]
        self.all_events = events_of(before, train)
        self.events: list[int] = self.all_events[before.given[self.all_events]].tolist()
        self.moves: list[int] = (after.time - before.time)[self.events].tolist()

    def change(self) -> Change:
        phrases = [*self._start(), *self._on_the_way()]
        if len(phrases) > _MOST_PHRASES:
            phrases[_MOST_PHRASES - 1 :] = ["changes more on the way"]
        lateness = self.moves[-2]
        if len(phrases) > 1 and lateness:
            phrases.append(f"reaches {self._station(self.events[-1])} {_moved(lateness)}")
        message = f"{self.name} {_listed(phrases)}"
        if meetings := list(self._new_meetings())[:_MOST_PHRASES]:
            message += f". It now {_listed(meetings)}"
        return Change(self.name, max(map(abs, self.moves)), lateness, message)

    def _station(self, event: int) -> str:
        journeys = self.before.journeys
        return journeys.railway.line.stations[journeys.station[visit_of(event)]].name

    def _start(self) -> Iterator[str]:
        if len(set(self.moves)) == 1:
            yield f"runs {_moved(self.moves[0])}"
        elif self.moves[1]:
            yield f"leaves {self._station(self.events[0])} {_moved(self.moves[1])}"
        elif self.moves[0]:
            yield f"comes into {self._station(self.events[0])} {_moved(self.moves[0])}"

    def _on_the_way(self) -> Iterator[str]:
        """Each step that is longer, and each run of steps that are shorter."""
        steps = [
            (start, end, later - earlier)
            for start, end, earlier, later in zip(
                self.events[1:], self.events[2:], self.moves[1:], self.moves[2:], strict=False
            )
            if later != earlier
        ]
        move_at = dict(zip(self.events, self.moves, strict=True))
        for is_longer, group in groupby(steps, key=lambda step: step[2] > 0):
            run = list(group)
            if is_longer:
                yield from (self._longer(*step) for step in run)
                continue
            gained = duration(sum(change for _, _, change in run))
            start, end = run[0][0], run[-1][1]
            if visit_of(start) == visit_of(end):
                yield f"waits {gained} less at {self._station(end)}"
            elif move_at[end] == 0:
                yield f"is on time again at {self._station(end)}"
            else:
                yield f"makes up {gained} between {self._station(start)} and {self._station(end)}"

    def _longer(self, start: int, end: int, seconds: int) -> str:
        """Between two given times there may be filled ones, and among those a longer wait."""
        old, new = self.before.time, self.after.time
        departures = [event for event in range(start + 1, end + 1) if _is_departure(event)]
        for goes in departures:
            stood, stands = old[goes] - old[goes - 1], new[goes] - new[goes - 1]
            if stands - stood < seconds:
                continue
            if stood and stands - stood == seconds:
                return f"waits {duration(seconds)} longer at {self._station(goes)}"
            return f"waits {duration(int(stands))} at {self._station(goes)}"
        first, last = self._station(start), self._station(end)
        if _is_departure(start) and not _is_departure(end):
            return f"takes {duration(seconds)} longer from {first} to {last}"
        return f"loses {duration(seconds)} between {first} and {last}"

    def _new_meetings(self) -> Iterator[str]:
        old, new = self._meetings(self.before), self._meetings(self.after)
        for (verb, other), station in new.items():
            if old.get((verb, other)) != station:
                instead = f" instead of {old[verb, other]}" if (verb, other) in old else ""
                yield f"{verb} {other} at {station}{instead}"

    def _meetings(self, timed: Timed) -> dict[tuple[str, str], str]:
        """The station at which it crosses, overtakes or is overtaken by each other train."""
        journeys, period = timed.journeys, timed.journeys.period
        layout = journeys.railway.layout
        comes, goes = timed.time[0::2], timed.time[1::2]
        found = {}
        for visit in visit_of(self.all_events[2:-2:2]).tolist():
            station, way = journeys.station[visit], journeys.way[visit]
            if not layout.can_wait[way, station]:
                continue
            others = np.flatnonzero((journeys.station == station) & journeys.is_through)
            shift = (goes[visit] - comes[others]) // period * period
            is_there = (goes[others] + shift >= comes[visit]) & (others != visit)
            for other, moved in zip(others[is_there], shift[is_there], strict=True):
                came_first = comes[visit] < comes[other] + moved
                left_first = goes[visit] < goes[other] + moved
                if journeys.way[other] != way:
                    verb = "crosses" if layout.crossing[station] else ""
                elif came_first != left_first:
                    verb = "overtakes" if left_first else "is overtaken by"
                else:
                    verb = ""
                if verb:
                    found[verb, timed.name(other)] = self._station(2 * visit)
        return found


def _is_departure(event: int) -> bool:
    return event == departure(visit_of(event))


def _moved(seconds: int) -> str:
    return f"{duration(seconds)} {'later' if seconds > 0 else 'earlier'}"


def _listed(phrases: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
