"""One whole day, by the clock, that proves that a traffic fits."""

import math
from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.builder import NO_TRAIN, Built, Day, Requests, build, days_at_once
from railcap_cli.simulation.network import Network
from railcap_cli.simulation.requests import Manner, Tiers, make_requests
from railcap_cli.timetable.model import DAY_S, HOUR_S, Timetable

_TRIES = 24
_USUAL_START_S = 5 * HOUR_S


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


def find_witness(
    network: Network, tiers: Tiers, trains: float, rng: np.random.Generator
) -> Witness:
    counts, (day, open_seconds) = _whole_trains(network, trains), _clock_day(network)
    tries = min(_TRIES, days_at_once(network, 2 * int(counts.sum())))
    manners: list[Manner] = ["random", "packed", "even"]
    if network.line.pattern == "regular":
        manners.reverse()
    best: Witness | None = None
    for manner in manners:
        requests = make_requests(
            network, tiers, np.tile(counts, (tries, 1)), len(open_seconds), manner, rng
        )
        requests = requests._replace(time=open_seconds[requests.time])
        built = build(network, day, requests, keep_paths=True)
        chosen = int(built.placed.sum(axis=1).argmax())
        timetable = _timetable(network, requests, built, chosen)
        if best is None or len(timetable.names) > len(best.timetable.names):
            best = Witness(
                timetable, int(counts.sum()), manner, _unplaced(network, requests, built, chosen)
            )
        if not best.unplaced:
            break
    assert best is not None
    return best


def _whole_trains(network: Network, trains: float) -> Array:
    """By class: at least `trains` in all, the odd ones going to the largest remainders."""
    wanted = np.array([train.share * trains for train in network.line.classes]).round(9)
    counts = np.floor(wanted).astype(int)
    counts[
        np.argsort(counts - wanted, kind="stable")[: math.ceil(trains - 1e-9) - counts.sum()]
    ] += 1
    return counts


def _clock_day(network: Network) -> tuple[Day, Array]:
    """The day with its closures, and the seconds at which trains may start.

    The operating hours begin when the longest closure ends, or else at five in the morning.
    """
    closures, length = network.rules.closures, round(network.line.day_min * 60)
    dawn = (
        max(closures, key=lambda ends: ends[1] - ends[0])[1] % DAY_S if closures else _USUAL_START_S
    )
    seconds = np.arange(DAY_S) + dawn * (length < DAY_S)
    for start, end in closures:
        seconds = seconds[(seconds - start) % DAY_S >= end - start]
    seconds = seconds[:length]
    night = (int(seconds[-1]) + 1, dawn + DAY_S) if length < DAY_S else None
    return Day(DAY_S, closures, night), seconds


def _unplaced(network: Network, requests: Requests, built: Built, day: int) -> tuple[Unplaced, ...]:
    return tuple(
        Unplaced(
            network.line.classes[kind // 2].name,
            ("down", "up")[kind % 2],
            int((~built.placed[day] & (requests.kind[day] == kind)).sum()),
            network.leg_name(leg),
        )
        for kind, leg in enumerate(built.obstacle[day].tolist())
        if leg >= 0
    )


def _timetable(network: Network, requests: Requests, built: Built, day: int) -> Timetable:
    """Every train timed at every station. Down trains have odd numbers, and up trains even."""
    placed = built.placed[day] & (requests.kind[day] != NO_TRAIN)
    kinds, paths = requests.kind[day, placed], built.departures[day, placed]
    paths = paths - paths[:, :1] // DAY_S * DAY_S
    order = np.lexsort((paths[:, 0], kinds % 2))
    names, calls, numbers = [], [np.zeros((0, 4))], [-1, 0]
    for train, (kind, path) in enumerate(zip(kinds[order].tolist(), paths[order], strict=True)):
        numbers[kind % 2] += 2
        names.append(str(numbers[kind % 2]))
        route = network.routes[kind]
        legs = [
            network.offsets[kind, step].ravel()[1:-1] + path[step] for step in range(len(route))
        ]
        times = np.concatenate([legs[0][:1], *legs, legs[-1][-1:]]).reshape(-1, 2)
        stations = route[0][0] + np.arange(len(times)) * (1 - 2 * (kind % 2))
        calls.append(np.column_stack([np.full(len(times), train), stations, times]))
    train_of, station, arrival, departure = np.concatenate(calls).T
    none, rows = np.zeros(len(station), dtype=bool), np.arange(len(station)) + 2
    numbered = train_of.astype(int), station.astype(int)
    return Timetable(
        "the built day", tuple(names), kinds[order] // 2, *numbered, arrival, departure, none, rows
    )
