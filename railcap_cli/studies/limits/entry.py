"""What the catalogue holds about one limit, and helpers for writing its formula out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from railcap_cli.formulas.arrays import Array, Number
from railcap_cli.line.model import Pattern
from railcap_cli.studies.limits.model import LineModel

YAMADA = "Yamada 1962, 複線区間における線路容量の求め方 (finding the capacity of double track)"
YOKOTA = "Yokota 1979, Performance analysis of passing track and planning principles for its layout"
OURS = "railcap's own; see docs/models.md"

RANDOM: tuple[Pattern, ...] = ("random",)
REGULAR: tuple[Pattern, ...] = ("regular",)
ALWAYS = RANDOM + REGULAR
ADVISORY: tuple[Pattern, ...] = ()

Places = TypeVar("Places")


@dataclass(frozen=True, eq=False)
class Entry(Generic[Places]):
    """A limit. Every command, table, `--ignore` and `--explain` takes it from here."""

    name: str
    trains: Callable[[Places], Array]
    """Trains a day by scenario and place; NaN where the limit does not apply."""
    counts_in: tuple[Pattern, ...]
    cause: str = ""
    """What happens at the limit, in a planner's words. `{interval}` is the day over the trains."""
    source: str = OURS
    working: Callable[[Places, float], Iterator[str]] = lambda _places, _trains: iter(())
    """The formula with the numbers of one place, given its trains a day."""
    is_listed: Callable[[LineModel], bool] = lambda _model: True

    def counts(self, model: LineModel) -> bool:
        return model.line.pattern in self.counts_in and self.name not in model.ignore


def has_max_wait(model: LineModel) -> bool:
    return not np.isnan(model.figures.max_wait[0])


def has_max_total_wait(model: LineModel) -> bool:
    return not np.isnan(model.figures.max_total_wait[0])


def show(value: Number) -> str:
    return ", ".join(f"{number:.4g}" for number in np.ravel(value))


def given(values: dict[str, Number]) -> str:
    """A line of a formula's inputs, by their symbols."""
    return "  " + "; ".join(f"{symbol} = {show(value)}" for symbol, value in values.items())
