"""A heat map of a figure over two sets of values."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from railcap_cli.formulas.arrays import Array
from railcap_cli.render.plots.canvas import INK, label

_MOST_TICKS = 14
_MOST_WRITTEN = 160


def heat_map(
    axes: Axes,
    values: Array,
    rows: Sequence[str],
    columns: Sequence[str],
    cells: Array | None,
    meaning: str,
) -> None:
    """`values` is by row and column. `cells` is text to write in them, if they are few enough."""
    finite = np.ma.masked_invalid(values)
    image = axes.imshow(
        finite, cmap="cividis", aspect="auto", origin="lower", interpolation="nearest"
    )
    for axis, names in ((axes.xaxis, columns), (axes.yaxis, rows)):
        ticks = range(0, len(names), -(-len(names) // _MOST_TICKS))
        axis.set_ticks(ticks, [label(names[tick], 12) for tick in ticks])
    if cells is not None and values.size <= _MOST_WRITTEN and len(columns) <= _MOST_TICKS:
        for (row, column), text in np.ndenumerate(cells):
            is_dark = values[row, column] <= finite.min() + 0.55 * (finite.max() - finite.min())
            axes.text(
                column, row, str(text), ha="center", va="center", color="white" if is_dark else INK
            )
    axes.figure.colorbar(image, ax=axes, label=meaning, fraction=0.05, pad=0.02)
