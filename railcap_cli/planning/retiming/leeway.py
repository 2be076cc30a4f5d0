"""How far each time may move, and what moving it costs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import ragged
from railcap_cli.planning.retiming.steps import NEVER, Steps

HELD = -1


@dataclass(frozen=True)
class Leeway:
    """Every array is by event, and every bound in it keeps the steps.

    A unit is a run of events that are freed together and have one cost: a train, or its missing
    times between two given ones. Its cost is the most by which it is before `early` or after
    `late`; or with `prices_wait`, the time that it takes beyond its least steps.
    """

    home: Array
    """Where each time stays unless it has to move."""
    steps: Steps
    lower: Array
    upper: Array
    """No cost takes a time beyond these."""
    early: Array
    late: Array
    unit: Array
    """The first event of its unit, or HELD."""
    grid: Array
    """A time that is not at home is a multiple of this."""
    runs_through: Array
    """Whether it is a departure that had better be at the same time as its arrival."""
    prices_wait: bool = False

    @cached_property
    def sizes(self) -> Array:
        """By unit: how many events it has."""
        return np.bincount(self.unit[self.unit != HELD], minlength=len(self.unit))

    @property
    def prices_only_lateness(self) -> bool:
        """Whether some times cost for being late, none for being early, and any second will do."""
        is_free_early = (self.early < -NEVER // 2).all() and not self.prices_wait
        return bool(is_free_early and (self.late < NEVER // 2).any() and (self.grid == 1).all())

    def part(self, units: Array) -> "Part":
        owner, place = ragged(self.sizes[units])
        events = units[owner] + place
        starts = np.flatnonzero(place == 0)
        steps = Steps.between(self.steps.least[events], self.steps.most[events], starts)
        columns = {name: each[events] for name, each in vars(self).items() if name in _BY_EVENT}
        return Part(replace(self, steps=steps, **columns), events, owner, starts)

    def window(self, cost: Array | int) -> tuple[Array, Array]:
        """By event: the earliest and the latest time at which its unit costs no more than this."""
        return np.maximum(self.lower, self.early - cost), np.minimum(self.upper, self.late + cost)

    def strays(self, time: Array) -> Array:
        """The units that could not keep these times on an empty line, or whose waits are priced."""
        is_astray = (time < self.lower) | (time > self.upper) | (self.steps.raised(time) != time)
        is_astray |= self.prices_wait
        return np.unique(self.unit[is_astray & (self.unit != HELD)])


_BY_EVENT = "home", "lower", "upper", "early", "late", "unit", "grid", "runs_through"


@dataclass(frozen=True)
class Part:
    """Some units, with their events numbered from 0."""

    leeway: Leeway
    events: Array
    owner: Array
    """These two are by event: its number in the whole, and its unit's place among these."""
    starts: Array
    """By unit: its first event."""

    @cached_property
    def is_priced(self) -> Array:
        """By unit: whether moving it can cost anything."""
        is_bounded = self.leeway.late[self.starts] < NEVER // 2
        return is_bounded | self.leeway.prices_wait

    @cached_property
    def base(self) -> Array:
        """By unit: the least that it could cost if it had the line to itself."""
        own = self.leeway
        both_ways = -((own.late - own.early) // 2)
        return self._most(own.lower - own.late, own.early - own.upper, both_ways)

    def cost(self, time: Array) -> Array:
        """By unit: what these times cost."""
        own = self.leeway
        if own.prices_wait:
            waits = np.diff(time, prepend=0) - own.steps.least
            waits[self.starts] = 0
            return np.add.reduceat(waits, self.starts)
        return self._most(time - own.late, own.early - time)

    def _most(self, *by_event: Array) -> Array:
        return np.maximum(np.maximum.reduceat(np.maximum.reduce(by_event), self.starts), 0)

    def window(self, costs: Array) -> tuple[Array, Array]:
        """By event: the earliest and latest times within some costs, which are by unit."""
        return self.leeway.window(costs[self.owner])

    def placed(self, lower: Array, upper: Array) -> Array:
        """The times within these bounds that are nearest home. A train passes where it can."""
        steps = self.leeway.steps
        lower, upper = steps.raised(lower), steps.lowered(upper)
        time = steps.raised(np.clip(self.leeway.home, lower, upper))
        leaves = np.flatnonzero(self.leeway.runs_through[1:] & (steps.least[1:] == 0)) + 1
        time[leaves - 1] = np.minimum(time[leaves], upper[leaves - 1])
        time[leaves] = np.maximum(time[leaves - 1], lower[leaves])
        return time
