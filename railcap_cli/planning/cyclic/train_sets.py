"""How many train sets a timed cycle needs."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import Journeys, arrival, departure
from railcap_cli.operations.turns import Ends, stations_with_ends


def train_sets(journeys: Journeys, time: Array) -> dict[frozenset[int], int]:
    """The train sets of a cycle, by the classes that share them.

    A set keeps to its class, except where the platforms of a terminus make classes take turns.
    """
    layout = journeys.railway.layout
    fleet = {train_class: frozenset([train_class]) for train_class in journeys.classes.tolist()}
    running = time[arrival(journeys.last)] - time[departure(journeys.first)]
    in_use = np.bincount(journeys.classes, running)
    for ends in stations_with_ends(journeys, time):
        classes = sorted(set(journeys.train_class[ends.ending].tolist()))
        groups = [[train_class] for train_class in classes]
        if layout.has_platforms[ends.station] and not layout.stabling[ends.station]:
            groups = [classes]
        for group in groups:
            shared = frozenset().union(*(fleet[train_class] for train_class in group))
            fleet |= dict.fromkeys(shared, shared)
            own = (v[np.isin(journeys.train_class[v], group)] for v in (ends.ending, ends.starting))
            turns = Ends(journeys, time, ends.station, *own).turns(with_spares=True)
            for ending, starting, shift in turns:
                in_use[group[0]] += time[departure(starting)] + shift - time[arrival(ending)]
    return {each: round(in_use[list(each)].sum() / journeys.period) for each in fleet.values()}
