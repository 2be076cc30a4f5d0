"""Capacity along the line over its track, and wait against volume."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from railcap_cli.formulas.arrays import Array
from railcap_cli.render import phrases
from railcap_cli.render.plots import stations
from railcap_cli.render.plots.canvas import (
    BLUE,
    INK,
    ORANGE,
    SERIES,
    VERMILION,
    label,
    series_style,
    stack,
)
from railcap_cli.render.view import capacity, count
from railcap_cli.studies.capacity.result import Capacity

_WIDTH = 10.0
Curve = tuple[Array, Array]


def draw(figure: Figure, results: Sequence[Capacity], curves: Sequence[Curve]) -> None:
    if len(results) > 1:
        bars, waits = stack(
            figure, _WIDTH, [(0.5, 0.35 * len(results) + 0.3), (0.9, 2.8)], left=2.4
        )
        _bars(bars, results)
    else:
        below = stations.name_inches(results[0].line) + 0.5
        along, track, waits = stack(figure, _WIDTH, [(0.75, 2.6), (0.05, 0.6), (below, 2.1)])
        _along(along, results[0])
        _track(track, results[0])
    _waits(waits, results, curves)


def _along(axes: Axes, result: Capacity) -> None:
    x, binding = stations.positions(result.line), result.binding
    finite = [s.trains for s in result.sections if math.isfinite(s.trains)]
    top = 1.12 * max([*finite, *(s.planned or 0 for s in result.sections), 1])

    def steps(way: str, planned: bool) -> tuple[Array, Array]:
        sections = [s for s in result.sections if s.direction in (way, "both")]
        values = np.array([s.planned if planned else s.trains for s in sections], dtype=float)
        ends = x[np.sort([(s.start, s.end) for s in sections], axis=1).ravel()]
        return ends, np.repeat(np.where(np.isinf(values), np.nan, values), 2)

    if "double" in result.line.tracks:
        axes.plot(*steps("down", False), color=BLUE, lw=2.2, label="Capacity, down")
        axes.plot(*steps("up", False), color=ORANGE, lw=1.4, ls="--", label="Capacity, up")
    else:
        axes.plot(*steps("down", False), color=BLUE, lw=2.2, label="Capacity")
    if result.planned is not None:
        axes.plot(*steps("down", True), color=INK, lw=1.2, ls=":", label="Planned")
    if binding and binding.trains is not None:
        low, high = sorted((x[binding.start], x[binding.end]))
        axes.axvspan(low - 0.003, high + 0.003, color=VERMILION, alpha=0.15, lw=0)
        words = label(f"Binds: {binding.name}, {capacity(binding.trains)} a day", 60)
        axes.plot((low + high) / 2, binding.trains, "D", color=VERMILION, label=words)
    axes.set(xlim=(-0.01, 1.01), ylim=(0, top), xticks=[], ylabel="Trains a day each way")
    axes.set_title(
        label(f"{label(result.line.name)}: {phrases.capacity_words(result)}", 130), pad=24
    )
    axes.grid(axis="y")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1)


def _track(axes: Axes, result: Capacity) -> None:
    """Down is the upper track. A shared siding lies between the two, or below a single one."""
    line, x = result.line, stations.positions(result.line)
    half = np.clip(np.diff(x).min() / 1.6, 0.003, 0.03)
    running = [
        [(x[link], y), (x[link + 1], y)]
        for link, track in enumerate(line.tracks)
        for y in ((1, -1) if track == "double" else (0,))
    ]
    loops = []
    for index, station in enumerate(line.stations):
        if len(line.tracks_at(index)) > 1:
            running.append([(x[index], 1), (x[index], -1)])
        if line.tracks_at(index) == {"single"}:
            levels = {"crossing": [(0, 1.2)], "shared": [(0, 1.2), (0, -1.2)]}.get(station.loop, [])
        elif station.shares_siding:
            levels = [(1, 0), (-1, 0)]
        else:
            levels = [(1, 2.2)] * bool(station.sidings_for("down")) + [(-1, -2.2)] * bool(
                station.sidings_for("up")
            )
        offsets = x[index] + half * np.array([-1, -0.5, 0.5, 1])
        loops += [
            list(zip(offsets, (main, side, side, main), strict=True)) for main, side in levels
        ]
    axes.add_collection(LineCollection(running, colors=INK, linewidths=1.4))
    axes.add_collection(LineCollection(loops, colors=BLUE, linewidths=1.4))
    first = (result.binding.start, result.binding.end) if result.binding else ()
    axes.set_xticks(
        *stations.named(line, _WIDTH - 1.2, first), rotation=90, fontsize=stations.NAME_POINTS
    )
    axes.set(xlim=(-0.01, 1.01), ylim=(-3, 3), yticks=[], ylabel="Track")
    axes.spines[["left", "bottom"]].set_visible(False)


def _waits(axes: Axes, results: Sequence[Capacity], curves: Sequence[Curve]) -> None:
    highest = 0.0
    for index, (result, (trains, waits)) in enumerate(zip(results, curves, strict=True)):
        waits = np.where(np.isfinite(waits), waits, np.nan)
        name = label(result.line.name if len(results) > 1 else f"Mean wait of {result.slowest}")
        axes.plot(trains, waits, lw=2, label=name, **series_style(index))
        highest = max(
            highest,
            np.fmax.reduce(waits[trains <= result.trains * 1.1], initial=0),
            result.mean_wait_min or 0,
        )
    if len(results) == 1:
        result = results[0]
        if math.isfinite(result.trains):
            axes.axvline(
                result.trains, color=VERMILION, lw=1.2, label=f"Capacity, {capacity(result.trains)}"
            )
        if result.planned is not None:
            axes.axvline(
                result.planned, color=INK, lw=1.2, ls=":", label=f"Planned, {count(result.planned)}"
            )
    axes.set(
        xlabel="Trains a day each way", ylabel="Minutes a journey", title="Wait against volume"
    )
    axes.set(xlim=(0, None), ylim=(-0.01 * (highest or 1), 1.15 * highest or 1))
    axes.grid()
    axes.legend(loc="upper left")


def _bars(axes: Axes, results: Sequence[Capacity]) -> None:
    rows = np.arange(len(results))
    trains = [result.trains if math.isfinite(result.trains) else 0 for result in results]
    bars = axes.barh(
        rows, trains, 0.6, color=[SERIES[row % len(SERIES)] for row in rows], alpha=0.7
    )
    words = [f"{capacity(r.trains)}{f', {r.binding.name}' if r.binding else ''}" for r in results]
    axes.bar_label(bars, words, padding=8)
    axes.plot([result.planned or np.nan for result in results], rows, "|", color=INK, ms=16, mew=2)
    axes.set_yticks(rows, [label(result.line.name, 30) for result in results])
    axes.set(title="Capacity in trains a day each way; the tick is the plan")
    axes.margins(x=0.2)
    axes.invert_yaxis()
