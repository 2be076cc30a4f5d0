"""From a sweep's axes to arrays of figures, without reading the file once for each combination.

The file is read once for each value of each axis. Axes that change different numbers are then
combined as arrays. Axes that change the same number are read together, and those that change
the line's layout are taken one combination at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.draft import Draft
from railcap_cli.line.fields import train_count
from railcap_cli.line.model import Line
from railcap_cli.line.overrides import rebalance_shares, set_value
from railcap_cli.line.reader import to_line
from railcap_cli.line.values import per_day
from railcap_cli.studies.limits.figures import Figures
from railcap_cli.studies.sweep.axes import Axis

_LAYOUT_KEYS = frozenset(
    {"name", "trains", "stations", "limits", "pattern", "block", "closures"}
    | {"stops", "from", "to", "waits_at", "uses", "length"}
    | {"track", "unsure", "loop", "sidings", "overtaking", "crossovers", "platforms", "stabling"}
)
"""The keys that change more of a line than its `Figures`."""
_CHUNK_NUMBERS = 200_000


@dataclass(frozen=True)
class _Change:
    """What some axes do to the numbers: at `columns`, one row of values for each combination."""

    axes: tuple[int, ...]
    columns: Array
    values: Array


class Scenarios:
    """Combinations are numbered with the last axis varying fastest."""

    def __init__(self, draft: Draft, axes: Sequence[Axis], trains: float | None) -> None:
        """`trains` is a planned total for every combination, unless an axis varies that."""
        self.draft, self.axes, self.trains = draft, axes, trains
        self.shape = tuple(len(axis.values) for axis in axes)
        self.idle = set(range(len(axes)))
        """The axes that have not been seen to change anything."""
        self.layout = [i for i, axis in enumerate(axes) if _changes_layout(axis)]
        self.traffic = [i for i, axis in enumerate(axes) if not axis.paths]
        self.idle -= {*self.layout, *self.traffic}

    def line(self, position: Sequence[int]) -> Line:
        """The line at one value of every axis, with the planned total of its file."""
        draft = self.draft.copy()
        for axis, index in zip(self.axes, position, strict=True):
            for path in axis.paths:
                set_value(draft, path, axis.values[index], axis.origin)
        rebalance_shares(draft, (path for axis in self.axes for path in axis.paths))
        return to_line(draft)

    def batches(self, reading: Callable[[], None]) -> Iterator[tuple[Array, Figures]]:
        """Numbers of combinations that have one layout, and their figures."""
        numbers = np.arange(np.prod(self.shape)).reshape(self.shape)
        for fixed in product(*(range(self.shape[axis]) for axis in self.layout)):
            base = [0] * len(self.axes)
            where: list[int | slice] = [slice(None)] * len(self.axes)
            for axis, index in zip(self.layout, fixed, strict=True):
                base[axis] = where[axis] = index
            yield from self._of_layout(base, np.ravel(numbers[tuple(where)]), reading)

    def _of_layout(
        self, base: list[int], numbers: Array, reading: Callable[[], None]
    ) -> Iterator[tuple[Array, Figures]]:
        template = Figures.of(self.line(base))
        flat = self._flat(base)
        changes: list[_Change] = []
        for axis in sorted({*range(len(self.axes))} - {*self.layout, *self.traffic}):
            change = self._change((axis,), base, flat, reading)
            self.idle -= {axis} if len(change.columns) else set()
            while clash := [c for c in changes if np.isin(c.columns, change.columns).any()]:
                changes = [c for c in changes if c is not clash[0]]
                change = self._change((*clash[0].axes, *change.axes), base, flat, reading)
            changes.append(change)
        size = max(_CHUNK_NUMBERS // len(flat), 1)
        for start in range(0, len(numbers), size):
            chunk = numbers[start : start + size]
            position = np.unravel_index(chunk, self.shape)
            table = np.tile(flat, (len(chunk), 1))
            for change in changes:
                sizes = [self.shape[axis] for axis in change.axes]
                rows = np.ravel_multi_index([position[axis] for axis in change.axes], sizes)
                table[:, change.columns] = change.values[rows]
            yield chunk, self._figures(table, template, position)

    def _flat(self, position: Sequence[int]) -> Array:
        """A line's numbers in one row. Counts stand for shares, so that classes vary apart."""
        line = self.line(position)
        counted = line.planned_trains_per_day
        figures = Figures.of(line)
        figures = replace(
            figures, share=figures.share * (counted or 1), planned=np.array([bool(counted)])
        )
        return np.concatenate([array.ravel() for array in figures.arrays().values()])

    def _change(
        self, axes: tuple[int, ...], base: list[int], flat: Array, reading: Callable[[], None]
    ) -> _Change:
        found, position = [], list(base)
        for indices in product(*(range(self.shape[axis]) for axis in axes)):
            for axis, index in zip(axes, indices, strict=True):
                position[axis] = index
            row = self._flat(position)
            same = (np.abs(row - flat) <= 1e-13 * np.abs(flat)) | (np.isnan(row) & np.isnan(flat))
            found.append((np.flatnonzero(~same), row[~same]))
            reading()
        columns = np.unique(np.concatenate([changed for changed, _ in found]))
        values = np.tile(flat[columns], (len(found), 1))
        for row, (changed, new) in zip(values, found, strict=True):
            row[np.searchsorted(columns, changed)] = new
        return _Change(axes, columns, values)

    def _figures(self, table: Array, template: Figures, position: tuple[Array, ...]) -> Figures:
        arrays, start = {}, 0
        for name, like in template.arrays().items():
            arrays[name] = table[:, start : start + like.size].reshape(-1, *like.shape[1:])
            start += like.size
        total = arrays["share"].sum(axis=1)
        planned = np.where(arrays["planned"] > 0, total, np.nan)
        if self.trains is not None:
            fixed, a_minute = _fixed_and_a_minute(self.trains)
            planned = fixed + a_minute * arrays["day"]
        for axis in self.traffic:
            fixed, a_minute = self._totals[position[axis]].T
            planned = fixed + a_minute * arrays["day"]
        if not total.all():
            raise refuse(
                "in some combinations no trains run", "Start one count above zero.", "--vary"
            )
        return Figures(**arrays | {"share": arrays["share"] / total[:, None], "planned": planned})

    @cached_property
    def _totals(self) -> Array:
        values = self.axes[self.traffic[0]].values
        return np.array([_fixed_and_a_minute(train_count(value)) for value in values])


def _fixed_and_a_minute(count: float) -> tuple[float, float]:
    """A count as trains a day, plus trains for each minute of the day. One of the two is zero."""
    fixed = per_day(count, 0)
    return fixed, per_day(count, 1) - fixed


def _changes_layout(axis: Axis) -> bool:
    unsets = "~" in axis.values or "null" in axis.values
    return unsets or any(path[-1] in _LAYOUT_KEYS for path in axis.paths)
