"""Least values that do not rest on an outlier."""

import numpy as np

from railcap_cli.formulas.arrays import Array

_FEWEST = 6
"""Among fewer values than this, none can be told to be an outlier."""
_MANY = 30
_NEAR = 0.1


def supported_least(values: Array, share: float = 0.01) -> float:
    """Return the least value once the lowest is set aside, or the lowest `share` if that is more.

    >>> supported_least(np.array([60, 180, 180, 180, 300, 300]))
    180.0
    """
    set_aside = max(int(share * len(values)), 1) if len(values) >= _FEWEST else 0
    return float(np.partition(values, set_aside)[set_aside])


def believed_least(values: Array, rounding: int) -> float:
    """Return the least value that is not far below the supported least.

    Among a few values, one that is lower by only the rounding is nothing unusual.
    """
    supported = supported_least(values)
    allowance = max(_NEAR * supported, rounding if len(values) < _MANY else 0)
    return float(values[values >= supported - allowance].min(initial=supported))


def believed_least_by(groups: Array, values: Array, rounding: int) -> Array:
    """Return for each value the believed least of its group. A group is a row of numbers."""
    keys = np.ravel_multi_index(tuple(groups.T), groups.max(axis=0, initial=0) + 1)
    group = np.unique(keys, return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    parts = np.split(values[order], np.flatnonzero(np.diff(group[order])) + 1)
    return np.array([believed_least(part, rounding) for part in parts if len(part)])[group]
