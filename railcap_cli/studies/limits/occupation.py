"""How long trains hold some tracks: what every one of the bounds is worked out from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array, Number
from railcap_cli.formulas.bounds import occupation_limit
from railcap_cli.studies.limits.spans import Spans


class Term(NamedTuple):
    """Some trains that compete for some tracks. Each field is by scenario and place."""

    held_min: Array
    """NaN where no trains do."""
    tracks: Number
    day_min: Array
    fraction: Array
    """Their share of all the line's trains."""

    @property
    def trains(self) -> Array:
        return occupation_limit(self.held_min, self.tracks, self.day_min)

    @property
    def line_trains(self) -> Array:
        return self.trains / self.fraction

    def at(self, place: int) -> list[float]:
        """The fields at one place, in the first scenario."""
        return [float(field[0, place]) for field in np.broadcast_arrays(*self)]


class Occupation(NamedTuple):
    spans: Spans
    term: Term


def tightest(terms: Sequence[Term]) -> Term:
    """At each place, the term that lets the fewest of the line's trains run; the first in a tie."""
    best = terms[0]
    for term in terms[1:]:
        is_tighter = (term.line_trains < best.line_trains * (1 - 1e-9)) | np.isnan(best.held_min)
        best = Term(*(np.where(is_tighter, *pair) for pair in zip(term, best, strict=True)))
    return best
