"""The time-distance diagram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from railcap_cli.render.plots import stations
from railcap_cli.render.plots.canvas import GREY, INK, VERMILION, label, series_style, stack
from railcap_cli.timetable.conflicts.finding import ERROR, WARNING, Finding
from railcap_cli.timetable.model import DAY_S, HOUR_S, clock
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs

_WIDTH = 12.0
_LEGIBLE_TRAINS = 200
_TICKS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180)


def draw(
    figure: Figure, runs: Runs, findings: Sequence[Finding], window_min: tuple[float, float] | None
) -> None:
    line, places = runs.rules.line, stations.positions(runs.rules.line)
    marks = [f for f in findings if f.stations]
    start, end = (60 * end for end in window_min) if window_min else _window(runs, marks)
    height = float(np.clip(0.2 * len(places), 3.5, 9))
    above = 0.55 + 0.2 * -(-(len(line.classes) + 2) // 6)
    [axes] = stack(figure, _WIDTH, [(above, height)], left=stations.name_inches(line) + 0.1)
    for low in np.flatnonzero(runs.rules.is_single) if "double" in line.tracks else ():
        axes.axhspan(places[low], places[low + 1], color=GREY, alpha=0.12, lw=0)
    waiting = runs.rules.can_wait.any(axis=0)
    axes.hlines(places, start, end, np.where(waiting, GREY, "#E0E0E0").tolist(), lw=0.6, zorder=0)
    shown = _trains(axes, runs, start, end)
    for severity, marker, size, fill in ((WARNING, "o", 26, "none"), (ERROR, "X", 80, VERMILION)):
        own = [
            f
            for f in marks
            if f.severity == severity and ((f.time_s or 0) - start) % DAY_S <= end - start
        ]
        if own:
            x = [((f.time_s or 0) - start) % DAY_S + start for f in own]
            y = places[[f.stations[0] for f in own]]
            name = f"{len(own)} {severity}{'s' * (len(own) > 1)}"
            axes.scatter(
                x,
                y,
                size,
                marker=marker,
                fc=fill,
                ec=INK,
                lw=0.7,
                zorder=3,
                label=name,
                clip_on=False,
            )
    step = 60 * next((m for m in _TICKS_MIN if (end - start) / (60 * m) <= 16), _TICKS_MIN[-1])
    ticks = np.arange(-(-start // step) * step, end + 1, step)
    axes.set_xticks(ticks, [clock(tick)[:5] for tick in ticks])
    axes.set_yticks(*stations.named(line, height), fontsize=stations.NAME_POINTS)
    axes.set(xlim=(start, end), ylim=(1.01, -0.01))
    axes.grid(axis="x")
    title = (
        f"{label(line.name)}: {shown} of {len(runs.first)} trains, {clock(start)[:5]} to "
        f"{clock(end)[:5]}"
    )
    title += " (--window shows other hours)" * (shown < len(runs.first) and not window_min)
    shading = "; single track is shaded" * (len(set(line.tracks)) > 1)
    axes.set_title(title + shading, pad=72 * (above - 0.4))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, borderaxespad=0.1)


def _window(runs: Runs, marks: Sequence[Finding]) -> tuple[float, float]:
    """The whole service if legible; or else some hours round the first error, or the busiest."""
    starts = np.sort(runs.time[runs.first, DEPARTURE] % DAY_S)
    journeys = runs.time[runs.last, ARRIVAL] - runs.time[runs.first, DEPARTURE]
    if len(starts) <= _LEGIBLE_TRAINS:
        first = starts[(np.diff(starts, append=starts[0] + DAY_S).argmax() + 1) % len(starts)]
        length = ((runs.time[runs.first, DEPARTURE] - first) % DAY_S + journeys).max()
        margin = max(length / 50, 60)
        return first - margin, first - margin + min(length + 2 * margin, DAY_S)
    length = HOUR_S * max(round(24 * _LEGIBLE_TRAINS / len(starts) / 2), 1)
    errors = [mark.time_s or 0 for mark in marks if mark.severity == ERROR]
    within = np.searchsorted(np.append(starts, starts + DAY_S), starts + length) - np.arange(
        len(starts)
    )
    first = (errors[0] - length / 2 if errors else starts[within.argmax()]) // 900 * 900
    return first, first + length


def _trains(axes: Axes, runs: Runs, start: float, end: float) -> int:
    """Draw those that are in the window, on whichever day they start, and say how many."""
    line, shown = runs.rules.line, set()
    places = np.repeat(stations.positions(line)[runs.station], 2)
    points = np.column_stack([runs.time.ravel(), places])
    begins, ends = runs.time[runs.first, DEPARTURE], runs.time[runs.last, ARRIVAL]
    for index, train_class in enumerate(line.classes):
        paths = []
        for shift in DAY_S * np.arange(-3, 3):
            seen = (
                (runs.timetable.train_class == index)
                & (begins + shift < end)
                & (ends + shift > start)
            )
            for train in np.flatnonzero(seen):
                paths.append(
                    points[2 * runs.first[train] : 2 * runs.last[train] + 2] + np.array([shift, 0])
                )
                shown.add(train)
        if paths:
            width = 1.3 if len(runs.first) < 40 else 0.9
            axes.add_collection(
                LineCollection(
                    paths, lw=width, label=label(train_class.name, 20), **series_style(index)
                )
            )
    return len(shown)
