"""One whole day, by the clock, that proves that a traffic fits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import DIRECTIONS, Line
from railcap_cli.operations.journeys import Journeys, arrival, departure
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.rules import Rules
from railcap_cli.operations.timed import timetable_of
from railcap_cli.operations.turns import end_stays
from railcap_cli.operations.verdict import broken_at
from railcap_cli.simulation.builder import NO_ROUTE, Built, build
from railcap_cli.simulation.day import Day, clock_day
from railcap_cli.simulation.ledger import days_at_once
from railcap_cli.simulation.network import Groups, Network
from railcap_cli.simulation.requests import Manner, Tiers, fleets_tried, make_requests
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.seconds import DAY_S

_TRIES = 24


@dataclass(frozen=True)
class Unplaced:
    train_class: str
    direction: str
    trains: int
    where: str


@dataclass(frozen=True)
class Witness:
    """The best day found. It is a proof if nothing is unplaced."""

    timetable: Timetable
    trains_per_day: int
    manner: Manner
    unplaced: tuple[Unplaced, ...]
    advice: str | None = None


def find_witness(line: Line, tiers: Tiers, trains: float, rng: np.random.Generator) -> Witness:
    counts = _whole_trains(line, trains)
    best: Witness | None = None
    for network, day, manner in _attempts(line):
        fitting = days_at_once(network, 2 * int(counts.sum())) // fleets_tried(network)
        tries = np.tile(counts, (int(np.clip(fitting, 1, _TRIES)), 1))
        requests = make_requests(network, tiers, tries, day, manner, rng)
        built = build(network, day, requests, keep_paths=True)
        route = requests.route
        asked = network.routes.runs.sum(axis=1)[route] * (route != NO_ROUTE)
        missing = (asked * ~built.placed).sum(axis=1)
        for rank, index in enumerate(np.argsort(missing, kind="stable").tolist()):
            if rank and missing[index]:
                break
            one_day = Built(*(column[index] for column in built))
            timetable, unplaced = _kept(network, route[index], one_day)
            found = Witness(timetable, int(counts.sum()), manner, unplaced)
            if not found.unplaced:
                return found
            if best is None or len(found.timetable.names) > len(best.timetable.names):
                best = found
    assert best is not None
    return best


def _attempts(line: Line) -> Iterator[tuple[Network, Day, Manner]]:
    """The ways to build a day, the most natural first."""
    manners: list[Manner] = ["random", "packed", "even"]
    if line.pattern == "regular":
        manners.reverse()
    network, day = Network(line), clock_day(line)
    yield from ((network, day, manner) for manner in manners)
    if network.may_sort_by_speed():
        by_speed = Network(line, by_speed=True)
        yield from ((by_speed, day, manner) for manner in manners)
    if network.railway.layout.stabling.any():
        turning = Network(line, always_turn=True)
        if turning.routes.all != network.routes.all:
            yield from ((turning, day, manner) for manner in manners)
    if day.curfews:
        yield network, replace(day, curfews=()), "packed"


def _whole_trains(line: Line, trains: float) -> Array:
    """By class: at least `trains` in all, the odd ones going to the largest remainders."""
    wanted = np.array([train.share * trains for train in line.classes]).round(9)
    counts = np.floor(wanted).astype(int)
    odd = math.ceil(trains - 1e-9) - counts.sum()
    counts[np.argsort(counts - wanted, kind="stable")[:odd]] += 1
    return counts


class _Trains(NamedTuple):
    journeys: Journeys
    time: Array
    request: Array
    """By train."""


def _kept(network: Network, route: Array, built: Built) -> tuple[Timetable, tuple[Unplaced, ...]]:
    """The trains of one built day that keep every rule, and what became of the others.

    The rules pair the trains that end and start at a station by the day as a whole, and may find
    fault with turns that were each placed rightly. Those are then left out, a circuit as a whole.
    """
    routes, line = network.routes, network.line
    least = Railway(line)
    placed = built.placed.copy()
    obstacles = {
        index: network.obstacle_name(index, obstacle)
        for index, obstacle in enumerate(built.obstacle.tolist())
        if obstacle >= 0
    }
    while True:
        laid = _laid(network, least, route[placed], built.paths[placed])
        visits = _faults(laid.journeys, laid.time) if placed.any() else []
        if not visits:
            break
        faulty = np.flatnonzero(placed)[laid.request[laid.journeys.train[visits]]]
        for index, station in zip(route[faulty], laid.journeys.station[visits], strict=True):
            obstacles.setdefault(int(index), f"a track at {line.stations[station].name}")
        placed[faulty] = False
        placed &= ~(np.isin(route, route[faulty]) & routes.is_circuit[route])
    unplaced = tuple(
        Unplaced(
            train_class=line.classes[routes.train_class[index]].name,
            direction=DIRECTIONS[way],
            trains=int((~placed & (route == index)).sum()),
            where=where,
        )
        for index, where in sorted(obstacles.items())
        for way in sorted(routes.all[index].ways)
    )
    way = laid.journeys.direction
    earlier_in_its_way = np.arange(len(way)) - np.searchsorted(way, way)
    names = [str(number) for number in (2 * earlier_in_its_way + 1 + way).tolist()]
    return timetable_of(laid.journeys, laid.time, names, "the built day"), unplaced


def _laid(network: Network, railway: Railway, route: Array, paths: Array) -> _Trains:
    """Time every train at every station. Down trains come first, each way in order of leaving."""
    routes, specimens = network.routes, network.routes.journeys
    request, specimen = Groups(routes.of_train, len(routes)).rows(route)
    leaves = paths[request, routes.step[departure(specimens.first[specimen])]]
    order = np.lexsort((leaves % DAY_S, specimens.direction[specimen]))
    request, specimen, midnight = request[order], specimen[order], leaves[order] // DAY_S * DAY_S
    origins = specimens.station[specimens.first[specimen]]
    destinations = specimens.station[specimens.last[specimen]]
    journeys = Journeys(railway, specimens.classes[specimen], origins, destinations)
    train, event = Groups(np.repeat(specimens.train, 2), len(specimens.first)).rows(specimen)
    time = paths[request[train], routes.step[event]] + routes.offset[event] - midnight[train]
    time[departure(journeys.last)] = time[arrival(journeys.last)]
    return _Trains(journeys, time, request)


def _faults(journeys: Journeys, time: Array) -> list[int]:
    """The visits at which a rule is broken."""
    broken = broken_at(Rules(journeys, end_stays(journeys, time)), time)
    return [visit for visits in broken.values() for visit in visits]
