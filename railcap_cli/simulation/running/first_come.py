"""Delay where the train that comes first goes first, wherever the line allows it.

Each day starts from the planned order, in which no train waits in a ring. A train that is ready
for a track moves ahead of those that have not yet come to it, and ahead of them on as many further
tracks as it takes to keep the order free of rings. If that cannot be done it keeps its place. So
the order never deadlocks.
"""

from collections import defaultdict
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.running.dependencies import NO_QUEUE, Dependencies
from railcap_cli.simulation.running.kept_order import KeptOrder
from railcap_cli.simulation.running.lateness import CAUSE_BITS, CAUSE_MASK, starting_table
from railcap_cli.simulation.running.order import LAST_NIGHT, Link, Order, PlannedOrder
from railcap_cli.simulation.running.primary import Primary


class FirstCome:
    def __init__(self, dependencies: Dependencies, kept_order: KeptOrder) -> None:
        self.held = held = kept_order.held
        self.kept_order = kept_order
        self.planned = PlannedOrder(dependencies)
        self.journey = dependencies.timeline.journey.tolist()
        self.time = dependencies.timeline.time.tolist()
        self.level = dependencies.level.tolist()
        self.own_slack = (dependencies.own_slack << CAUSE_BITS).tolist()
        self.is_first = [*dependencies.is_first.tolist(), True]
        """These five are by event."""
        self.fixed: dict[int, list[Link]] = defaultdict(list)
        """By event: the links that hold whatever the order."""
        links = dependencies.links.take(dependencies.links.queue == NO_QUEUE)
        for source, target, slack in np.column_stack(links[:3]).tolist():
            self.fixed[target].append((source, slack << CAUSE_BITS))
        for row, event in enumerate(held.tolist(), start=len(self.time)):
            self.fixed[event].append((row, 0))

    def run(self, primary: Primary) -> Array:
        """Return the lateness by event and day."""
        start = starting_table(primary, np.array(self.journey), self.held)
        lateness = self.kept_order.run(primary)
        for day in range(start.shape[1]):
            # Only a timetable with conflicts can leave a day unfinished. That day keeps its order.
            if found := _Day(self, start[:, day].tolist()).run():
                lateness[:, day] = found
        return lateness


class _Day:
    """An event comes when its own train is ready for it, and is done when its time is known."""

    def __init__(self, model: FirstCome, table: list[int]) -> None:
        self.model = model
        self.events = len(model.time)
        self.late = table
        self.has_come = [False] * (self.events + 1)
        self.has_come[LAST_NIGHT] = True
        self.is_done = [False] * self.events + [True] * len(model.held)
        self.order = Order(model.planned)
        self.waiting: dict[int, list[int]] = {}
        """By event: those that wait for it to be done."""
        self.coming: list[tuple[int, int, int]] = []
        """A heap of times, levels and events."""

    def run(self) -> list[int] | None:
        model = self.model
        for event in range(self.events):
            if model.is_first[event]:
                self.late[event] = model.journey[event]
                self._expect(event)
        while self.coming:
            now, _, event = heappop(self.coming)
            self.has_come[event] = True
            self._go_first(event, now)
            woken = [event]
            while woken:
                event = woken.pop()
                if not self.has_come[event]:
                    self._expect(event)
                elif self._take_up(event, self.order.links(event)):
                    woken += self._finish(event)
        return self.late[: self.events] if all(self.is_done) else None

    def _take_up(self, event: int, links: list[Link]) -> bool:
        """Make an event as late as its links demand, or else wait for one that is not done."""
        late = self.late[event]
        for source, slack in links:
            if not self.is_done[source]:
                self.waiting.setdefault(source, []).append(event)
                return False
            if self.late[source] - slack > late | CAUSE_MASK:
                late = self.late[source] - slack
        self.late[event] = late
        return True

    def _expect(self, event: int) -> None:
        model = self.model
        if event not in model.fixed or self._take_up(event, model.fixed[event]):
            time = model.time[event] + (self.late[event] >> CAUSE_BITS)
            heappush(self.coming, (time, model.level[event], event))

    def _finish(self, event: int) -> list[int]:
        """Return the events that may now go on."""
        model, following = self.model, event + 1
        self.is_done[event] = True
        if not model.is_first[following]:
            late = self.late[event] - model.own_slack[following] + self.late[following]
            self.late[following] = late if late > CAUSE_MASK else model.journey[event]
            self._expect(following)
        return self.waiting.pop(event, [])

    def _go_first(self, event: int, now: int) -> None:
        """Move a train ahead on the tracks where the one before it is overdue."""
        order, time = self.order, self.model.time
        moved = [
            entry
            for entry in order.planned.begun_by[event]
            if time[order.start_before(entry)] < now and order.move_up(entry, self.has_come)
        ]
        while moved and (ring := self._ring(moved)):
            journey = self.model.journey[event]
            blocked = [
                entry
                for target, source in pairwise(ring)
                if self.model.journey[target] == journey != self.model.journey[source]
                for entry in order.entries_linking(source, target)
            ]
            further = [entry for entry in blocked if order.move_up(entry, self.has_come)]
            if not further:
                order.undo()
                break
            moved += further
        order.keep()

    def _ring(self, moved: list[int]) -> list[int]:
        """Return a ring of events through the moved entries, each waiting for the next; or none."""
        cleared: set[int] = set()
        for entry in reversed(moved):
            for lead in self.order.planned.leads[entry]:
                path = {lead: iter(self._sources(lead))}
                while path and lead not in cleared:
                    event = next(reversed(path))
                    source = next(path[event], None)
                    if source is None:
                        cleared.add(event)
                        del path[event]
                    elif source in path:
                        events = list(path)
                        return [*events[events.index(source) :], source]
                    elif source not in cleared:
                        path[source] = iter(self._sources(source))
        return []

    def _sources(self, event: int) -> list[int]:
        """The events not yet done that one waits for, those of its own train last."""
        model = self.model
        sources = [source for source, _ in (*self.order.links(event), *model.fixed.get(event, ()))]
        if not model.is_first[event]:
            sources.append(event - 1)
        return [source for source in sources if not self.is_done[source]]
