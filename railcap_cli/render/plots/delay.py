"""The grid of interval against scheduled dwell."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from railcap_cli.render.plots.canvas import SKY, VERMILION, label, stack
from railcap_cli.render.plots.grid import heat_map
from railcap_cli.render.view import count
from railcap_cli.studies.delay import Delay


def draw(figure: Figure, result: Delay) -> None:
    [axes] = stack(figure, 9, [(0.7, 4.2)], right=0.7)
    intervals = list(dict.fromkeys(case.interval_s for case in result.grid))
    dwells = list(dict.fromkeys(case.scheduled_dwell_s for case in result.grid))
    delays = np.array([case.max_delay_s.mean for case in result.grid]).reshape(len(intervals), -1).T
    words = [
        f"{case.max_delay_s.mean:.0f} s\n{case.trains_per_hour.mean:.1f}/h" for case in result.grid
    ]
    cells = np.array(words).reshape(len(intervals), -1).T
    heat_map(
        axes,
        delays,
        [*map(count, dwells)],
        [*map(count, intervals)],
        cells,
        "Largest delay, seconds",
    )
    for case, name, colour, dashes, inset in (
        (
            result.recommended,
            f"Recommended: under {count(result.allowed_s)} s",
            VERMILION,
            "-",
            0.03,
        ),
        (result.own, "The file's own", SKY, "--", 0.08),
    ):
        if case and case.interval_s in intervals and case.scheduled_dwell_s in dwells:
            corner = (
                intervals.index(case.interval_s) - 0.5 + inset,
                dwells.index(case.scheduled_dwell_s) - 0.5 + inset,
            )
            size = 1 - 2 * inset
            axes.add_patch(
                Rectangle(corner, size, size, fill=False, ec=colour, lw=2.5, ls=dashes, label=name)
            )
    axes.set(xlabel="Interval, seconds", ylabel="Scheduled dwell, seconds")
    axes.set_title(f"{label(result.line.name)}: largest delay, and trains an hour", pad=24)
    if axes.patches:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.1)
