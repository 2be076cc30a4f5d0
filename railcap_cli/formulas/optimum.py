"""The traffic that does the most transport work (Yamada 1976).

More trains mean more overtaking and so slower trains. The model knows no headway and no loops.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from railcap_cli.formulas.arrays import DAY_MIN, Array, Number, each, floats, solve


class Services(NamedTuple):
    """Classes on the last axis, fastest first. See `services`."""

    shares: Array
    speeds: Array
    losses_min: Array
    """w, the time that each class takes from a train that it overtakes; the last is not used."""
    weights: Array
    day_min: Array

    @property
    def hindrance(self) -> Array:
        """For each class but the fastest, Σ γⱼwⱼ/P over the faster ones."""
        return (self.shares * self.losses_min).cumsum(axis=-1)[..., :-1] / each(self.day_min)


def services(
    shares: ArrayLike,
    speeds: ArrayLike,
    losses_min: ArrayLike,
    weights: ArrayLike = 1.0,
    day_min: Number = DAY_MIN,
) -> Services:
    """`Services` from plain lists, fastest first. Speeds are end to end, in any one unit.

    Args:
        shares: γ, each class's share of the trains [fractions that add up to 1].
        speeds: v, each class's speed without waiting [km/h, or any one unit].
        losses_min: w, the time that each class takes from a train that it overtakes [min].
        weights: a, the value of each class's trains [relative].
        day_min: P, the operating day [min].

    >>> print(services([0.5, 0.5], [100, 60], 7.2).hindrance)
    [0.0025]
    """
    share, speed, loss, weight = np.broadcast_arrays(
        *map(floats, (shares, speeds, losses_min, weights))
    )
    return Services(share, speed, loss, weight, floats(day_min))


def _slowing(trains_per_day: Number, mix: Services) -> tuple[Array, Array]:
    """Each class's pace 1/u, and how fast that grows with the traffic."""
    free = np.maximum(1 - each(trains_per_day) * mix.hindrance, 1e-15)
    steps = np.diff(1 / mix.speeds) / free
    first = [(0, 0)] * (steps.ndim - 1) + [(1, 0)]
    pace = 1 / mix.speeds[..., :1] + np.pad(steps.cumsum(axis=-1), first)
    return pace, np.pad((steps * mix.hindrance / free).cumsum(axis=-1), first)


def speeds_with_waiting(trains_per_day: Number, mix: Services) -> Array:
    """u, from 1/u₁ = 1/v₁ and 1/uᵢ₊₁ = 1/uᵢ + (1/vᵢ₊₁ − 1/vᵢ)/(1 − (N/P)·Σ γⱼwⱼ over j ≤ i).

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        mix: The classes, from `services`.

    >>> print(speeds_with_waiting(200, services([0.5, 0.5], [100, 50], 7.2)).round(1))
    [100.   33.3]
    """
    return 1 / _slowing(trains_per_day, mix)[0]


def transport_work(trains_per_day: Number, mix: Services) -> Array:
    """H = N·Σ aᵢγᵢuᵢ, the trains weighted by their value and their speed. It is concave in N.

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        mix: The classes, from `services`.

    >>> print(transport_work(470.85, services([0.3, 0.7], [100, 60], 8)).round())
    22170.0
    """
    speeds = speeds_with_waiting(trains_per_day, mix)
    return trains_per_day * (mix.weights * mix.shares * speeds).sum(axis=-1)


def marginal_work(trains_per_day: Number, mix: Services) -> Array:
    """dH/dN, the work that one more train adds.

    Args:
        trains_per_day: N, the traffic [trains a day in one direction].
        mix: The classes, from `services`.

    >>> print(marginal_work(0, services([0.5, 0.5], [100, 60], 8)))
    80.0
    """
    pace, growth = _slowing(trains_per_day, mix)
    return (mix.weights * mix.shares * (1 - each(trains_per_day) * growth / pace) / pace).sum(-1)


def overtake_cap_limit(mix: Services, overtake_cap: Number = 1.0) -> Array:
    """The N at which (N/P)·Σ γⱼwⱼ reaches the cap. At a cap of 1 the slowest class stands still.

    Args:
        mix: The classes, from `services`.
        overtake_cap: The most of the day that overtaking may take [fraction].

    >>> print(overtake_cap_limit(services([0.6, 0.4], [100, 40], 8)).round())
    300.0
    """
    with np.errstate(divide="ignore"):
        return overtake_cap / mix.hindrance.max(axis=-1, initial=0)


def optimum_trains(mix: Services, overtake_cap: Number = 1.0) -> Array:
    """The N at which `transport_work` peaks, for two or more classes. It may lie on the cap.

    Args:
        mix: The classes, from `services`.
        overtake_cap: The most of the day that overtaking may take [fraction].

    >>> print(optimum_trains(services([0.3, 0.7], [100, 60], 8)).round(2))
    470.85
    """
    return solve(lambda n: -marginal_work(n, mix), overtake_cap_limit(mix, overtake_cap))
