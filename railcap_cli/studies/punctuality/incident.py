"""One incident: which trains are made late where, and what follows from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import arrival, departure, visit_of
from railcap_cli.operations.timed import Timed, lay
from railcap_cli.simulation.running.primary import starting_events
from railcap_cli.simulation.running.timeline import Timeline
from railcap_cli.studies.punctuality.result import Hit, Incident, TrainDelay
from railcap_cli.text import tidy_name
from railcap_cli.timetable.days import days_text
from railcap_cli.timetable.seconds import DAY_S


class Held(NamedTuple):
    """The events that an incident puts off, by how much, and on which day of the period."""

    events: Array
    seconds: Array
    day: int


def held_by(late: Sequence[tuple[str, int]], timed: Timed) -> Held:
    """The incident falls on the first kind of day on which all its trains run."""
    journeys, source = timed.journeys, timed.timetable.source
    places = [_place(text, timed) for text, _ in late]
    days = set.intersection(*(set(journeys.day[timed.source == t].tolist()) for t, _ in places))
    if not days:
        raise refuse("--late: these trains never run on one day", "Try them one at a time.", source)
    events = []
    for (text, _), (train, station) in zip(late, places, strict=True):
        [journey] = np.flatnonzero((timed.source == train) & (journeys.day == min(days))).tolist()
        events.append(_event(timed, journey, station, text))
        if events[-1] in events[:-1]:
            raise refuse(f"--late names {quoted(text)} twice", "Give it one delay.")
    return Held(np.array(events), np.array([seconds for _, seconds in late]), min(days))


def _place(text: str, timed: Timed) -> tuple[int, int | None]:
    """Read `TRAIN` or `TRAIN@STATION`. Either name may itself hold an `@`."""
    timetable, stations = timed.timetable, timed.journeys.railway.line.station_names
    text = text.replace("＠", "@") if not len(timetable.named(text)) else text
    cuts = [len(text), *(index for index, char in enumerate(text) if char == "@")]
    for cut in cuts:
        name, place = text[:cut].strip(), tidy_name(text[cut + 1 :])
        trains = timetable.named(name).tolist()
        if not trains:
            continue
        train = timetable.names.index(name) if name in timetable.names else trains[0]
        if name not in timetable.names and len(trains) > 1:
            cause = f"--late: {len(trains)} trains have the number {quoted(name)}"
            remedy = f"Name one, such as {quoted(timetable.names[train])}."
            raise refuse(cause, remedy, timetable.source)
        if cut == len(text):
            return train, None
        if (station := stations.find(place)) is None:
            cause = f"--late: no station is called {quoted(place)}"
            raise refuse(cause, suggest(place, stations.names))
        return train, station
    name = text.partition("@")[0].strip()
    cause = f"--late: there is no train {quoted(name)}"
    raise refuse(cause, suggest(name, timetable.names), timetable.source)


def _event(timed: Timed, journey: int, station: int | None, text: str) -> int:
    """A train leaves the station late; or if it ends there, arrives late."""
    journeys = timed.journeys
    first, last = journeys.first[journey], journeys.last[journey]
    if station is None or station == journeys.station[first]:
        return int(starting_events(timed)[journey])
    visits = first + np.flatnonzero(journeys.station[first : last + 1] == station)
    if not len(visits):
        route = journeys.railway.line.span(*journeys.station[[first, last]])
        cause = f"--late: {quoted(text)} is off that train's route"
        raise refuse(cause, f"Name a station of {route}.", timed.timetable.source)
    return int(arrival(last) if visits[0] == last else departure(visits[0]))


def follow(
    timed: Timed, timeline: Timeline, held: Held, delay: Array, trains: dict[int, TrainDelay]
) -> Incident:
    """`delay` is by event, and `trains` by train of the timetable."""
    journeys = timed.journeys
    names = journeys.railway.line.station_names.names
    start = int(timeline.time[held.events].min())
    midnight = start // DAY_S * DAY_S
    late = np.flatnonzero(delay)
    hit, first_late = np.unique(timeline.journey[late], return_index=True)
    largest = np.maximum.reduceat(delay, arrival(journeys.first))
    becomes_late = late[first_late]
    hits = [
        Hit(
            train=trains[timed.source[journey]],
            is_cause=journey in timeline.journey[held.events],
            station=names[journeys.station[visit_of(event)]],
            time_s=int(timeline.time[event]) - midnight,
            largest_s=int(largest[journey]),
        )
        for journey, event in zip(hit.tolist(), becomes_late.tolist(), strict=True)
    ]
    of_day = journeys.day == held.day
    events = of_day[timeline.journey]
    one_day = lay(timed.timetable.only(timed.source[of_day]), journeys.railway, DAY_S)
    planned = one_day.at((timed.time - timed.midnight)[events])
    return Incident(
        causes=tuple(
            (timed.name(visit), names[journeys.station[visit]], seconds)
            for visit, seconds in zip(visit_of(held.events), held.seconds.tolist(), strict=True)
        ),
        hits=tuple(sorted(hits, key=lambda each: (not each.is_cause, each.time_s))),
        start_s=start - midnight,
        recovered_s=int((timeline.time + delay)[late].max(initial=start)) - midnight,
        days=days_text(timed.days[held.day].weekdays) if len(timed.days) > 1 else "",
        planned=planned,
        actual=planned.at(planned.time + delay[events]),
    )
