"""The capacity of one line: choose its loops, then list every limit, section and wait."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line, Track
from railcap_cli.studies.capacity import cautions, queues
from railcap_cli.studies.capacity.explain import explain
from railcap_cli.studies.capacity.notes import notes
from railcap_cli.studies.capacity.overtaken import overtaken_classes
from railcap_cli.studies.capacity.result import (
    Capacity,
    ClassWait,
    Limit,
    LoopChange,
    Section,
    known,
)
from railcap_cli.studies.limits.grouping import paces
from railcap_cli.studies.limits.model import DIRECTION_NAMES, DOWN, UP, LineModel
from railcap_cli.studies.limits.worked import LimitRows, WorkedLine
from railcap_cli.studies.limits.working import every_loop
from railcap_cli.studies.search.loop_choice import choose_loops

_NEEDS: dict[str, Track] = {"double-track": "double", "nclass": "double", "single-track": "single"}


def study_capacity(line: Line, ignore: Iterable[str] = (), command: str = "capacity") -> Capacity:
    """`command` is `capacity`, or the name of the one model that the whole line must fit."""
    check_track(line, command)
    model = LineModel(line, ignore, nclass=command == "nclass")
    if model.nclass and model.labels.max() < 1:
        raise refuse(
            "nclass needs two or more classes whose times differ by over 5%, and this line has one",
            "Add a class, or use `railcap double-track`.",
            line.source,
        )
    worked, cut_short = choose_loops(model)
    result = describe(worked, command, cut_short)
    if not model.nclass:
        return result
    ordinary = study_capacity(line, model.ignore, "double-track")
    return replace(result, overtaken=overtaken_classes(worked), with_sidings=ordinary)


def check_track(line: Line, command: str) -> None:
    tracks = set(line.tracks)
    if command in _NEEDS and tracks != {_NEEDS[command]}:
        kind = "mixed single and double" if len(tracks) > 1 else tracks.pop()
        right = "capacity" if kind.startswith("mixed") else f"{kind}-track"
        cause = f"{command} is for {_NEEDS[command]} track, and this line is {kind} track"
        raise refuse(cause, f"Use `railcap {right}`.", line.source)


def describe(worked: WorkedLine, command: str, cut_short: bool) -> Capacity:
    model, line = worked.model, worked.model.line
    counting, which, place = worked.binding()
    binding = explanation = None
    if which[0] >= 0:
        rows = counting[which[0]]
        binding = _limits(worked, rows, place[:1])[0]
        explanation = explain(worked, rows, int(place[0]))
    sections = [*_sections(worked, "double", binding), *_sections(worked, "single", binding)]
    limits = [limit for rows in worked.limits(advisory=True) for limit in _limits(worked, rows)]
    deviations = queues.class_deviations(worked)
    traffic, capacity = worked.traffic[0], float(worked.capacity[0])
    return Capacity(
        command=command,
        line=line,
        trains=capacity,
        binding=binding,
        mean_wait_min=known(worked.mean_wait[0]),
        slowest=line.classes[worked.slowest[0]].name,
        limits=tuple(limits),
        sections=tuple(sorted(sections, key=lambda s: (min(s.start, s.end), s.direction))),
        classes=tuple(
            ClassWait(
                train.name,
                known(traffic * train.share),
                capacity * train.share if train.share else 0.0,
                known(down) if train.share else None,
                known(up) if train.share else None,
                known(deviation),
            )
            for train, (down, up), deviation in zip(
                line.classes, worked.class_waits[0].T, deviations, strict=True
            )
        ),
        groups=tuple(
            tuple(line.classes[index].name for index in np.flatnonzero(model.labels == label))
            for label in range(model.labels.max() + 1)
        ),
        loop_changes=_loop_changes(worked),
        queues=queues.crossing_queues(worked),
        overtaking_loops=queues.overtaking_loops(worked),
        explanation=explanation,
        notes=tuple(notes(worked)),
        warnings=(*line.warnings, *cautions.warnings(worked, cut_short)),
    )


def _limits(worked: WorkedLine, rows: LimitRows, places: Array | None = None) -> list[Limit]:
    if places is None:
        places = np.flatnonzero(~np.isnan(rows.trains[0]))
    planned = worked.model.figures.planned[0] * worked.model.fractions(rows.spans)[0]
    columns = (
        np.arange(len(planned)),
        *rows.spans[:3],
        rows.trains[0],
        rows.line_trains[0],
        planned,
    )
    found = []
    for index, low, high, way, trains, line_trains, count in zip(
        *(column[places].tolist() for column in columns), strict=True
    ):
        start, end = (high, low) if way == UP else (low, high)
        if rows.name == "rank-order" and trains == 0:
            trains = line_trains = None
        place = start, end, worked.place(rows.spans, index), DIRECTION_NAMES[way]
        found.append(
            Limit(rows.name, rows.track, *place, trains, line_trains, known(count), rows.counts)
        )
    return found


def section_limits(worked: WorkedLine, track: Track) -> tuple[Array, list[str | None]]:
    """By section: the least of the limits that count there, and its name."""
    spans, _ = worked.sections(track)
    least, names = np.full(len(spans.low), np.inf), np.full(len(spans.low), None)
    for name in worked.model.counting(track):
        rows = worked.rows(name, track)
        trains = rows.trains[0]
        if name == "shared-loop":
            by_station = np.full(len(worked.working), np.inf)
            by_station[rows.spans.low] = trains
            trains = by_station[np.where(spans.direction == DOWN, spans.low, spans.high)]
        lower = trains < least * (1 - 1e-9)
        least, names = np.where(lower, trains, least), np.where(lower, np.array(name), names)
    return least, names.tolist()


def _sections(worked: WorkedLine, track: Track, binding: Limit | None) -> list[Section]:
    model = worked.model
    spans, _ = worked.sections(track)
    if not len(spans.low):
        return []
    least, names = section_limits(worked, track)
    planned = model.figures.planned[0] * np.nan_to_num(model.fractions(spans)[0])
    # Of the classes in each section: the line's slowest if it runs there, or else their slowest.
    pace = paces(model.line, model.figures)[0]
    pace[worked.slowest[0]] = np.inf
    slowest = np.where(model.on_route[:, spans.low].T, pace, 0).argmax(axis=1)
    waits = worked.waits_on_the_way[track][0, np.arange(len(slowest)), slowest]
    found = []
    for index, (low, high, way, sidings) in enumerate(
        zip(*(c.tolist() for c in spans), strict=True)
    ):
        start, end = (high, low) if way == UP else (low, high)
        binds = binding is not None and binding.start == start and binding.end in (start, end)
        found.append(
            Section(
                start,
                end,
                DIRECTION_NAMES[way],
                track,
                sidings if track == "double" else None,
                names[index],
                float(least[index]),
                known(planned[index]),
                binds,
                known(waits[index]),
            )
        )
    return found


def _loop_changes(worked: WorkedLine) -> tuple[LoopChange, ...]:
    pairs = zip(worked.working, every_loop(worked.model), strict=True)
    return tuple(
        LoopChange(index, "down" if use.down else "up" if use.up else "none")
        for index, (use, full) in enumerate(pairs)
        if use != full
    )


def wait_curve(line: Line, ignore: Iterable[str] = (), nclass: bool = False) -> tuple[Array, Array]:
    """Trains a day from none to somewhat past capacity, and the mean wait at each."""
    model = LineModel(line, ignore, nclass=nclass)
    worked, _ = choose_loops(model)
    marks = [worked.capacity[0], line.planned_trains_per_day or 0]
    trains = np.linspace(0, 1.2 * (max(n for n in marks if math.isfinite(n)) or 100), 61)[1:]
    figures = replace(model.figures.take(np.zeros(len(trains), dtype=int)), planned=trains)
    return trains, WorkedLine(LineModel(line, ignore, figures, nclass), worked.working).mean_wait
