"""The cheapest choices that carry a given traffic over double track, by dynamic programming.

Going down the line, all that matters about the past is where each direction may next wait. That
is kept as a bit mask over the slots ahead, a slot being a station with a number of sidings. A
state is dropped when another, no dearer, leaves open every slot that it does.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.studies.limits.double import double_sections, shared_loops
from railcap_cli.studies.limits.model import DOWN, UP, LineModel, Spans
from railcap_cli.studies.limits.working import section_sidings
from railcap_cli.studies.search.choices import DeadEnd, Frontier, Menu, Path, keep_cheaper

LOOKAHEAD = 12
"""Where a longer section can carry more than a shorter one, try at least this many loops ahead."""

_State = tuple[int, int, int]
"""The slots open to down trains, those open to up trains, and the last loop that up trains use."""


def longer_is_worse(model: LineModel) -> bool:
    """Whether lengthening a section never raises a limit, as when no two groups swap ranks."""
    if "wait" in model.counting("double"):
        return False
    is_double = np.array(model.line.tracks) == "double"
    for number, mix in enumerate(model.mixes):
        if mix is not None:
            times = mix.averaged(model.link_min)[..., is_double & (model.mix_of_link == number)]
            for one, other in combinations(range(len(mix.groups)), 2):
                gaps = times[:, :, one] - times[:, :, other]
                if ((gaps > 1e-9).any(axis=-1) & (gaps < -1e-9).any(axis=-1)).any():
                    return False
    return True


class DoubleSearch:
    """Answers for any traffic of `floor` trains a day or more."""

    def __init__(self, model: LineModel, menu: Menu, floor: float) -> None:
        self.model, self.menu = model, menu
        self.monotone = longer_is_worse(model)
        self.levels = [
            [sorted({choice.use.sidings(way) for choice in choices} - {0}) for choices in menu]
            for way in (DOWN, UP)
        ]
        self.first_slot = [np.cumsum([0, *map(len, levels)]).tolist() for levels in self.levels]
        self.served = np.array([[bool(found) for found in levels] for levels in self.levels])
        self.capacities = self._section_capacities(floor)
        self.shares = "shared-loop" in model.counting("double") and any(
            choice.use.shared for choices in menu for choice in choices
        )

    def _section_capacities(self, floor: float) -> dict[tuple[int, int, int, int], float]:
        """By (low, high, direction, sidings), for every section that could carry `floor`."""
        model = self.model
        found: dict[tuple[int, int, int, int], float] = {}
        places = [np.flatnonzero(row).tolist() for row in self.served]
        must_use = [
            [all(choice.use.sidings(way) for choice in choices) for choices in self.menu]
            for way in (DOWN, UP)
        ]
        growing = {
            (way, low): position + 1
            for way in (DOWN, UP)
            for position, low in enumerate(places[way][:-1])
            if model.line.tracks[low] == "double"
        }
        steps = 3 if self.monotone else LOOKAHEAD
        while growing:
            rows, furthest = [], {}
            for (way, low), position in growing.items():
                for high in places[way][position : position + steps]:
                    ends = self.levels[way][low], self.levels[way][high]
                    counts = {section_sidings(one, other) for one in ends[0] for other in ends[1]}
                    rows += [(low, high, way, count) for count in counts]
                    if must_use[way][high]:
                        break
                else:
                    furthest[way, low] = low, high, way, max(counts)
            values = zip(rows, self._carried(Spans.of(rows)).tolist(), strict=True)
            found |= {row: value for row, value in values if value >= floor}
            growing = {key: growing[key] + steps for key, row in furthest.items() if row in found}
            steps += steps // 2
        return found

    def _carried(self, spans: Spans) -> Array:
        least = np.full(len(spans.low), np.inf)
        for chosen, batch in double_sections(self.model, spans, self.served):
            for name in self.model.counting("double"):
                if name != "shared-loop":
                    least[chosen] = np.fmin(
                        least[chosen], batch.limit(name)[0] / batch.mix.fraction
                    )
        return least

    def aim(self, trains: float) -> None:
        """Work out which sections and shared loops carry `trains` a day."""
        self.open_slots: dict[tuple[int, int, int], int] = defaultdict(int)
        """By direction, station and its sidings."""
        ahead, behind = defaultdict(list), defaultdict(list)
        for (low, high, way, count), value in self.capacities.items():
            if value < trains:
                continue
            offset = self.first_slot[way][high] - self.first_slot[way][low + 1]
            for own in self.levels[way][low]:
                for slot, other in enumerate(self.levels[way][high], offset):
                    if section_sidings(own, other) == count:
                        self.open_slots[way, low, own] |= 1 << slot
            if count == 1 and way == DOWN:
                ahead[low].append(high)
            elif count == 1:
                behind[high].append(low)
        self.open_if_shared: dict[tuple[int, int], int] = defaultdict(int)
        """The slots for down trains, by the loop before that up trains use, and the shared loop."""
        if not self.shares:
            return
        loops = [i for i, choices in enumerate(self.menu) if any(c.use.shared for c in choices)]
        rows = [(low, loop, high) for loop in loops for low in behind[loop] for high in ahead[loop]]
        around, slots = np.array(rows, dtype=int).reshape(-1, 3), self.first_slot[DOWN]
        for low, loop, high in around[self._shareable(around, trains)].tolist():
            every_level = (1 << len(self.levels[DOWN][high])) - 1
            self.open_if_shared[low, loop] |= every_level << (slots[high] - slots[loop + 1])

    def _shareable(self, around: Array, trains: float) -> Array:
        allowed, unsure = np.ones(len(around), dtype=bool), np.zeros(len(around), dtype=bool)
        for chosen, loops in shared_loops(self.model, around, self.served):
            chance = loops.chance(trains * loops.fraction)
            allowed[chosen] = (chance <= loops.risk)[0]
            unsure[chosen] = (loops.chance(trains * loops.fraction * 0.999) > chance)[0]
        # A risk that is falling may have crossed the line at a lower traffic.
        past_peak = np.flatnonzero(allowed & unsure)
        for chosen, loops in shared_loops(self.model, around[past_peak], self.served):
            allowed[past_peak[chosen]] = (loops.limit() >= trains * loops.fraction)[0]
        return allowed

    def cross(self, first: int, last: int, frontier: Frontier) -> Frontier:
        """Carry the paths from one end of a stretch to the other."""
        states: dict[_State, Path] = {}
        for use, path in frontier.items():
            slots = self.open_slots[DOWN, first, use.down], self.open_slots[UP, first, use.up]
            keep_cheaper(states, (*slots, first * self.shares), *path)
        for station in range(first + 1, last):
            states = self._undominated(self._step(station, states))
            if not states:
                raise DeadEnd(station)
        arrived: Frontier = {}
        for choice in self.menu[last]:
            down, up = self._bit(DOWN, last, choice.use.down), self._bit(UP, last, choice.use.up)
            for (open_down, open_up, _), (cost, trail) in states.items():
                if open_down & down and open_up & up:
                    keep_cheaper(arrived, choice.use, cost + choice.cost, (trail, last, choice))
        return arrived

    def _bit(self, way: int, station: int, sidings: int) -> int:
        return 1 << self.levels[way][station].index(sidings) if sidings else 0

    def _step(self, station: int, states: dict[_State, Path]) -> dict[_State, Path]:
        passed_down, passed_up = len(self.levels[DOWN][station]), len(self.levels[UP][station])
        following: dict[_State, Path] = {}
        for choice in self.menu[station]:
            use = choice.use
            down, up = self._bit(DOWN, station, use.down), self._bit(UP, station, use.up)
            new_down = self.open_slots.get((DOWN, station, use.down), 0)
            new_up = self.open_slots.get((UP, station, use.up), 0)
            contended, here = use.shared and self.shares, station * self.shares
            for (open_down, open_up, last_up), (cost, trail) in states.items():
                if open_down & down != down or open_up & up != up:
                    continue
                open_down = new_down if down else open_down >> passed_down
                open_up = new_up if up else open_up >> passed_up
                if contended:
                    open_down &= self.open_if_shared.get((last_up, station), 0)
                if open_down and open_up:
                    state = open_down, open_up, here if up else last_up
                    keep_cheaper(following, state, cost + choice.cost, (trail, station, choice))
        return following

    def _undominated(self, states: dict[_State, Path]) -> dict[_State, Path]:
        kept: dict[_State, Path] = {}
        for state in sorted(states, key=lambda s: (states[s][0], -s[0], -s[1], -s[2])):
            down, up, last_up = state
            for rival_down, rival_up, rival_last in kept:
                if (
                    rival_down & down == down
                    and rival_up & up == up
                    and (rival_last == last_up or (self.monotone and rival_last > last_up))
                ):
                    break
            else:
                kept[state] = states[state]
        return kept
