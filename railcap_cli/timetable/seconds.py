"""Whole seconds, which every timetable is counted in."""

import numpy as np

from railcap_cli.formulas.arrays import Array

DAY_S = 86_400
HOUR_S = 3600
_NOISE_S = 1e-6


def seconds_down(minutes: object) -> Array:
    """Round a least time down, so that a time taken from the line file always passes."""
    return np.floor(np.asarray(minutes, dtype=float) * 60 + _NOISE_S).astype(np.int64)


def seconds_up(minutes: object) -> Array:
    """Round a planned time up, so that what is built is never quicker than the line file."""
    return np.ceil(np.asarray(minutes, dtype=float) * 60 - _NOISE_S).astype(np.int64)
