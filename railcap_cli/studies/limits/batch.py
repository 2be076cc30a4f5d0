"""A batch is some places that share one mix, so that a formula can take them all at once."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.studies.limits.entry import Entry
from railcap_cli.studies.limits.model import LineModel, Mix
from railcap_cli.studies.limits.spans import Spans


class Batch:
    """Arrays are by scenario and place. A place may be in several batches, and the worst counts.

    `positions` are those of its spans in the list from which they were taken.
    """

    def __init__(self, mix: Mix, spans: Spans, positions: Array) -> None:
        self.model = mix.model
        self.mix = mix
        self.spans = spans
        self.positions = positions
        self.in_use = np.ones((self.model.scenarios, spans.size), dtype=bool)
        """False where four tracks are better shared out in another way."""
        self.risk = self.model.figures.risk[:, None]
        self._limits: dict[Entry[Any], Array] = {}

    def line_trains(self, entry: Entry[Any]) -> Array:
        """A limit, as the total of all the line's trains in the planned mix."""
        if entry not in self._limits:
            self._limits[entry] = entry.trains(self) / self.mix.fraction[:, None]
        return self._limits[entry]

    def least(self, entries: Iterable[Entry[Any]]) -> Array:
        """The least `line_trains` of some limits; infinite if none applies."""
        least = np.full(self.in_use.shape, np.inf)
        for entry in entries:
            least = np.fmin(least, self.line_trains(entry))
        return least


def open_min(mix: Mix, spans: Spans) -> Array:
    """By scenario and span: the shortest day of the links over which the whole mix runs."""
    figures = mix.model.figures
    day = figures.day[:, None]
    if not mix.model.line.closures:
        return day
    return spans.least_own_way(np.where(mix.links, figures.open, day[..., None]))


AnyBatch = TypeVar("AnyBatch", bound=Batch)


def gather(
    model: LineModel,
    batches: Iterable[AnyBatch],
    shape: tuple[int, ...],
    value: Callable[[AnyBatch], Array],
    worst: np.ufunc = np.fmax,
) -> Array:
    """By scenario and `shape`, whose first axis is the place: the worst of the batches' values.

    NaN where there is none.
    """
    found = np.full((model.scenarios, *shape), np.nan)
    for batch in batches:
        in_use = batch.in_use.reshape(batch.in_use.shape + (1,) * (len(shape) - 1))
        own = np.where(in_use, value(batch), np.nan)
        found[:, batch.positions] = worst(found[:, batch.positions], own)
    return found
