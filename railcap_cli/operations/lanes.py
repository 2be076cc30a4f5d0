"""Which of two tracks each train takes where there are four. A timetable does not say."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import Clashes
from railcap_cli.operations.forms import Separation
from railcap_cli.operations.journeys import NO_CHOICE, Journeys
from railcap_cli.operations.railway import EITHER_LANE


def choose_lanes(journeys: Journeys, found: Iterable[tuple[Separation, Clashes]]) -> Array:
    """By choice: lanes that put the trains of every clash on different tracks, if any lanes do.

    Each train with a lane forces the other lane on those that it clashes with, and so on.
    """
    rivals: dict[int, list[int]] = defaultdict(list)
    for separation, clashes in found:
        choices = separation.choice[clashes.first], separation.choice[clashes.second]
        for one, other in np.column_stack(choices)[choices[0] != NO_CHOICE].tolist():
            rivals[one].append(other)
            rivals[other].append(one)
    lane = journeys.railway.lane[journeys.train_class]

    def spread(settled: deque[int]) -> None:
        while settled:
            choice = settled.popleft()
            for rival in rivals[choice]:
                if lane[rival] == EITHER_LANE:
                    lane[rival] = 1 - lane[choice]
                    settled.append(rival)

    spread(deque(choice for choice in sorted(rivals) if lane[choice] != EITHER_LANE))
    for choice in sorted(rivals):
        if lane[choice] == EITHER_LANE:
            lane[choice] = 0
            spread(deque([choice]))
    return np.maximum(lane, 0)


def on_one_track(separation: Separation, clashes: Clashes, lane: Array) -> Clashes:
    """The clashes that these lanes, which are by choice, leave."""
    one, other = separation.choice[clashes.first], separation.choice[clashes.second]
    return clashes.take((one == NO_CHOICE) | (lane[one] == lane[other]))
