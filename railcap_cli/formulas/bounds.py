"""Hard bounds: a track that each train holds for some minutes can take only so many.

Times are minutes, and counts are trains a day in one direction.
"""

import numpy as np

from railcap_cli.formulas.arrays import DAY_MIN, Array, Number, floats


def occupation_limit(held_min: Number, tracks: Number = 1, day_min: Number = DAY_MIN) -> Array:
    """N = P·tracks / held: the tracks are never free.

    On the open line a train holds its track for the headway; at a platform, for dwell plus
    reoccupation; at a terminus, for turnaround plus reoccupation. Infinite where that is no time.

    Args:
        held_min: The mean time from one train taking a track until the next can [min].
        tracks: The tracks that one direction can use [count; a shared one is a half].
        day_min: P, the operating day [min].

    >>> print(occupation_limit(4 + 1, tracks=2, day_min=19 * 60))
    456.0
    """
    with np.errstate(divide="ignore"):
        return day_min * tracks / floats(held_min)
