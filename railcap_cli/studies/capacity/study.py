"""The capacity of one line: choose its loops, then list every limit, section and wait."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.layout import UP
from railcap_cli.studies.capacity import cautions, doubt, queues
from railcap_cli.studies.capacity.explain import explain
from railcap_cli.studies.capacity.notes import notes
from railcap_cli.studies.capacity.overtaken import overtaken_classes
from railcap_cli.studies.capacity.result import (
    Capacity,
    ClassWait,
    Limit,
    LoopChange,
    known,
)
from railcap_cli.studies.capacity.sections import sections
from railcap_cli.studies.limits.model import Family, LineModel
from railcap_cli.studies.limits.rows import BoundRows, LimitRows
from railcap_cli.studies.limits.spans import DIRECTION_NAMES
from railcap_cli.studies.limits.worked import WorkedLine
from railcap_cli.studies.limits.working import every_loop
from railcap_cli.studies.search.loop_choice import choose_loops

_NEEDS: dict[str, Family] = {"double-track": "double", "nclass": "double", "single-track": "single"}


def study_capacity(line: Line, ignore: Iterable[str] = (), command: str = "capacity") -> Capacity:
    """What the formulas say; nothing is built.

    `command` is `capacity`, or the name of the one model that the whole line must fit.
    """
    return with_doubt(by_formulas(line, ignore, command), ignore)


def by_formulas(line: Line, ignore: Iterable[str], command: str) -> Capacity:
    """The line's tracks as they are written, sure or not."""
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


def with_doubt(result: Capacity, ignore: Iterable[str]) -> Capacity:
    """Add the range of capacity and a warning, if any stretch's track is `unsure`."""

    def capacity(line: Line) -> float:
        return float(choose_loops(LineModel(line, ignore))[0].capacity[0])

    if not (trains := doubt.capacity_range(result.line, result.trains, capacity)):
        return result
    warnings = doubt.doubt_warning(result.line, trains), *result.warnings
    return replace(result, trains_range=trains, warnings=warnings)


def check_track(line: Line, command: str) -> None:
    tracks = {"single" if track == "single" else "double" for track in line.tracks}
    if command in _NEEDS and tracks != {_NEEDS[command]}:
        kind = "mixed single and double" if len(tracks) > 1 else tracks.pop()
        right = "capacity" if kind.startswith("mixed") else f"{kind}-track"
        cause = f"{command} is for {_NEEDS[command]} track, and this line is {kind} track"
        raise refuse(cause, f"Use `railcap {right}`.", line.source)


def describe(worked: WorkedLine, command: str, cut_short: bool) -> Capacity:
    model, line = worked.model, worked.model.line
    counting, which, place = worked.binding()
    rows = counting[which[0]] if which[0] >= 0 else None
    binding = explanation = None
    if rows:
        explanation = explain(worked, rows, int(place[0]))
        binding = replace(_limits(worked, rows, place[:1])[0], cause=explanation.cause)
    limits = [limit for rows in worked.limits(advisory=True) for limit in _limits(worked, rows)]
    unsettled = tuple(cautions.pattern_warnings(worked))
    return Capacity(
        command=command,
        line=line,
        trains=float(worked.capacity[0]),
        formula_trains=float(worked.capacity[0]),
        binding=binding,
        mean_wait_min=known(worked.mean_wait[0]),
        slowest=line.classes[worked.headline[0]].name,
        limits=tuple(limits),
        sections=sections(worked, rows, int(place[0])),
        classes=_class_waits(worked),
        groups=tuple(
            tuple(line.classes[index].name for index in np.flatnonzero(model.labels == label))
            for label in range(model.labels.max() + 1)
        ),
        loop_changes=_loop_changes(worked),
        queues=queues.crossing_queues(worked),
        overtaking_loops=queues.overtaking_loops(worked),
        explanation=explanation,
        notes=tuple(notes(worked)),
        warnings=(*line.warnings, *cautions.warnings(worked, cut_short), *unsettled),
        unsettled=unsettled,
    )


def _limits(worked: WorkedLine, rows: LimitRows, places: Array | None = None) -> list[Limit]:
    """One limit at some of its places, or else wherever it applies."""
    line = worked.model.line
    if places is None:
        places = np.flatnonzero(~np.isnan(rows.line_trains[0]))
    planned = worked.model.figures.planned[0] * rows.fraction[0]
    needs = rows.bound.needs if isinstance(rows, BoundRows) else None
    columns = *rows.spans[:3], rows.trains[0], rows.line_trains[0], planned
    found = []
    for index, low, high, way, trains, line_trains, count in zip(
        places.tolist(), *(column[places].tolist() for column in columns), strict=True
    ):
        start, end = (high, low) if way == UP else (low, high)
        is_never_met = rows.name == "rank-order" and trains == 0
        found.append(
            Limit(
                name=rows.name,
                track=line.tracks[min(low, len(line.tracks) - 1)],
                start=start,
                end=end,
                where=rows.spans.name(line, index),
                direction=DIRECTION_NAMES[way],
                trains=None if is_never_met else trains,
                line_trains=None if is_never_met else line_trains,
                planned=known(count),
                counts=rows.counts,
                is_firm=rows.is_firm,
                needs=needs,
            )
        )
    return found


def _class_waits(worked: WorkedLine) -> tuple[ClassWait, ...]:
    traffic, capacity = worked.traffic[0], float(worked.capacity[0])
    columns = worked.model.line.classes, *worked.class_waits[0], queues.class_deviations(worked)
    return tuple(
        ClassWait(
            name=train.name,
            trains=known(traffic * train.share),
            max_trains=capacity * train.share if train.share else 0.0,
            down_min=known(down) if train.share else None,
            up_min=known(up) if train.share else None,
            deviation_min=known(deviation),
        )
        for train, down, up, deviation in zip(*columns, strict=True)
    )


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
