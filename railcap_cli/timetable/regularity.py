"""Whether a timetable's gaps look regular or random."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Pattern
from railcap_cli.timetable.seconds import DAY_S, HOUR_S

_FEWEST_GAPS = 4
_EVEN = 0.6
_REPEATS = 0.4
_SAME_MINUTE_S = 60


@dataclass(frozen=True)
class Regularity:
    unevenness: float
    """How much each gap differs from the next: about 1 for random gaps, and 0 for even ones."""
    hourly: float
    """The share of trains that have a like one an hour later, beyond what chance would give."""

    @property
    def pattern(self) -> Pattern:
        return "regular" if self.unevenness < _EVEN or self.hourly > _REPEATS else "random"


def regularity(services: Iterable[Array], headway_s: float) -> Regularity | None:
    """From the departure times at one station of each class and direction; None for too few."""
    changes, repeats, by_chance = [], [], []
    for times in services:
        times = np.sort(times % DAY_S)
        if len(times) < 3:
            continue
        gaps = np.diff(times, append=times[0] + DAY_S)
        gaps = np.roll(gaps, -int(gaps.argmax()))[1:]  # The longest is the night.
        free = np.maximum(gaps - headway_s, 0)
        changes.append(
            2 * np.abs(np.diff(free)) / np.maximum(free[1:] + free[:-1], 2 * _SAME_MINUTE_S)
        )
        twice = np.append(times, times + DAY_S)
        later = np.searchsorted(twice, times + HOUR_S + _SAME_MINUTE_S, "right")
        repeats.append(later > np.searchsorted(twice, times + HOUR_S - _SAME_MINUTE_S))
        by_chance.append(np.full(len(times), min(3 * _SAME_MINUTE_S / max(gaps.mean(), 1), 0.99)))
    if sum(map(len, changes)) < _FEWEST_GAPS:
        return None
    unevenness, repeated, chance = (
        float(np.concatenate(c).mean()) for c in (changes, repeats, by_chance)
    )
    return Regularity(unevenness, max((repeated - chance) / (1 - chance), 0) if chance < 0.7 else 0)
