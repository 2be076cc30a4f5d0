"""OuDia (.oud) and OuDiaSecond (.oud2) files.

A file is nested blocks of `Key=Value` lines. Its station rows are one flat list, in which a
junction is listed once for each branch. A train has one field a row, in its own direction:
`code[;[arrival/][departure]][$track]`, where code 1 stops, 2 passes and 3 goes another way.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from railcap_cli.errors import quoted, refuse
from railcap_cli.importing.feeds.corridor import Pattern, find_corridor
from railcap_cli.importing.service import Call, Request, Service, Trip, clean_name, pick_one
from railcap_cli.text import decode
from railcap_cli.timetable.model import DAY_S

MAX_DEPTH = 20
_STANDARD_RUNS = "基準運転時分"
"""A diagram of this name holds running times, not a service."""
_CHANGE_OF_TYPE_S = 600
_FIELD = re.compile(r"([0-3]?)(?:;(?:([\d:]*)/)?([\d:]*))?(?:\$.*)?", re.ASCII)


@dataclass
class _Block:
    name: str
    line: int
    values: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    children: "list[_Block]" = field(default_factory=list)

    def all(self, name: str) -> "list[_Block]":
        return [child for child in self.children if child.name == name]

    def text(self, key: str) -> str:
        """Old files put a backslash after each character whose second CP932 byte is one."""
        value = re.sub(
            r"([^\x00-\x7f])\\",
            lambda m: m[1] if m[1].encode("cp932", "ignore").endswith(b"\\") else m[0],
            self.values.get(key, ""),
        )
        return clean_name(re.sub(r"\\([n\\])", lambda m: " " if m[1] == "n" else "\\", value))


def _parse(text: str, source: str) -> _Block:
    stack = [_Block("", 1)]
    for number, row in enumerate(text.split("\n"), 1):
        key, equals, value = row.strip().partition("=")
        if equals:
            stack[-1].values[key.strip()], stack[-1].lines[key.strip()] = value.strip(), number
        elif key == "." and len(stack) > 1:
            stack.pop()
        elif key.endswith(".") and key != ".":
            stack[-1].children.append(_Block(key[:-1], number))
            stack.append(stack[-1].children[-1])
            if len(stack) > MAX_DEPTH:
                raise refuse(
                    f"blocks are nested deeper than the limit of {MAX_DEPTH}",
                    "Save it again from OuDia.",
                    source,
                    number,
                )
    if len(stack) > 1 or not stack[0].all("Rosen"):
        cause = (
            f"the block {stack[-1].name} is never closed"
            if len(stack) > 1
            else "it has no Rosen block"
        )
        raise refuse(
            cause, "The file may be cut short: save it again from OuDia.", source, stack[-1].line
        )
    return stack[0].all("Rosen")[0]


def _seconds(text: str | None) -> int | None:
    """Three or four digits are H(H)MM, and five or six H(H)MMSS."""
    if not text:
        return None
    match = re.fullmatch(r"(\d\d?):?([0-5]\d)", text) or re.fullmatch(
        r"(\d\d?):?([0-5]\d):?([0-5]\d)", text
    )
    if not match:
        raise ValueError(text)
    return sum(int(part) * unit for part, unit in zip(match.groups(), (3600, 60, 1), strict=False))


def _calls(train: _Block, is_down: bool, rows: int, day_start: int, source: str) -> list[Call]:
    fields, calls, latest = train.values["EkiJikoku"].rstrip(", ").split(","), [], None
    line = train.lines["EkiJikoku"]
    if len(fields) > rows:
        raise refuse(
            f"this train has {len(fields)} fields for {rows} stations",
            "Save it again from OuDia.",
            source,
            line,
        )
    for position, text in enumerate(fields):
        try:
            if not (match := _FIELD.fullmatch(text.strip())):
                raise ValueError(text)
            times = [_seconds(match[2]), _seconds(match[3])]
        except ValueError:
            raise refuse(
                f"{quoted(text)} is not a station's times",
                "Write one such as 1;459/500.",
                source,
                line,
            ) from None
        for index, time in enumerate(times):
            if time is not None:
                days = time < day_start if latest is None else round((latest - time) / DAY_S)
                times[index] = latest = time + days * DAY_S
        if match[1] in ("1", "2"):
            arrival = times[1] if match[1] == "2" and times[0] is None else times[0]
            calls.append(
                Call(
                    position if is_down else rows - 1 - position, arrival, times[1], match[1] == "1"
                )
            )
    return calls


def _stations_of_rows(rows: list[_Block], names: list[str], trips: list[Trip]) -> list[int]:
    """Rows of one name are one station, unless some train runs from the one to the other."""
    apart = set()
    for pattern in {tuple(call.station for call in trip.calls) for trip in trips}:
        visits = Counter(name for name, _ in groupby(names[row] for row in pattern))
        apart |= {name for name, count in visits.items() if count > 1}
    first_row = {name: row for row, name in reversed(list(enumerate(names)))}
    stations = [
        row if name in apart or not name else first_row[name] for row, name in enumerate(names)
    ]
    for row, block in enumerate(rows):
        core = block.values.get("BrunchCoreEkiIndex", "")
        if re.fullmatch("[0-9]{1,6}", core) and int(core) < len(rows):
            stations[row] = stations[int(core)]
    return stations


def _joined(trips: list[Trip]) -> Iterator[Trip]:
    """Blocks of one number that change type where the one ends and the next begins are a train."""
    waiting: dict[tuple[str, int, bool], Trip] = {}
    for trip in sorted(trips, key=lambda trip: trip.calls[0].times[:1]):
        first = trip.calls[0]
        before = waiting.pop((trip.name, first.station, trip.is_down), None)
        last = before.calls[-1] if before else first
        if (
            before
            and last.times
            and first.times
            and 0 <= first.times[-1] - last.times[0] <= _CHANGE_OF_TYPE_S
        ):
            if len(trip.calls) > len(before.calls):
                before.kind = trip.kind
            before.calls += trip.calls
            trip = before
        else:
            yield trip
        if trip.name:
            waiting[trip.name, trip.calls[-1].station, trip.is_down] = trip


def read_oudia(data: bytes, source: str, request: Request) -> Service:
    line = _parse(decode(data, source), source)
    diagrams, rows = line.all("Dia"), line.all("Eki")
    titles = {index: [diagram.text("DiaName")] for index, diagram in enumerate(diagrams)}
    services = [
        i for i, (name,) in titles.items() if name != _STANDARD_RUNS and _trains(diagrams[i])
    ]
    if not services:
        raise refuse("it has no diagram with trains", "Choose another file.", source)
    chosen = (
        services[0]
        if request.diagram is None
        else pick_one(request.diagram, {**titles}, "--diagram", source)
    )
    left_out: Counter[str] = Counter()
    trips = list(_trips(line, diagrams[chosen], request, left_out, source))
    names = [row.text("Ekimei") for row in rows]
    station_of = _stations_of_rows(rows, names, trips)
    for trip in trips:
        trip.calls = [call._replace(station=station_of[call.station]) for call in trip.calls]
    trains = list(_joined(trips))
    patterns = Counter(
        tuple(s for s, _ in groupby(call.station for call in trip.calls)) for trip in trains
    )
    order = _corridor(patterns, names, request, source)
    service = Service(
        line.text("Rosenmei"), f"diagram {titles[chosen][0]}", [names[s] for s in order], None
    )
    service.left_out, place = left_out, {station: index for index, station in enumerate(order)}
    for trip in trains:
        service.add(
            trip.name, trip.kind, [c._replace(station=place.get(c.station, -1)) for c in trip.calls]
        )
    if request.diagram is None and len(services) > 1:
        others = ", ".join(titles[index][0] for index in services[1:])
        service.notes.append(f"The first diagram was taken; --diagram chooses another: {others}.")
    if len(trains) < len(trips):
        service.notes.append(
            f"{len(trips) - len(trains)} blocks continue a train that changes type, and "
            "were joined to it."
        )
    if off := [
        names[s] for s in sorted({s for pattern in patterns for s in pattern} - place.keys())
    ]:
        service.notes.append(f"Off this corridor, which --from and --to choose: {', '.join(off)}.")
    if request.date or request.routes:
        service.notes.append("OuDia has no dates or routes, so --date and --route were not used.")
    return service.finish(source)


def _trains(diagram: _Block) -> list[tuple[_Block, bool]]:
    """Each train and whether it runs down. A block without times is a blank column."""
    return [
        (train, way == "Kudari")
        for way in ("Kudari", "Nobori")
        for block in diagram.all(way)
        for train in block.all("Ressya")
        if train.values.get("EkiJikoku")
    ]


def _trips(
    line: _Block, diagram: _Block, request: Request, left_out: Counter[str], source: str
) -> Iterator[Trip]:
    kinds = {str(i): kind.text("Syubetsumei") for i, kind in enumerate(line.all("Ressyasyubetsu"))}
    day_start, rows = request.day_start_s, len(line.all("Eki"))
    if day_start is None:
        try:
            day_start = _seconds(line.values.get("KitenJikoku")) or 0
        except ValueError:
            day_start = 0  # It only says where the drawing begins.
    for train, is_down in _trains(diagram):
        if train.values.get("Canceled") == "1":
            left_out["are cancelled"] += 1
        elif len(calls := _calls(train, is_down, rows, day_start, source)) < 2:
            left_out["have times at fewer than two stations"] += 1
        else:
            yield Trip(
                train.text("Ressyabangou"), kinds.get(train.values.get("Syubetsu", "0"), ""), calls
            )


def _corridor(
    patterns: Counter[Pattern], names: list[str], request: Request, source: str
) -> list[int]:
    """By default from the first row to the last, or along the longest run if that has more."""
    used = sorted({station for pattern in patterns for station in pattern})
    if len(used) < 2:
        raise refuse(
            "no train of this diagram runs between two stations",
            "Choose another --diagram.",
            source,
        )
    ends, longest = [used[0], used[-1]], max(patterns, key=lambda pattern: len(set(pattern)))
    if (
        len(find_corridor(patterns, used[0], used[-1], None) or ())
        < len(set(longest))
        == len(longest)
    ):
        ends = sorted((longest[0], longest[-1]))
    for index, (option, wanted) in enumerate((("--from", request.start), ("--to", request.end))):
        if wanted is not None:
            ends[index] = pick_one(
                wanted, {s: [names[s], f"row{s + 1}"] for s in used}, option, source
            )
    order = find_corridor(patterns, ends[0], ends[1], None) if ends[0] != ends[1] else None
    if not order:
        cause = f"no trains lead from {names[ends[0]]} to {names[ends[1]]}"
        raise refuse(cause, "Choose two other stations with --from and --to.", source)
    return order
