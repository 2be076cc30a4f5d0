"""Hard bounds: a track that each train holds for some minutes can take only so many.

Times are minutes, and counts are trains a day in one direction.
"""

import numpy as np

from railcap_cli.formulas.arrays import DAY_MIN, Array, Number, floats


def occupation_limit(held_min: Number, tracks: Number = 1, day_min: Number = DAY_MIN) -> Array:
    """N = P·tracks / held: the tracks are never free.

    `held_min` is the mean time from one train taking a track until the next can. On the open line
    that is the headway; at a platform, dwell plus reoccupation; at a terminus, turnaround plus
    reoccupation. Infinite where trains hold the tracks for no time.

    >>> print(occupation_limit(4 + 1, tracks=2, day_min=19 * 60))
    456.0
    """
    with np.errstate(divide="ignore"):
        return day_min * tracks / floats(held_min)
