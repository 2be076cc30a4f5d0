"""A separation, read as the times that a placed train bars to the next one.

A new train that is too late to go ahead of a placed one must go behind it. Each pair of a
separation's terms thus gives one bar: once the new train's `probe` event is at `start` or later,
its `pushed` event must be at `end` or later.
"""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.forms import FREE, Separation
from railcap_cli.operations.journeys import NO_CHOICE
from railcap_cli.operations.railway import EITHER_LANE
from railcap_cli.simulation.routes import Routes, pairs_at_one_place


class EventBars(NamedTuple):
    """Bars between the events of two routes. Arrays are by bar."""

    probe: Array
    pushed: Array
    choice: Array
    """These three are the new train's. Its choice of lane matters unless that is NO_CHOICE."""
    start_event: Array
    start: Array
    end_event: Array
    end: Array
    source_choice: Array
    """These five are the placed train's. `start` and `end` count from their events."""

    def take(self, chosen: Array) -> "EventBars":
        return EventBars(*(column[chosen] for column in self))


class Bars(NamedTuple):
    """What a placed route writes into the books. Arrays are by bar."""

    route: Array
    book: Array
    lane_step: Array
    lane: Array
    """It is written if the route took this lane at this step. Step 0 always has lane 0."""
    start_step: Array
    end_step: Array
    start: Array
    end: Array
    """These two count from the times of their steps."""

    def take(self, chosen: Array) -> "Bars":
        return Bars(*(column[chosen] for column in self))


def event_bars(separations: list[Separation]) -> EventBars:
    found = [np.zeros((len(EventBars._fields), 0), dtype=np.int64)]
    for separation in separations:
        placed, new = pairs_at_one_place(separation.place)
        for ahead in separation.terms:
            gap_ahead = np.broadcast_to(ahead.gap(new, placed), new.shape)
            for behind in separation.terms:
                gap_behind = np.broadcast_to(behind.gap(placed, new), new.shape)
                bars = EventBars(
                    probe=ahead.lead[new],
                    pushed=behind.follow[new],
                    choice=separation.choice[new],
                    start_event=ahead.follow[placed],
                    start=1 - gap_ahead,
                    end_event=behind.lead[placed],
                    end=gap_behind,
                    source_choice=separation.choice[placed],
                )
                found.append(np.array(bars.take((gap_ahead != FREE) & (gap_behind != FREE))))
    return EventBars(*np.concatenate(found, axis=1))


def into_books(routes: Routes, bars: EventBars, book: Array, has_lanes: Array) -> Bars:
    """Address each bar to its `book`. With `has_lanes` that is two books, one for each lane."""
    given = routes.railway.lane[routes.train_class]
    source = routes.of_event[bars.start_event]
    source_lane = np.where(bars.source_choice == NO_CHOICE, EITHER_LANE, given[source])
    new_lane = np.where(has_lanes, given[routes.of_event[bars.probe]], 0)
    depends = (bars.source_choice != NO_CHOICE) & (source_lane == EITHER_LANE)
    found = []
    for lane in (0, 1):
        addressed = Bars(
            route=source,
            book=book + lane,
            lane_step=routes.lane_step(bars.source_choice) * depends,
            lane=lane * depends,
            start_step=routes.step[bars.start_event],
            end_step=routes.step[bars.end_event],
            start=routes.offset[bars.start_event] + bars.start,
            end=routes.offset[bars.end_event] + bars.end,
        )
        other_lane = 1 - lane
        found.append(np.array(addressed)[:, (new_lane != other_lane) & (source_lane != other_lane)])
    return Bars(*np.concatenate(found, axis=1))


def merged(bars: Bars) -> Bars:
    """Join the overlapping bars of one step in one book, whose probe and pushed times are one."""
    is_rigid = bars.start_step == bars.end_step
    rigid = bars.take(is_rigid & (bars.start < bars.end))
    keys = np.array([rigid.route, rigid.book, rigid.lane_step, rigid.lane, rigid.start_step])
    order = np.lexsort((rigid.start, *keys))
    rigid = rigid.take(order)
    group = np.diff(keys[:, order], prepend=-1).any(axis=0).cumsum()
    apart = group << 32
    reached = np.maximum.accumulate(rigid.end + apart)
    is_first = rigid.start + apart > np.append(0, reached[:-1])
    is_last = np.roll(is_first, -1)
    joined = rigid.take(is_first)._replace(end=(reached - apart)[is_last])
    return Bars(*np.concatenate([joined, bars.take(~is_rigid)], axis=1))
