"""The order of trains on every track, as it changes during a day, and the links that it gives.

The entries of all queues are numbered together, so that an entry's number is its planned position.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.forms import Term
from railcap_cli.simulation.running.dependencies import LOOK_BACK, NO_QUEUE, Dependencies
from railcap_cli.simulation.running.lateness import CAUSE_BITS
from railcap_cli.simulation.running.queues import NO_LINK, Queue

Link = tuple[int, int]
"""The event that is waited for, and the slack as a lateness."""
LAST_NIGHT = -1
"""The start of a stay that began the day before. It counts as an event that has come."""
_PAIRS_REMEMBERED = 100_000
_NEAR = 2 * LOOK_BACK


class _Follows(NamedTuple):
    """An entry that has a term bearing on some event."""

    entry: int
    head: int
    """The first position of its track."""
    links: list[Link]
    reach: int
    """Its links in the planned order, and the first position that they rest on."""


class _QueueTerm:
    """One term of a queue, with the slack between near entries worked out beforehand."""

    def __init__(self, queue: Queue, term: Term, held_at: Array) -> None:
        self.queue = queue
        self.term = term
        self.source: list[int] = term.lead[queue.claim].tolist()
        self.target: list[int] = held_at[term.follow[queue.claim]].tolist()
        behind = np.arange(len(queue.claim))
        aheads = (np.clip(behind + step, 0, behind[-1]) for step in range(-_NEAR, _NEAR + 1))
        self.near = np.array([queue.slack(term, ahead, behind) for ahead in aheads])

    def slack(self, ahead: int, behind: int) -> int:
        if abs(ahead - behind) <= _NEAR:
            return self.near.item(ahead - behind + _NEAR, behind)
        return self.queue.slack(self.term, np.array([ahead]), np.array([behind])).item()


class PlannedOrder:
    def __init__(self, dependencies: Dependencies) -> None:
        self.level = dependencies.level.tolist()
        self.terms = [
            [_QueueTerm(queue, term, dependencies.held_at) for term in queue.terms]
            for queue in dependencies.queues
        ]
        queues, events = dependencies.queues, len(dependencies.level)
        sizes = [len(queue.claim) for queue in queues]
        self.first_entry = np.cumsum([0, *sizes]).tolist()
        self.queue = np.repeat(np.arange(len(queues)), sizes).tolist()
        self.head: list[int] = []
        self.start: list[int] = []
        self.leads: list[set[int]] = []
        """These four are by entry. `start` is its first event, and others wait for its `leads`."""
        self.is_last: list[bool] = []
        """By entry: whether it keeps its track for the night, so that nothing can follow it."""
        self.begun_by: list[list[int]] = [[] for _ in range(events)]
        self.follows: list[list[_Follows]] = [[] for _ in range(events)]
        """These two are by event."""
        self.between = lru_cache(_PAIRS_REMEMBERED)(self._between)

        planned: dict[tuple[int, int], tuple[list[Link], int]] = {}
        links = dependencies.links.take(dependencies.links.queue != NO_QUEUE)
        for source, target, slack, index, ahead, behind in np.column_stack(links).tolist():
            first = self.first_entry[index]
            own, reach = planned.get((target, first + behind), ([], first + behind))
            own.append((source, slack << CAUSE_BITS))
            planned[target, first + behind] = own, min(reach, first + ahead)
        for first, queue in zip(self.first_entry, queues, strict=False):
            self.head += (first + np.searchsorted(queue.track, queue.track)).tolist()
            leads = np.column_stack([term.lead[queue.claim] for term in queue.terms])
            self.leads += map(set, leads.tolist())
            follows = np.column_stack([term.follow[queue.claim] for term in queue.terms])
            follows = dependencies.held_at[follows]
            is_overnight = queue.shift != dependencies.timeline.shift[follows[:, 0]]
            self.is_last += np.isin(queue.claim, queue.claim[is_overnight]).tolist()
            self.start += np.where(is_overnight, LAST_NIGHT, follows[:, 0]).tolist()
            for entry, targets in enumerate(follows.tolist(), start=first):
                self.begun_by[targets[0]].append(entry)
                for target in set(targets):
                    own, reach = planned.get((target, entry), ([], entry))
                    self.follows[target].append(_Follows(entry, self.head[entry], own, reach))

    def _between(self, ahead: int, behind: int, target: int) -> list[Link]:
        """The links to one event of the entry behind, if it goes behind the other."""
        index = self.queue[behind]
        first, second = ahead - self.first_entry[index], behind - self.first_entry[index]
        links = []
        for term in self.terms[index]:
            if term.target[second] != target or (slack := term.slack(first, second)) == NO_LINK:
                continue
            source = term.source[first]
            if ahead > behind:
                links.append((source, slack << CAUSE_BITS))
            elif self.level[source] < self.level[target]:
                links.append((source, max(slack, 0) << CAUSE_BITS))
        return links


class Order:
    def __init__(self, planned: PlannedOrder) -> None:
        self.planned = planned
        self.entry_at = list(range(len(planned.head)))
        self.position = self.entry_at.copy()
        self.disturbed = [-1] * len(planned.head)
        """By the head of a track: the last position on it that has changed."""
        self._moves: list[tuple[int, int, int]] = []
        """Since `keep`: the position left, the one taken, and what `disturbed` was."""

    def links(self, event: int) -> list[Link]:
        found: list[Link] = []
        for entry, head, links, reach in self.planned.follows[event]:
            found += links if reach > self.disturbed[head] else self._links_now(entry, event)
        return found

    def entries_linking(self, source: int, target: int) -> list[int]:
        """The entries of one event that make it wait for another."""
        entries = (follows.entry for follows in self.planned.follows[target])
        return [entry for entry in entries if source in dict(self._links_now(entry, target))]

    def _links_now(self, entry: int, event: int) -> list[Link]:
        found: list[Link] = []
        met = 0
        for position in range(self.position[entry] - 1, self.planned.head[entry] - 1, -1):
            if links := self.planned.between(self.entry_at[position], entry, event):
                found += links
                met += 1
                if met == LOOK_BACK:
                    break
        return found

    def start_before(self, entry: int) -> int:
        """The first event of the entry ahead of one; or its own, at the head of its track."""
        position = max(self.position[entry] - 1, self.planned.head[entry])
        return self.planned.start[self.entry_at[position]]

    def move_up(self, entry: int, has_come: list[bool]) -> bool:
        """Put an entry ahead of those just before it that have not come. Say if there are any."""
        head, start = self.planned.head[entry], self.planned.start
        old = new = self.position[entry]
        while new > head and not has_come[start[self.entry_at[new - 1]]]:
            new -= 1
        if new == old or self.planned.is_last[entry]:
            return False
        self._moves.append((old, new, self.disturbed[head]))
        self.disturbed[head] = max(self.disturbed[head], old)
        self._place(new, [entry, *self.entry_at[new:old]])
        return True

    def undo(self) -> None:
        while self._moves:
            old, new, disturbed = self._moves.pop()
            entry = self.entry_at[new]
            self.disturbed[self.planned.head[entry]] = disturbed
            self._place(new, [*self.entry_at[new + 1 : old + 1], entry])

    def keep(self) -> None:
        self._moves.clear()

    def _place(self, first: int, entries: list[int]) -> None:
        for position, entry in enumerate(entries, start=first):
            self.entry_at[position] = entry
            self.position[entry] = position
