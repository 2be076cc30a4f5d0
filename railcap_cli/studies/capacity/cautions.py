"""Warnings that a model is out of its range, or known to miss what built timetables show."""

from collections.abc import Iterator

import numpy as np

from railcap_cli.formulas import double_track
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Track
from railcap_cli.studies.capacity.queues import long_overtaking_spans
from railcap_cli.studies.limits.double import shared_loops
from railcap_cli.studies.limits.model import Spans
from railcap_cli.studies.limits.worked import WorkedLine

DENSEST = 0.375
"""c·N/P up to which Yokota found the gaps between trains to be shifted-exponential."""
LONG_WAIT_MIN = 30.0
NEAR_MISS = 0.8
"""A risk that peaks above this share of the accepted one is just under it."""

QUEUEING = 0.45
"""The share of saturation beyond which slow trains were measured to queue behind each other."""

_NOBODY = "Nobody would run that timetable."
_ONLY_IF_REGULAR = "That is at random gaps: this traffic depends on keeping to its pattern."
_TRACKS: tuple[Track, Track] = ("double", "single")


def warnings(worked: WorkedLine, cut_short: bool) -> Iterator[str]:
    model = worked.model
    yield from _overloads(worked)
    yield from _long_waits(worked)
    yield from _measured_misses(worked)
    yield from _loops_passed(worked)
    if model.nclass and model.line.pattern == "regular":
        yield (
            "The n-class model assumes irregular gaps, so it ignores `pattern: regular`. "
            "`railcap double-track` takes the pattern into account."
        )
    if model.nclass or model.line.pattern == "random":
        yield from _density(worked)
    else:
        yield from _pattern_sidings(worked)
        yield from _pattern_at_shared_loops(worked)
    if "shared-loop" in model.counting("double"):
        yield from _near_misses(worked)
    yield from _single_track_layout(worked)
    yield from _double_track_layout(worked)
    if cut_short:
        yield (
            "With `waits_at: stops` on a line this long, not every use of the loops was tried. "
            "The figure holds for the use shown; another might carry more."
        )


def _places(worked: WorkedLine, spans: Spans, flagged: Array, severity: Array | None = None) -> str:
    """The worst of the flagged places, and how many more there are."""
    worst = int(np.where(flagged, 1 if severity is None else severity, -np.inf).argmax())
    more = int(flagged.sum()) - 1
    return worked.place(spans, worst) + (f" (and {more} more)" if more else "")


def _overloads(worked: WorkedLine) -> Iterator[str]:
    causes = {"double": "is past saturation", "single": "takes up more than the whole day"}
    for track in _TRACKS:
        spans, batches = worked.sections(track)
        if batches and (full := np.isinf(worked.section_waits(track)[0]).any(axis=1)).any():
            irregular = " at irregular gaps" * (worked.model.line.pattern == "regular")
            yield (
                f"No mean wait is given: the traffic {causes[track]} in "
                f"{_places(worked, spans, full)}, so{irregular} the queue would grow without end."
            )


def _long_waits(worked: WorkedLine) -> Iterator[str]:
    for track in _TRACKS:
        waits = worked.waits_on_the_way[track][0].max(axis=1)
        if (long := np.isfinite(waits) & (waits > LONG_WAIT_MIN)).any():
            yield (
                f"Trains would wait {waits[long].max():.0f} minutes on average to enter "
                f"{_places(worked, worked.sections(track)[0], long, waits)}. "
                + (_ONLY_IF_REGULAR if worked.model.line.pattern == "regular" else _NOBODY)
            )


def queueing(worked: WorkedLine) -> Array:
    """By scenario and double-track section: whether a given wait may be over 10% too low."""
    waits = worked.waits_on_the_way["double"].max(axis=-1)
    load = worked.traffic[:, None] / worked.rows("saturation", "double").line_trains
    return (load > QUEUEING) & (waits > 0) & np.isfinite(worked.mean_wait)[:, None]


def _measured_misses(worked: WorkedLine) -> Iterator[str]:
    """Where built timetables differ from the formulas by over 10%: see docs/validation.md."""
    has_wait = np.isfinite(worked.mean_wait[0])
    if (crowded := queueing(worked)[0]).any():
        yield (
            "The mean wait may be over 10% too low: "
            f"{_places(worked, worked.double_spans, crowded)} "
            f"is past {QUEUEING:.0%} of saturation, where slow trains also queue behind "
            "each other. "
            "`railcap simulate` measures it."
        )
    if has_wait and any(len(batch.mix.groups) > 1 for _, batch in worked.single):
        yield (
            "With fast and slow trains on single track the mean wait is rough: built timetables "
            "gave from half to one and a half times the formula. `railcap simulate` measures it."
        )
    limits, which, place = worked.binding()
    if which[0] >= 0 and limits[which[0]].name == "saturation":
        pooled = len(worked.double_section(int(place[0])).mix.groups) > 2
        if pooled or worked.model.nclass:
            yield (
                "Saturation with three or more classes, or without regard to sidings, can be 20% "
                "above what built timetables reach. `railcap simulate` measures it."
            )


def _loops_passed(worked: WorkedLine) -> Iterator[str]:
    model = worked.model
    for index in model.waiters:
        train = model.line.classes[index]
        passed = worked.served.any(axis=0) & ~model.may_wait[index]
        if any(
            passed[station] and model.line.tracks_at(station) == {"double"}
            for station in range(train.first, train.last)
        ):
            yield (
                f"{train.name} waits only at its stops, but only `catch-up` and `shared-loop` "
                "allow for that. The other limits and the mean wait let it use every loop, so "
                "capacity may be too high. `railcap simulate` measures it."
            )


