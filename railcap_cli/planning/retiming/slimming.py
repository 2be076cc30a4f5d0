"""The same choices on fewer events and with fewer gaps, which halves a program."""

import numpy as np

from railcap_cli.planning.demands import Option
from railcap_cli.planning.retiming.cluster import Choice, Cluster
from railcap_cli.planning.retiming.steps import NEVER
from railcap_cli.planning.variables import FIXED, Gap, tightest


def slimmed(cluster: Cluster) -> list[Choice]:
    part, leeway = cluster.part, cluster.part.leeway
    if leeway.prices_wait or (leeway.grid > 1).any():
        return cluster.choices
    owner, quickest = [*part.owner.tolist(), FIXED], [*leeway.steps.quickest.tolist(), 0]

    def implies(gap: Gap, other: Gap) -> bool:
        """Whether one gap, with the least steps before and after it, makes up the other."""
        if owner[gap.earlier] != owner[other.earlier] or owner[gap.later] != owner[other.later]:
            return False
        before = quickest[gap.earlier] - quickest[other.earlier]
        after = quickest[other.later] - quickest[gap.later]
        lies_within = other.earlier <= gap.earlier and gap.later <= other.later
        return lies_within and gap != other and before + gap.least + after >= other.least

    def needed(option: Option) -> Option:
        return tuple(each for each in option if not any(implies(gap, each) for gap in option))

    choices = [Choice(demand, list(map(needed, options))) for demand, options in cluster.choices]
    sets_pace = _pace_setters(cluster, choices)

    def counted_back(gap: Gap) -> Gap:
        earlier = sets_pace[gap.earlier]
        return Gap(earlier, gap.later, gap.least + quickest[gap.earlier] - quickest[earlier])

    return [
        Choice(demand, [tightest(map(counted_back, option)) for option in options])
        for demand, options in choices
    ]


def _pace_setters(cluster: Cluster, choices: list[Choice]) -> list[int]:
    """By event: the last one of its unit, up to itself, that anything can hold back.

    Nothing is gained by being slow after that one, so the event follows it at the least steps.
    """
    leeway = cluster.part.leeway
    held_back = np.zeros(len(leeway.home) + 1, dtype=bool)
    held_back[[gap.later for _, options in choices for option in options for gap in option]] = True
    held_back = held_back[:-1]
    for bound in (leeway.lower, leeway.early):
        held_back |= np.diff(bound, prepend=0) > leeway.steps.least
    held_back[:-1] |= leeway.steps.most[1:] < NEVER
    held_back[cluster.part.starts] = True
    events = np.arange(len(held_back))
    return [*np.maximum.accumulate(events * held_back).tolist(), FIXED]
