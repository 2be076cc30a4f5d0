"""From a file's values to a `Line`: defaults, names, and the checks that span several keys."""

from pathlib import PurePath

from railcap_cli.line.closures import WrittenClosure
from railcap_cli.line.draft import Draft
from railcap_cli.line.model import (
    DIRECTIONS,
    Closure,
    Limits,
    Line,
    closing_everything,
    open_minutes,
)
from railcap_cli.line.names import Lookup
from railcap_cli.line.resolve_classes import resolve_classes
from railcap_cli.line.resolve_stations import resolve_stations, resolve_tracks
from railcap_cli.line.spec import LineSpec

HANDLING_MIN = {"automatic": 0.75, "token": 1.75}
"""Yokota's figure for automatic block, and the extra minute of his eq. 17 for token block."""

_SHORTEST_DAY_MIN = 0.5


def resolve(spec: LineSpec, draft: Draft) -> Line:
    """The line that `spec` describes. It is meaningless if this adds to the draft's problems."""
    file = Lookup(spec, draft)
    tracks = resolve_tracks(file)
    stations = resolve_stations(file, tracks)
    closures = tuple(_closure(file, index, entry) for index, entry in enumerate(spec.closures))
    _check_open(file, closures)
    day_min = open_minutes(spec.operating_hours, closing_everything(closures, len(tracks)))
    classes, planned = resolve_classes(file, day_min)
    if "quad" not in tracks:
        draft.warnings += [
            f"{train.name} has `uses`, which does nothing on a line without four tracks."
            for train in classes
            if train.uses
        ]
    return Line(
        name=spec.name or PurePath(draft.source).stem,
        stations=stations,
        tracks=tracks,
        classes=classes,
        planned_trains_per_day=planned,
        operating_hours=spec.operating_hours,
        closures=closures,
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
        source=draft.source,
        warnings=tuple(draft.warnings),
    )


def _closure(file: Lookup, index: int, entry: WrittenClosure) -> Closure:
    """A missing `from` is the first station, and a missing `to` the last."""
    ends: list[int | None] = [0, len(file.spec.stations) - 1]
    for end, (key, name) in enumerate((("from", entry.from_), ("to", entry.to))):
        if name is not None:
            ends[end] = file.find(file.stations, "station", name, ("closures", index, key))
    start, finish = ends
    if start is None or finish is None:
        return Closure(*entry.window, 0, 0)
    if start == finish:
        cause = f"the closure starts and ends at {file.stations.names[start]}"
        path = ("closures", index, "from" if entry.from_ else "to")
        file.report(path, cause, "Give `from` and `to` as two different stations.")
    return Closure(*entry.window, min(start, finish), max(start, finish), entry.direction)


def _check_open(file: Lookup, closures: tuple[Closure, ...]) -> None:
    """Refuse closures that leave some link no time at all. The worst link begins one of them."""
    for link in sorted({closure.first for closure in closures}):
        for direction in DIRECTIONS:
            own = [closure for closure in closures if closure.covers(link, direction)]
            if open_minutes(24, own) < _SHORTEST_DAY_MIN:
                file.report(("closures",), "the closures cover the whole day", "Shorten them.")
                file.broken.add(("closures",))
                return