def densest_traffic(worked: WorkedLine) -> Array:
    """By scenario: the most trains, planned or at capacity, under a statistical limit."""
    model = worked.model
    if model.line.pattern == "regular" and not model.nclass:
        return np.zeros(model.scenarios)
    shares = [batch.mix.fraction for _, batch in worked.double if batch.is_mixed]
    capacity = np.where(np.isfinite(worked.capacity), worked.capacity, 0)
    return np.max(shares, axis=0, initial=0) * np.fmax(capacity, model.figures.planned)


def most_traffic(worked: WorkedLine) -> Array:
    """By scenario: the most trains for which the statistical limits hold."""
    return DENSEST * worked.model.figures.day / worked.model.figures.headway


def _density(worked: WorkedLine) -> Iterator[str]:
    trains, most = densest_traffic(worked)[0], most_traffic(worked)[0]
    if trains > most:
        yield (
            f"The double-track model is out of its range at {trains:.0f} trains a day: its gaps "
            f"between trains hold up to about {most:.0f} at this headway and operating day. "
            "For a clock-face timetable set `pattern: regular`."
        )


def _pattern_sidings(worked: WorkedLine) -> Iterator[str]:
    spans = worked.double_spans
    mixed = [(chosen, batch) for chosen, batch in worked.double if batch.is_mixed]
    needed = worked.model.gather(
        mixed, len(spans.low), lambda batch: double_track.regular_sidings(batch.splits).max(axis=-1)
    )[0]
    at_origin = np.where(spans.direction, spans.high == len(worked.working) - 1, spans.low == 0)
    if (short := (needed > spans.sidings) & ~at_origin).any():
        yield (
            f"The regular pattern needs {needed[short].max():.0f} sidings in the loop before "
            f"{_places(worked, spans, short, needed)}, which has fewer. "
            "Its capacity may be out of reach."
        )


def _pattern_at_shared_loops(worked: WorkedLine) -> Iterator[str]:
    """Each overtaking holds the siding for s + r, and the two directions must take turns."""
    line, spans = worked.model.line, worked.loop_spans
    held_min = 2 * (line.departure_headway + line.arrival_headway)
    overtakes = worked.model.gather(
        worked.model.by_mix(spans),
        len(spans.low),
        lambda mix: (mix.fraction * np.minimum(1 - mix.share.max(axis=1), 0.5))[:, None],
    )[0]
    if (
        full := (overtakes > 0)
        & (overtakes * min(worked.capacity[0], 1e9) * held_min > line.day_min)
    ).any():
        yield (
            "At its capacity the regular pattern needs more sidings than there are: both "
            f"directions would want the one at {_places(worked, spans, full)} for over "
            "half the day."
        )


def _near_misses(worked: WorkedLine) -> Iterator[str]:
    unlimited = np.flatnonzero(np.isinf(worked.rows("shared-loop", "double").trains[0]))
    loops = shared_loops(worked.model, worked.around_loops[unlimited], worked.served)
    peaks = np.zeros(len(worked.around_loops))
    peaks[unlimited] = worked.model.gather(loops, len(unlimited), lambda batch: batch.peak()[1])[0]
    risk = worked.model.line.limits.risk
    if (near := peaks > NEAR_MISS * risk).any():
        yield (
            f"The shared loop at {_places(worked, worked.loop_spans, near, peaks)} sets no limit "
            f"only because its risk peaks at {peaks.max():.2%}, just under the accepted "
            f"{risk:.2%}. A slightly different mix would have a limit there."
        )


def _single_track_layout(worked: WorkedLine) -> Iterator[str]:
    model, line, spans = worked.model, worked.model.line, worked.single_spans
    bare = [
        line.stations[index].name
        for index in sorted(model.fixed - {0, len(line.tracks)})
        if line.tracks_at(index) == {"single"} and line.stations[index].loop == "none"
    ]
    if bare:
        yield (
            f"A class starts or ends at {', '.join(bare)}, so trains are taken to cross there "
            "although the file gives no loop. If they cannot, capacity is overstated."
        )
    if long := long_overtaking_spans(worked):
        worst = max(long, key=len)
        more = f" (and {len(long) - 1} more)" if len(long) > 1 else ""
        yield (
            f"Fast trains cannot overtake for {len(worst)} single-track sections, "
            f"{line.span(spans.low[worst[0]], spans.high[worst[-1]])}{more}. Yokota advises an "
            "overtaking loop at least every three."
        )


def _double_track_layout(worked: WorkedLine) -> Iterator[str]:
    model, line = worked.model, worked.model.line
    bare = [
        index
        for index in range(1, len(line.tracks))
        if line.stations[index].loop == "none" and line.tracks_at(index) == {"double"}
    ]
    through = model.on_route[:, :-1] & model.on_route[:, 1:]
    ends = [i for i in bare if i in model.fixed and len(set(model.labels[through[:, i - 1]])) > 1]
    if ends:
        yield (
            f"A class starts or ends at {', '.join(line.stations[i].name for i in ends)}, "
            "so trains "
            "are taken to overtake there although the file gives no loop. If they cannot, capacity "
            "is overstated."
        )
    for train in line.classes:
        longest = max(bare, key=train.dwell.__getitem__, default=0)
        if train.share and train.dwell[longest] > train.headway:
            yield (
                f"{train.name} stands at {line.stations[longest].name} for longer than its "
                "headway, "
                "on the only track. The formulas ignore that, so capacity may be overstated."
            )
