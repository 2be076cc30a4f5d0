"""The gaps between trains: shifted-exponential, with mean μ and minimum t (Yamada 1962, eq. 1).

With b = μ − t. Every argument is in minutes, and μ must exceed t.
"""

import numpy as np

from railcap_cli.formulas.arrays import Array, Number


def share_longer(length_min: Number, mean_min: Number, least_min: Number) -> Array:
    """S(x), the share of gaps longer than x: 1 up to t, then exp(−(x − t)/b).

    Args:
        length_min: x, the length that a gap is compared with [min].
        mean_min: μ, the mean gap [min].
        least_min: t, the shortest gap [min].

    >>> print(share_longer(13, mean_min=13, least_min=3).round(4))
    0.3679
    """
    return np.exp(np.minimum(least_min - length_min, 0) / (mean_min - least_min))


def time_beyond(length_min: Number, mean_min: Number, least_min: Number) -> Array:
    """I(x), the mean time by which a gap outlasts x: μ − x up to t, then b·S(x).

    Args:
        length_min: x, the length that a gap is compared with [min].
        mean_min: μ, the mean gap [min].
        least_min: t, the shortest gap [min].

    >>> print(time_beyond(2, mean_min=13, least_min=3))
    11.0
    """
    tail = (mean_min - least_min) * share_longer(length_min, mean_min, least_min)
    return tail + np.maximum(least_min - length_min, 0)


def paths_per_gap(
    first_min: Number, next_min: Number, mean_min: Number, least_min: Number
) -> Array:
    """G(x, h) = Σ S(x + m·h): the trains that fit a gap if the first needs x and each next h.

    Args:
        first_min: x, the gap that the first train needs [min].
        next_min: h, what each further train adds [min].
        mean_min: μ, the mean gap [min].
        least_min: t, the shortest gap [min].

    >>> print(paths_per_gap(9, 3, mean_min=13, least_min=3).round(4))
    2.1175
    """
    certain = np.maximum(np.ceil((least_min - first_min) / next_min), 0)
    rest = share_longer(first_min + certain * next_min, mean_min, least_min)
    return certain - rest / np.expm1(next_min / (least_min - mean_min))
