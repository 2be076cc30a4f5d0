"""Some units that get in each other's way, and what is demanded of them within a cost."""

from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.planning.demands import Demand, Option
from railcap_cli.planning.retiming.leeway import Leeway, Part
from railcap_cli.planning.retiming.network import Network
from railcap_cli.planning.variables import FIXED, Gap


class Choice(NamedTuple):
    """A demand that may bind, in the cluster's own numbering, with only its possible options."""

    demand: Demand
    options: list[Option]


class Cluster:
    """`caps` is by unit, the most that it may cost. `pinned` gives some demands their option."""

    def __init__(
        self,
        whole: Leeway,
        part: Part,
        demands: Iterable[Demand],
        caps: Array,
        pinned: Mapping[Hashable, int],
    ) -> None:
        self.part = part
        self.caps = caps
        self.lower, self.upper = part.window(caps)
        self._home = whole.home
        self._number = dict(zip(part.events.tolist(), range(len(part.events)), strict=True))
        # FIXED is the last index, and stands for the time 0.
        self.soonest: list[int] = [*self.lower.tolist(), 0]
        self.latest: list[int] = [*self.upper.tolist(), 0]
        self.choices: list[Choice] = []
        for demand in demands:
            pin = pinned.get(demand.key)
            offered = demand.options if pin is None else [demand.options[pin]]
            options = [own for option in offered if (own := self._own(option)) is not None]
            if all(options):
                self.choices.append(Choice(demand, options))

    @property
    def is_possible(self) -> bool:
        """Whether each demand, taken alone, can be met."""
        return all(options or demand.lanes for demand, options in self.choices)

    def _own(self, option: Option) -> Option | None:
        """The gaps of an option that may fail within the window; None if one of them must."""
        gaps = []
        for earlier, later, least in option:
            first, second = self._number.get(earlier, FIXED), self._number.get(later, FIXED)
            if first == FIXED != earlier:
                least += int(self._home[earlier])
            if second == FIXED != later:
                least -= int(self._home[later])
            most = 0 if first == second else self.latest[second] - self.soonest[first]
            if most < least:
                return None
            if first != second and self.soonest[second] - self.latest[first] < least:
                gaps.append(Gap(first, second, least))
        return tuple(gaps)

    def guessed(self, time: Array) -> Array | None:
        """The times that result if each choice takes the option that these times come nearest."""
        if not all(choice.options and not choice.demand.lanes for choice in self.choices):
            return None
        at = [*time.tolist(), 0]
        nearest = (min(options, key=lambda each: missed(each, at)) for _, options in self.choices)
        gaps = [gap for option in nearest for gap in option]
        return Network(self.part, self.lower, self.upper, gaps).nearest_home()

    def tidied(self, time: Array, costs: Array) -> Array | None:
        """A solution brought as near home as its choices and its costs allow."""
        at, home = [*time.tolist(), 0], [*self.part.leeway.home.tolist(), 0]
        gaps: list[Gap] = []
        for demand, options in self.choices:
            met = [option for option in options if missed(option, at) <= 0]
            if not met and not demand.lanes:
                met = [min(options, key=lambda each: missed(each, at))]
            gaps += min(met, key=lambda each: missed(each, home), default=())
        lower, upper = self.part.window(np.minimum(costs, self.caps))
        return Network(self.part, lower, upper, gaps).nearest_home(time)


def missed(option: Option, time: list[int] | Array) -> int:
    """By how much some times miss an option; zero or less if they meet it. The last time is 0."""
    return max((time[earlier] + least - time[later] for earlier, later, least in option), default=0)
