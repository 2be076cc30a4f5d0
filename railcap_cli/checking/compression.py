"""Occupancy by compression, after UIC leaflet 406.

Keep the trains' order and run times, push them together until only the least separations remain,
and close the cycle by repeating the first train. Occupancy is that length over the period's.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railcap_cli.checking.claims import NOBODY, Claims, binding_separations
from railcap_cli.checking.scene import Scene
from railcap_cli.checking.survey import Survey, survey
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import DIRECTIONS
from railcap_cli.operations.calendar import ANY_DAY, KindOfDay
from railcap_cli.operations.clock import DAY_S, HOUR_S
from railcap_cli.operations.forms import FREE
from railcap_cli.operations.journeys import NO_CHOICE, Journeys, arrival, departure
from railcap_cli.operations.layout import DOWN, UP, WAYS
from railcap_cli.operations.timed import Timed

CEILINGS = {"suburban": (0.85, 0.70), "mixed": (0.75, 0.60), "high-speed": (0.75, 0.60)}
"""For the peak hour and the day. They come from secondary sources, not from the leaflet."""


@dataclass(frozen=True)
class Occupancy:
    """One section. With four tracks it is the busier of the two, and with running days the day."""

    start: int
    end: int
    """Stations, in running order."""
    direction: str
    trains: int = 0
    peak: float = 0.0
    day: float = 0.0
    peak_start_s: int | None = None
    row: int | None = None
    """That of the first train of the busiest hour."""
    overfull: bool = False
    """Whether some period is over 100% with trains that do not fit it as they are timed.

    Closing the cycle can take an hour over 100% although its trains follow each other legally.
    """
    hour: float | None = None
    hour_trains: int | None = None
    """These two are for the hour that was asked for."""
    sheet: str = ""
    peak_days: tuple[KindOfDay, ...] = (ANY_DAY,)
    peak_trains: tuple[str, ...] = ()


def occupancies(survey: Survey, hour_s: int | None = None) -> list[Occupancy]:
    """Every section in order along the line. `hour_s` is the start of an hour to add."""
    timed = survey.timed
    layout = timed.journeys.railway.layout
    passages = _Passages(timed)
    least: dict[int, Occupancy] = {}
    for lane in _ways_to_use_lanes(survey, passages):
        for section, found in _Queues(passages, lane).figures(survey.too_close, hour_s).items():
            least[section] = min(least.get(section, found), found, key=lambda o: (o.peak, o.day))
    unused = Occupancy(0, 0, "") if hour_s is None else Occupancy(0, 0, "", hour=0, hour_trains=0)
    sections = []
    for way in WAYS:
        for number, (low, high) in enumerate(layout.sections(way)):
            if way == UP and layout.is_single[low]:
                continue
            start, end = (low, high) if way == DOWN else (high, low)
            direction = "both" if layout.is_single[low] else DIRECTIONS[way]
            figures = least.get(way * len(layout.is_single) + number, unused)
            sections.append(replace(figures, start=start, end=end, direction=direction))
    return sorted(sections, key=lambda each: (min(each.start, each.end), each.direction))


def busiest(timed: Timed) -> Occupancy:
    """Return the section with the fullest hour, at times that need no filling."""
    return max(occupancies(survey(Scene(timed))), key=lambda section: section.peak)


def busier(one: Occupancy, other: Occupancy) -> Occupancy:
    """The higher of each figure, for one section on two tracks or on two kinds of day."""
    peak = max(one, other, key=lambda each: each.peak)
    hour = max(one, other, key=lambda each: each.hour or 0)
    return replace(
        peak,
        trains=max(one.trains, other.trains),
        day=max(one.day, other.day),
        overfull=one.overfull or other.overfull,
        hour=hour.hour,
        hour_trains=hour.hour_trains,
    )


class _Passages:
    """Each journey's run through each section. Arrays are by passage."""

    def __init__(self, timed: Timed) -> None:
        self.timed = timed
        journeys = timed.journeys
        layout, visits = journeys.railway.layout, journeys.leaving
        links, link = len(layout.is_single), journeys.link_after(visits)
        way = np.where(layout.is_single[link], DOWN, journeys.way[visits])
        section = way * links + layout.section_of_link[way, link]
        is_first = np.diff(journeys.train[visits] * 2 * links + section, prepend=-1) != 0
        self.enters = visits[is_first]
        """The visit at which it departs into the section."""
        self.section = section[is_first]
        """A number for the section and the way. Single track counts as down."""
        self.of_event = np.full(journeys.events, NOBODY)
        """By event: the passage that it is part of."""
        passage = is_first.cumsum() - 1
        self.of_event[departure(visits)] = self.of_event[arrival(visits + 1)] = passage
        missed = _run_before_start(journeys, self.enters) * ~layout.is_single[link[is_first]]
        self.entry = timed.time[departure(self.enters)] - missed
        """When it enters, or on double track would have if it starts within the section."""
        # Within a section, a station's one track already keeps its trains in order.
        separations = binding_separations(timed.rules, but=["order_at_stations"])
        self._claims = [Claims(separation, self.of_event) for separation in separations]

    def separation(self, ahead: Array, behind: Array) -> Array:
        """The least time between the entries of two passages. It is zero if they share nothing."""
        lag = np.full(len(ahead), FREE)
        for claims in self._claims:
            pair, one, other = claims.meetings(ahead, behind)
            np.maximum.at(lag, pair, claims.separation.lag(one, other, self.timed.time))
        return np.where(lag > FREE // 2, lag + self.entry[behind] - self.entry[ahead], 0)


def _run_before_start(journeys: Journeys, enters: Array) -> Array:
    """By passage: the least time from the start of its section to the station where it enters."""
    railway = journeys.railway
    way, train_class = journeys.way[enters], journeys.train_class[enters]
    entrances = np.zeros((2, len(railway.layout.is_single)), dtype=int)
    for each in WAYS:
        sections = np.array(railway.layout.sections(each))
        entrances[each] = sections[railway.layout.section_of_link[each], each]
    entrance = entrances[way, journeys.link_after(enters)]
    by_link = railway.run + railway.dwell[:, 1:]
    elapsed = np.pad(by_link.cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    own = elapsed[way, train_class, journeys.station[enters]]
    return np.abs(own - elapsed[way, train_class, entrance])


def _ways_to_use_lanes(survey: Survey, passages: _Passages) -> list[Array]:
    """Lanes by passage. Trains that could take either are sorted by speed, or else take turns."""
    journeys = survey.timed.journeys
    choice = journeys.choice_after[passages.enters]
    on_quad = np.flatnonzero(choice != NO_CHOICE)
    if not len(on_quad):
        return [np.zeros_like(choice)]
    railway = journeys.railway
    pace = (railway.run[DOWN] + railway.dwell[:, 1:]).sum(axis=1)
    pace = pace / (railway.run[DOWN] > 0).sum(axis=1).clip(1)
    is_slow = pace > (pace[journeys.classes].min() + pace[journeys.classes].max()) / 2
    by_speed = is_slow[journeys.train_class].astype(int)
    in_order = on_quad[np.lexsort((passages.entry[on_quad], passages.section[on_quad]))]
    in_turn = np.zeros_like(by_speed)
    in_turn[choice[in_order]] = np.arange(len(in_order)) % 2
    return [
        survey.lanes.chosen(wish)[choice] * (choice != NO_CHOICE) for wish in (by_speed, in_turn)
    ]


class _Windows(NamedTuple):
    """Runs of trains in a queue: the place of each run's first train, and how many it has."""

    first: Array
    trains: Array


class _Queues:
    """The passages over each track of each section, in order. Arrays are by place in that order."""

    def __init__(self, passages: _Passages, lane: Array) -> None:
        self.passages = passages
        self.timed = passages.timed
        self.period = self.timed.journeys.period
        track = 2 * passages.section + lane
        self.passage = np.lexsort((passages.entry % self.period, track))
        self.track = track[self.passage]
        self.phase = passages.entry[self.passage] % self.period
        self.visit = passages.enters[self.passage]
        self.heads = np.flatnonzero(np.diff(self.track, prepend=-1))
        self.sizes = np.diff(self.heads, append=len(track))
        """These two are by queue."""
        self.queue = np.repeat(np.arange(len(self.heads)), self.sizes)
        self.places = np.arange(len(track))
        self.to_next = self._separation(self.places, self._after(self.places, 1))

    def _after(self, places: Array, steps: Array | int) -> Array:
        """So many trains later in the same queue, which goes round."""
        head, size = self.heads[self.queue[places]], self.sizes[self.queue[places]]
        return head + (places - head + steps) % size

    def _separation(self, ahead: Array, behind: Array) -> Array:
        return self.passages.separation(self.passage[ahead], self.passage[behind])

    def _hours(self, queue: Array, start: Array) -> _Windows:
        """The trains that enter in the hour from each start, which is within the period."""
        key = self.queue * 2 * self.period + self.phase
        opens = queue * 2 * self.period + start
        first = np.searchsorted(key, opens)
        before_the_end = np.searchsorted(key, opens + HOUR_S) - first
        head = self.heads[queue]
        after_the_end = np.searchsorted(key, opens + HOUR_S - self.period).clip(head) - head
        first = np.where(before_the_end > 0, first, head)
        return _Windows(first, before_the_end + after_the_end)

    def _sum(self, values: Array, windows: _Windows) -> Array:
        """By window: the sum of the values, which are by place, of its trains."""
        total = np.append(0, values.cumsum())
        head = self.heads[self.queue[windows.first]]
        tail = head + self.sizes[self.queue[windows.first]]
        end = windows.first + windows.trains
        gone_round = (end - tail).clip(0)
        before_the_tail = total[end - gone_round] - total[windows.first]
        return before_the_tail + total[head + gone_round] - total[head]

    def _compressed(self, windows: _Windows) -> Array:
        """By window: the seconds that its trains need, with the first one repeated."""
        gaps = _Windows(windows.first, (windows.trains - 1).clip(0))
        closing = self._separation(self._after(windows.first, gaps.trains), windows.first)
        return (self._sum(self.to_next, gaps) + closing) * (windows.trains > 0)

    def figures(self, too_close: Array, hour_s: int | None) -> dict[int, Occupancy]:
        """By section, for those with trains. Their stations are left for the caller to fill in."""
        timed, journeys = self.timed, self.timed.journeys
        is_tight = np.isin(self.passage, self.passages.of_event[departure(too_close)])
        day = journeys.day[journeys.train[self.visit]]
        shape = len(self.heads), len(timed.days)
        cell = self.queue * shape[1] + day
        trains = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape).max(axis=1)
        needed = np.bincount(cell, self.to_next, shape[0] * shape[1]).reshape(shape).max(axis=1)
        of_period = needed / min(self.period, DAY_S)
        if self.period < DAY_S:
            hours = _Windows(self.heads[self.queue], self.sizes[self.queue])
            of_hour = of_period[self.queue]
            of_day = of_period * journeys.railway.line.day_min * 60 / DAY_S
            asked = np.full((2, len(self.heads)), None)
            if hour_s is not None:
                asked = np.stack([of_period, np.round(trains * HOUR_S / self.period)])
        else:
            hours = self._hours(self.queue, self.phase)
            of_hour, of_day = self._compressed(hours) / HOUR_S, of_period
            asked = self._asked(hour_s)
        is_overfull_hour = (of_hour > 1) & (self._sum(is_tight, hours) > 0)
        overfull = np.logical_or.reduceat(is_overfull_hour, self.heads)
        overfull |= (of_period > 1) & np.logical_or.reduceat(is_tight, self.heads)

        found: dict[int, Occupancy] = {}
        for queue, head in enumerate(self.heads.tolist()):
            own = slice(head, head + self.sizes[queue])
            peak = head + int(of_hour[own].argmax())
            call = timed.call[self.visit[peak]]
            in_peak = self._after(np.array(peak), np.arange(hours.trains[peak]))
            peak_days = np.unique(day[own][of_hour[own] == of_hour[peak]])
            figures = Occupancy(
                start=0,
                end=0,
                direction="",
                trains=int(trains[queue]),
                peak=float(of_hour[peak]),
                day=float(of_day[queue]),
                peak_start_s=int(self.passages.entry[self.passage[peak]] % DAY_S),
                row=int(timed.timetable.row[call]),
                overfull=bool(overfull[queue]),
                hour=None if hour_s is None else float(asked[0, queue]),
                hour_trains=None if hour_s is None else int(asked[1, queue]),
                sheet=timed.timetable.sheet[call],
                peak_days=tuple(timed.days[each] for each in peak_days),
                peak_trains=tuple(map(timed.name, self.visit[in_peak])),
            )
            section = int(self.track[head]) // 2
            if other := found.get(section):
                figures = replace(busier(other, figures), trains=other.trains + figures.trains)
            found[section] = figures
        return found

    def _asked(self, hour_s: int | None) -> Array:
        """Two rows by queue: the occupancy of an hour on its busiest day, and its trains."""
        queues = np.arange(len(self.heads))
        asked = np.zeros((2, len(queues)))
        for day in range(len(self.timed.days)) if hour_s is not None else ():
            start = (day * DAY_S + (hour_s or 0)) % self.period
            hours = self._hours(queues, np.full(len(queues), start))
            on_day = np.stack([self._compressed(hours) / HOUR_S, hours.trains])
            asked = np.where(on_day[0] > asked[0], on_day, asked)
        return asked
