"""What a feed says about one corridor on one day, before anything is inferred."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.line.fields import MAX_NAME
from railcap_cli.text import folded, printable, tidy_name
from railcap_cli.timetable.model import DAY_S

MAX_TRAINS = 10_000
MAX_STATIONS = 500
_LISTED = 40


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    start: str | None = None
    end: str | None = None
    date: datetime.date | None = None
    routes: Sequence[str] = ()
    diagram: str | None = None
    day_start_s: int | None = None
    progress: Callable[[float], None] = lambda _done: None


class Call(NamedTuple):
    station: int
    arrival: int | None
    departure: int | None
    stops: bool = True

    @property
    def times(self) -> list[int]:
        return [time for time in (self.arrival, self.departure) if time is not None]


@dataclass
class Trip:
    name: str
    kind: str
    """The feed's own word for its route or type."""
    calls: list[Call]

    @property
    def is_down(self) -> bool:
        return self.calls[0].station < self.calls[-1].station


@dataclass
class Service:
    name: str
    origin: str
    """Which day or diagram of which feed this is."""
    stations: list[str]
    km: list[float] | None
    trips: list[Trip] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """The number of trips that were left out, by reason."""
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, kind: str, calls: Sequence[Call]) -> None:
        """Add the parts of a trip that run along the corridor. Other stations are numbered -1."""
        pieces = [_trimmed(piece) for piece in _one_way_pieces(calls)]
        if not pieces:
            self.left_out["call at fewer than two stations of the corridor in a row"] += 1
        for piece in pieces:
            times = [time for call in piece for time in call.times]
            if len(piece) < 2:
                self.left_out["have times at fewer than two stations"] += 1
            elif times != sorted(times) or not 0 < times[-1] - times[0] < DAY_S / 2:
                self.left_out["have times that run backwards, stand still or span 12 hours"] += 1
            else:
                self.trips.append(Trip(clean_name(name), clean_name(kind), piece))

    def finish(self, source: str) -> "Service":
        """Drop trips that repeat another, and give every train and station a name of its own."""
        kept: dict[tuple[object, ...], Trip] = {}
        for trip in self.trips:
            day = trip.calls[0].times[0] // DAY_S * DAY_S
            kept.setdefault(
                tuple((c.station, *(t - day for t in c.times)) for c in trip.calls), trip
            )
        self.left_out["repeat another trip's times exactly"] += len(self.trips) - len(kept)
        self.left_out = +self.left_out
        self.trips = sorted(kept.values(), key=lambda t: (not t.is_down, t.calls[0].times[-1]))
        if not self.trips:
            why = "; ".join(f"{count} {reason}" for reason, count in self.left_out.items())
            raise refuse(
                f"no train is left to import ({why or 'there are none'})", "Check the feed.", source
            )
        check_size(len(self.trips), len(self.stations), source)
        counts: Counter[bool] = Counter()
        for trip in self.trips:
            counts[trip.is_down] += 1
            trip.name = trip.name or f"{'D' if trip.is_down else 'U'}{counts[trip.is_down]}"
        for trip, name in zip(self.trips, distinct(trip.name for trip in self.trips), strict=True):
            trip.name = name
        self.stations = distinct(clean_name(name) or "unnamed" for name in self.stations)
        return self


def check_size(trains: int, stations: int, source: str) -> None:
    if trains > MAX_TRAINS or stations > MAX_STATIONS or trains * stations > 1_000_000:
        cause = (
            f"{trains:,} trains on {stations:,} stations are past the limit of "
            f"{MAX_TRAINS:,} trains, "
            f"{MAX_STATIONS} stations, or a million of both multiplied"
        )
        raise refuse(cause, "Take a shorter corridor, or one --route.", source)


def _one_way_pieces(calls: Sequence[Call]) -> Iterator[list[Call]]:
    piece: list[Call] = []
    for call in [*calls, Call(-1, None, None)]:
        if piece and call.station == piece[-1].station:
            times = piece[-1].times + call.times
            both = (
                (times[0], times[-1])
                if len(times) > 1
                else (piece[-1].arrival or call.arrival, piece[-1].departure or call.departure)
            )
            piece[-1] = Call(call.station, *both, piece[-1].stops or call.stops)
            continue
        turns = len(piece) > 1 and (call.station > piece[-1].station) != (
            piece[1].station > piece[0].station
        )
        if call.station < 0 or turns:
            if len(piece) > 1:
                yield piece
            piece = piece[-1:] if call.station >= 0 else []
        if call.station >= 0:
            piece.append(call)


def _trimmed(piece: list[Call]) -> list[Call]:
    """From its first departure to its last arrival."""
    timed = [index for index, call in enumerate(piece) if call.times]
    if len(timed) < 2:
        return []
    first, *middle, last = piece[timed[0] : timed[-1] + 1]
    return [
        first._replace(arrival=None, departure=first.times[-1]),
        *middle,
        last._replace(arrival=last.times[0], departure=None),
    ]


def clean_name(text: str) -> str:
    return printable(" ".join(tidy_name(text).split()))[: MAX_NAME - 50].strip()


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with `-2`, `-3` and so on after those that come again."""
    found, taken, tried = [], set(), Counter[str]()
    for name in names:
        unique = name
        while folded(unique) in taken:
            tried[name] += 1
            unique = f"{name}-{tried[name] + 1}"
        taken.add(folded(unique))
        found.append(unique)
    return found


def pick(
    wanted: str | None, candidates: dict[int, Sequence[str]], option: str, source: str
) -> list[int]:
    """The candidates that have `wanted` as a name; or else as the start, or a part, of one."""
    word = folded(wanted or "")
    tests: tuple[Callable[[Sequence[str]], bool], ...] = (
        lambda names: wanted in names,
        lambda names: word in map(folded, names),
        lambda names: folded(names[0]).startswith(f"{word} "),
        lambda names: word in folded(names[0]),
    )
    for matches in tests:
        if word and (found := [key for key, names in candidates.items() if matches(names)]):
            return found
    names = list(dict.fromkeys(names[0] for names in candidates.values()))
    listed = (
        f"The candidates are {', '.join(names[:_LISTED])}{', ...' if len(names) > _LISTED else '.'}"
    )
    if not word:
        raise refuse(f"{option} is needed", listed, source)
    slip = suggest(wanted or "", names)
    raise refuse(
        f"{option} {quoted(wanted)} is not in the feed",
        f"{slip} " * slip.startswith("Did") + listed,
        source,
    )


def pick_one(
    wanted: str | None, candidates: dict[int, Sequence[str]], option: str, source: str
) -> int:
    found = pick(wanted, candidates, option, source)
    if len(found) > 1:
        names = [candidates[key] for key in found[:_LISTED]]
        listed = ", ".join(
            name[0] + (f" (id {name[1]})" if len(name) > 1 else "") for name in names
        )
        raise refuse(f"{option} {quoted(wanted)} is ambiguous", f"Give one of {listed}.", source)
    return found[0]
