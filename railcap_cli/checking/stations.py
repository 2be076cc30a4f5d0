"""The rules on stations: more trains than tracks, and more arrivals than departures."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from railcap_cli.checking.claims import is_as_timed
from railcap_cli.checking.finding import DOUBTFUL, ERROR, GIVEN, MAX_FINDINGS, Breach
from railcap_cli.checking.pairs import Pairs
from railcap_cli.checking.readings import bay_remedy
from railcap_cli.checking.scene import Scene, stated
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import DIRECTIONS
from railcap_cli.operations.breaches import Crowd, crowds
from railcap_cli.operations.clock import DAY_S
from railcap_cli.operations.forms import Pool
from railcap_cli.operations.turns import stations_with_ends

_MOST_EXAMINED = 3 * MAX_FINDINGS
_MOST_NAMED = 50


class Crowds:
    """The trains that find a pool's tracks all taken, where no breach by a pair explains it."""

    def __init__(self, scene: Scene, name: str, pool: Pool, pairs: Pairs) -> None:
        self.scene = scene
        self.name = name
        self.pool = pool
        self.pairs = pairs
        self.taken, self.freed = pool.held(scene.time)
        self.is_given = scene.given[pool.start] & scene.given[pool.end]
        self.is_as_timed = is_as_timed(scene.timed.rules, pool)
        self.is_firm = ~scene.may_be_in_bay(pool.start, pool.end) | (pool.finding != "sidings")

    def breaches(self) -> Iterator[Breach]:
        """At most one for each arrival, about the smallest group of tracks that it finds full."""
        scene, pool = self.scene, self.pool
        most = _MOST_EXAMINED * len(scene.timed.days)
        every = crowds(pool, scene.time, scene.journeys.period, scene.tolerance)
        by_arrival: dict[object, tuple[tuple[object, ...], Breach]] = {}
        errors = set()
        for crowd in islice(every, most):
            if breach := self._breach(crowd):
                rank = breach.severity, pool.tracks[crowd.claim]
                arrival = pool.visit[crowd.claim], breach.time_s
                if arrival not in by_arrival or rank < by_arrival[arrival][0]:
                    by_arrival[arrival] = rank, breach
                if breach.severity == ERROR:
                    errors.add(breach.subject)
            if len(errors) > MAX_FINDINGS:
                break
        if next(every, None):
            scene.unfinished.add(pool.finding)
        return (breach for _, breach in by_arrival.values())

    def _breach(self, crowd: Crowd) -> Breach | None:
        scene, pool, own = self.scene, self.pool, crowd.claim
        visit, tracks = int(pool.visit[own]), int(pool.tracks[own])
        newest = slice(-max(_MOST_NAMED, 2 * tracks), None)
        others, shifts = crowd.others[newest], crowd.shifts[newest]
        arrives_as_given = scene.given[pool.start[own]]
        counts = [
            not self.pairs.explains(
                visit, pool.visit[other], arrives_as_given & self.is_given[other]
            )
            for other in others.tolist()
        ]
        others, shifts = others[counts], shifts[counts]
        visits = [*pool.visit[others].tolist(), visit]
        is_matter_of_sidings = self.name == "platforms" and scene.journeys.is_through[visits].all()
        if len(others) < tracks or is_matter_of_sidings:
            return None

        short = int(np.sort(self.freed[others] + shifts)[-tracks] - self.taken[own])
        sooner = int(self.freed[own] - np.sort(self.taken[others] + shifts)[tracks - 1])
        move = short - scene.tolerance if short <= sooner else scene.tolerance - sooner
        is_firm = self.is_firm[own] and self.is_firm[others].sum() >= tracks
        sure = self.is_given[others] & (self.is_firm[others] | (not is_firm))
        is_certain = arrives_as_given and sure.sum() >= tracks

        text, remedy = self._words(visits, tracks, short)
        there = list(zip(visits, shifts.tolist(), strict=False))
        breach = scene.breach(pool.finding, text, int(pool.start[own]), others=there)
        return breach._replace(
            time_s=(breach.time_s or 0) - int(pool.before[own]),
            short_s=short,
            shift_s=move if self.is_as_timed[own] else None,
            basis=GIVEN if is_certain else DOUBTFUL,
            is_advice=not is_firm,
            remedy=remedy,
        )

    def _words(self, visits: list[int], tracks: int, short: int) -> tuple[str, str]:
        """`visits` ends with that of the train that finds no room."""
        scene, journeys = self.scene, self.scene.journeys
        visit, index = visits[-1], journeys.station[visits[-1]]
        station = scene.line.stations[index]
        *there, name = map(scene.timed.name, visits)
        starts = visit == journeys.first[journeys.train[visit]]
        text = (
            f"{name} {'needs a track at' if starts else 'reaches'} {station.name} {short} s before"
        )
        reoccupation = scene.railway.reoccupation[index]
        margin = f", with {reoccupation} s of `reoccupation`" if reoccupation else ""
        if self.name == "named_platform":
            platform = scene.timed.timetable.platform[scene.timed.call[visit]]
            return f"{text} platform {platform} is clear of {', '.join(there)}{margin}", ""
        is_one_way = len(set(journeys.way[visits].tolist())) == 1
        layout = scene.railway.layout
        has_others = tracks < layout.total[index] + layout.platforms[index]
        says_way = is_one_way and has_others and not layout.is_end[index]
        way = f"{DIRECTIONS[journeys.way[visit]]} " if says_way else ""
        text += (
            f" there is room{margin}: it holds {tracks} {way}train{'s' * (tracks != 1)}, and has "
            f"{', '.join(there)}"
        )
        if self.name == "station_tracks":
            return text, bay_remedy(scene, visits)
        if self.name != "platforms":
            return text, stated(self.name)
        if station.stabling:
            return text, "Each arrival and departure holds one of its `platforms` for a time."
        return text, "Without `stabling: true`, a train stays until it leaves as another."


def balance_breaches(scene: Scene) -> Iterator[Breach]:
    """Where trains stay until they leave, a day's arrivals should equal its departures."""
    timed, journeys = scene.timed, scene.journeys

    def by_day(visits: Array) -> Array:
        return np.bincount(journeys.day[journeys.train[visits]], minlength=len(timed.days))

    for ends in stations_with_ends(journeys, scene.time):
        station = scene.line.stations[ends.station]
        if station.platforms is None or station.stabling:
            continue
        arrive, leave = by_day(ends.ending), by_day(ends.starting)
        for day in np.flatnonzero(arrive != leave):
            more = ends.ending if arrive[day] > leave[day] else ends.starting
            more = more[journeys.day[journeys.train[more]] == day]
            call = timed.call[more[-1]]
            period = "a day" if journeys.period >= DAY_S else "in each period"
            yield Breach(
                "balance",
                station.name,
                f"{station.name} has {_count(int(arrive[day]), 'arrival')} and "
                f"{_count(int(leave[day]), 'departure')} {period}, which do not balance",
                is_advice=True,
                remedy="If trains go to sidings or come from them there, give it `stabling: true`.",
                day=timed.days[day],
                row=int(timed.timetable.row[call]),
                sheet=timed.timetable.sheet[call],
                stations=(ends.station,),
                load=(abs(int(arrive[day] - leave[day])),),
                suspects=tuple(map(timed.name, more)),
            )


def _count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number != 1)}"
