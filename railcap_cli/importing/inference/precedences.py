"""Events that must come a certain time after others, and the times that keep to all of that."""

import numpy as np

from railcap_cli.formulas.arrays import Array

_MOST_PASSES = 2000
"""Precedences that go round in a circle never settle. They are then left unmet."""


class Precedences:
    def __init__(self) -> None:
        self.lead = np.zeros(0, dtype=int)
        self.follow = np.zeros(0, dtype=int)
        self.gap = np.zeros(0)

    def add(self, lead: Array, follow: Array, gap: Array | float) -> None:
        """Keep each `follow` event at least `gap` after its `lead` event."""
        self.lead = np.append(self.lead, lead)
        self.follow = np.append(self.follow, follow)
        self.gap = np.append(self.gap, np.broadcast_to(gap, lead.shape))

    def tie(self, lead: Array, follow: Array, gap: Array | float) -> None:
        """Keep them exactly `gap` apart."""
        self.add(lead, follow, gap)
        self.add(follow, lead, -gap)

    def earliest(self, floor: Array, ceiling: Array) -> Array:
        """Return the earliest times from `floor` on. An event that meets its `ceiling` stops."""
        return _pushed(floor, ceiling, self.lead, self.follow, self.gap)

    def latest(self, floor: Array, ceiling: Array) -> Array:
        """Return the latest times up to `ceiling`. An event that meets its `floor` stops."""
        return -_pushed(-ceiling, -floor, self.follow, self.lead, self.gap)

    def nearest(self, wished: Array, floor: Array, ceiling: Array) -> Array:
        """Return the wished times, each moved no further than the others and its bounds demand."""
        soon_enough = np.minimum(wished, self.latest(floor, ceiling))
        return self.earliest(np.maximum(soon_enough, floor), ceiling)


def _pushed(floor: Array, ceiling: Array, lead: Array, follow: Array, gap: Array) -> Array:
    time = floor.astype(float)
    limit = ceiling[follow]
    active = np.arange(len(lead))
    for _ in range(_MOST_PASSES):
        needed = np.minimum(time[lead[active]] + gap[active], limit[active])
        is_unmet = needed > time[follow[active]]
        if not is_unmet.any():
            break
        pushed = follow[active[is_unmet]]
        np.maximum.at(time, pushed, needed[is_unmet])
        has_moved = np.zeros(len(time), dtype=bool)
        has_moved[pushed] = True
        active = np.flatnonzero(has_moved[lead])
    return time
