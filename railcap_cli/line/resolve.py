"""From a file's values to a `Line`: defaults, names, and the checks that span several keys."""

from itertools import pairwise
from pathlib import PurePath

from railcap_cli.errors import quoted, suggest
from railcap_cli.line.draft import Draft, KeyPath
from railcap_cli.line.model import Limits, Line, Loop, Station, Track, TrainClass
from railcap_cli.line.rush_spec import StationPeak
from railcap_cli.line.spec import ClassSpec, LineSpec, StationSpec
from railcap_cli.line.validate import UNNAMED
from railcap_cli.text import Names

HANDLING_MIN = {"automatic": 0.75, "token": 1.75}
"""Yokota's figure for automatic block, and the extra minute of his eq. 17 for token block."""

_SHARE_SLACK = 0.0101
_LOOPS: dict[Track, tuple[Loop, ...]] = {
    "double": ("none", "separate", "shared", "down", "up"),
    "single": ("none", "crossing", "shared"),
}
_Times = float | dict[int, float] | None


def resolve(spec: LineSpec, draft: Draft) -> Line:
    """The line that `spec` describes. It is meaningless if this adds to the draft's problems."""
    return _Resolver(spec, draft).line()


class _Resolver:
    def __init__(self, spec: LineSpec, draft: Draft) -> None:
        self.spec, self.draft = spec, draft
        self.stations = self.unique_names("stations", [item.name for item in spec.stations])
        self.classes = self.unique_names("trains", [item.name for item in spec.trains])
        self.broken = {path[:length] for path in draft.broken for length in (2, 3, len(path))}

    def report(self, path: KeyPath, cause: str, remedy: str, *unless: KeyPath) -> None:
        """Report a fault, unless it only follows from a value already reported."""
        if not self.draft.swamped and not self.broken.intersection(unless):
            self.draft.report(path, cause, remedy)

    def unique_names(self, key: str, names: list[str]) -> Names:
        seen = set()
        for index, name in enumerate(names):
            if name in seen and name != UNNAMED and not self.draft.swamped:
                cause = f"the name {quoted(name)} is used twice under `{key}`"
                self.draft.report((key, index, "name"), cause, "Give each its own name.")
            seen.add(name)
        return Names(names)

    def find(self, names: Names, what: str, name: str, path: KeyPath) -> int | None:
        index = names.find(name)
        if index is None and UNNAMED not in (name, *names.names) and not self.draft.swamped:
            self.report(path, f"no {what} is called {quoted(name)}", suggest(name, names.names))
        return index

    def line(self) -> Line:
        spec = self.spec
        tracks = self.tracks()
        self.check_kilometres()
        shares, planned = self.shares()
        times = {key: self.times(key) for key in ("run", "run_up", "dwell")}
        line = Line(
            name=spec.name or PurePath(self.draft.source).stem,
            stations=tuple(self.station(i, item, tracks) for i, item in enumerate(spec.stations)),
            tracks=tracks,
            classes=tuple(
                self.train_class(i, item, shares[i], times) for i, item in enumerate(spec.trains)
            ),
            planned_trains_per_day=planned,
            operating_hours=spec.operating_hours,
            closures=tuple(spec.closures),
            headway=spec.headway,
            departure_headway=spec.departure_headway or spec.headway,
            arrival_headway=spec.arrival_headway or spec.headway,
            pattern=spec.pattern,
            buffer=spec.buffer,
            traffic=spec.traffic,
            block=spec.block,
            handling=HANDLING_MIN[spec.block] if spec.handling is None else spec.handling,
            clearance=spec.clearance,
            limits=Limits(**dict(spec.limits)),
            peak=spec.peak,
            tidal=spec.tidal,
            source=self.draft.source,
            warnings=tuple(self.draft.warnings),
        )
        if line.day_min < 0.5:
            self.report(("closures",), "the closures cover the whole day", "Shorten them.")
        return line

    def tracks(self) -> tuple[Track, ...]:
        given = [station.track or self.spec.track for station in self.spec.stations[1:]]
        if None in given:
            remedy = "Add `track: double` or `track: single`."
            self.report((), "the key 'track' is missing", remedy, ("track",))
            self.broken.add(("track",))
        for key in ("run", "run_up", "track"):
            # One that only repeats the second station's, as a merged anchor does, is harmless.
            first, second = (getattr(station, key) for station in self.spec.stations[:2])
            if first not in (None, second, given[0]):
                cause = (
                    f"`{key}` describes the stretch from the previous station; the first has none"
                )
                self.report(("stations", 0, key), cause, "Put it on the station at the far end.")
        return tuple(track or "double" for track in given)

    def check_kilometres(self) -> None:
        posts = [(i, item.km) for i, item in enumerate(self.spec.stations) if item.km is not None]
        steps = [(index, after - before) for (_, before), (index, after) in pairwise(posts)]
        rising = 2 * sum(step > 0 for _, step in steps) >= len(steps)
        for index, step in steps:
            if step == 0 or (step > 0) != rising:
                name = self.stations.names[index]
                cause = f"the km of {name} does not {'rise' if rising else 'fall'} like the others"
                remedy = "List the stations in order, each at its own kilometre post."
                self.report(("stations", index, "km"), cause, remedy)

    def shares(self) -> tuple[list[float], float | None]:
        trains = self.spec.trains
        counted = any(train.per_day is not None for train in trains)
        key, other = ("per_day", "share") if counted else ("share", "per_day")
        if len(trains) == 1 and trains[0].per_day is None and trains[0].share is None:
            return [1.0], None
        amounts = [getattr(train, key) for train in trains]
        for index, train in enumerate(trains):
            path = ("trains", index)
            if getattr(train, other) is not None:
                cause = "the classes mix `per_day` and `share`"
                self.report((*path, other), cause, "Use one of the two for every class.")
            elif amounts[index] is None:
                cause = f"{train.name} has neither `per_day` nor `share`"
                self.report(path, cause, f"Give it `{key}`.", (*path, key), (*path, other))
        if None in amounts:
            return [1.0] * len(trains), None
        total = sum(amounts)
        if not counted and abs(total - 1) > _SHARE_SLACK:
            cause = f"the shares add up to {total:g}, not 1"
            self.report(("trains", 0, "share"), cause, "Correct them, or use `per_day`.")
        elif total < 1e-9:
            remedy = "Give a class a `per_day` above zero."
            self.report(("trains", 0, "per_day"), "no trains run", remedy)
        return [amount / (total or 1) for amount in amounts], total if counted else None

    def times(self, key: str) -> list[_Times]:
        """One key of every station, with the names of classes turned into their numbers."""
        found: list[_Times] = []
        for index, station in enumerate(self.spec.stations):
            given = getattr(station, key)
            if not isinstance(given, dict):
                found.append(given)
                continue
            times = {}
            for name, time in given.items():
                path = ("stations", index, key, name)
                number = self.find(self.classes, "class", name, path)
                if number is None:
                    self.broken.add(path[:3])
                elif number in times:
                    self.report(path, f"{quoted(name)} is repeated", "Keep one of the two.")
                else:
                    times[number] = time
            found.append(times)
        return found

    def station(self, index: int, item: StationSpec, tracks: tuple[Track, ...]) -> Station:
        loop, beside = item.loop, set(tracks[max(index - 1, 0) : index + 1])
        track = beside.pop()
        if not beside and loop not in _LOOPS[track]:
            cause = f"a loop of type '{loop}' does not fit the {track} track at {item.name}"
            if self.draft.track_changed:
                loop = "none" if track == "double" else "shared"
                self.draft.warnings.append(f"{cause[0].upper()}{cause[1:]}; taken as '{loop}'.")
            else:
                remedy = f"Choose from {', '.join(_LOOPS[track])}."
                unless = ("track",), ("stations", index, "track"), ("stations", index + 1, "track")
                self.report(("stations", index, "loop"), cause, remedy, *unless)
        if item.loop == "none" and item.sidings > 1:
            self.draft.warnings.append(f"{item.name} has sidings but no loop, so they are unused.")
        return Station(item.name, item.km, loop, item.sidings, item.upgrade_cost, _peak_at(item))

    def train_class(
        self, index: int, item: ClassSpec, share: float, times: dict[str, list[_Times]]
    ) -> TrainClass:
        first, last = self.route(index, item)
        count = len(self.spec.stations)
        stops = self.stops(index, item, first, last)
        down, up, dwell = [0.0] * (count - 1), [0.0] * (count - 1), [0.0] * count
        missing = []
        for link in range(first, last):
            time = _time_of(times["run"][link + 1], index) or self.at_speed(item, link)
            if time is None:
                missing.append(link + 1)
            down[link] = time or 1.0
            up[link] = _time_of(times["run_up"][link + 1], index) or down[link]
        self.report_missing_runs(index, item, missing)
        for stop in stops - {first, last}:
            time = _time_of(times["dwell"][stop], index)
            dwell[stop] = item.dwell if time is None else time
        return TrainClass(
            name=item.name,
            share=share,
            headway=item.headway or self.spec.headway,
            has_own_headway=item.headway is not None,
            first=first,
            last=last,
            stops=stops,
            run_down=tuple(time * (1 + item.supplement) for time in down),
            run_up=tuple(time * (1 + item.supplement) for time in up),
            supplement=item.supplement,
            dwell=tuple(dwell),
            waits_at=item.waits_at,
            spread=item.spread,
            weight=item.weight,
            overtake_loss=item.overtake_loss,
            share_range=item.share_range,
        )

    def route(self, index: int, item: ClassSpec) -> tuple[int, int]:
        ends = [0, len(self.spec.stations) - 1]
        for end, (key, name) in enumerate((("from", item.from_), ("to", item.to))):
            path = ("trains", index, key)
            found = None if name is None else self.find(self.stations, "station", name, path)
            if found is not None:
                ends[end] = found
            elif name is not None:
                self.broken.add(path)
        if ends[0] == ends[1]:
            cause = f"{item.name} starts and ends at {self.stations.names[ends[0]]}"
            path = ("trains", index, "from" if item.from_ else "to")
            self.report(path, cause, "Give `from` and `to` as two different stations.")
        return min(ends), max(ends)

    def stops(self, index: int, item: ClassSpec, first: int, last: int) -> frozenset[int]:
        if item.stops is None:
            return frozenset(range(first, last + 1))
        # A class may run through an end of the line without stopping, but not through its own.
        stops = {first, last} - {0, len(self.spec.stations) - 1}
        for position, name in enumerate(item.stops):
            path = ("trains", index, "stops", position)
            stop = self.find(self.stations, "station", name, path)
            if stop is not None and not first <= stop <= last:
                cause = f"{item.name} stops at {name}, which is off its route"
                self.report(path, cause, "Remove the stop, or change `from` and `to`.")
            elif stop is not None:
                stops.add(stop)
        return frozenset(stops)

    def at_speed(self, item: ClassSpec, link: int) -> float | None:
        start, end = self.spec.stations[link].km, self.spec.stations[link + 1].km
        if item.speed is None or start is None or end is None:
            return None
        return max(abs(end - start) / item.speed * 60, 1e-6)

    def report_missing_runs(self, index: int, item: ClassSpec, stations: list[int]) -> None:
        if any(("trains", index, key) in self.broken for key in ("name", "speed", "from", "to")):
            return
        unexplained = [
            station
            for station in stations
            if ("stations", station, "run") not in self.broken
            and not (item.speed and {("stations", station - i, "km") for i in (0, 1)} & self.broken)
        ]
        remedy = "Give both stations a `km`" if item.speed else f"Give {item.name} a `speed`"
        for station in unexplained[:10]:
            start, end = self.stations.names[station - 1 : station + 1]
            cause = f"{item.name} has no run time from {start} to {end}"
            if station == unexplained[:10][-1] and len(unexplained) > 10:
                cause += f", nor on {len(unexplained) - 10} more stretches"
            self.report(("stations", station), cause, f"{remedy}, or give a `run` here.")


def _time_of(times: _Times, train_class: int) -> float | None:
    return times.get(train_class) if isinstance(times, dict) else times


def _peak_at(item: StationSpec) -> StationPeak | None:
    """A station's own peak dwell, given either directly or in a `peak` block."""
    if item.peak is None and item.scheduled_dwell is item.dwell_mean is item.dwell_sd is None:
        return None
    given = {
        key: value
        for block in (item, item.peak)
        for key in StationPeak.model_fields
        if (value := getattr(block, key, None)) is not None
    }
    return StationPeak.model_construct(**given)
