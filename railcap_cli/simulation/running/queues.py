"""The planned order of trains on every track.

A timetable names neither the lane that a train takes on four tracks, nor as a rule its track at a
station. Both are chosen here, so as to keep apart the trains that are close.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import clashes
from railcap_cli.operations.forms import FREE, Pool, Separation, Term
from railcap_cli.operations.journeys import NO_CHOICE
from railcap_cli.operations.lanes import Lanes
from railcap_cli.operations.rules import Rules
from railcap_cli.simulation.running.timeline import Timeline

NO_LINK = 2**40
"""The slack between two claims that do not depend on each other."""
_CLOSE_S = 1800


@dataclass(frozen=True)
class Queue:
    """The claims of one rule, by track and then in their planned order. Arrays are by entry."""

    timeline: Timeline
    finding: str
    terms: tuple[Term, ...]
    claim: Array
    track: Array
    shift: Array
    """What brings the claim's written times into the timeline."""

    def slack(self, term: Term, ahead: Array, behind: Array) -> Array:
        """By how much more than a term demands the entries behind follow those ahead."""
        line, first, second = self.timeline, self.claim[ahead], self.claim[behind]
        source, target, gap = term.lead[first], term.follow[second], term.gap(first, second)
        leads = line.written[source] + self.shift[ahead]
        slack = line.written[target] + self.shift[behind] - leads - gap
        applies = (gap != FREE) & (line.journey[source] != line.journey[target])
        return np.where(applies & line.is_in_day(source, target, slack), slack, NO_LINK)


def planned_queues(rules: Rules, lane: Array, timeline: Timeline) -> Iterator[Queue]:
    for rule in rules.all.values():
        if isinstance(rule, Separation) and len(rule.visit):
            yield _of_separation(rule, lane, timeline)
        elif isinstance(rule, Pool) and len(rule.visit):
            yield _of_pool(rule, lane, timeline)
    journeys = rules.journeys
    for pool in rules.on_lanes(Lanes(journeys)).values():
        if len(visit := pool.visit):
            side = 2 * journeys.way[visit] + lane[journeys.choice_at[visit]]
            yield _of_pool(replace(pool, place=4 * journeys.station[visit] + side), lane, timeline)


def _in_order(separation: Separation, track: Array, timeline: Timeline) -> Array:
    ends = [timeline.time[term.lead] for term in separation.terms]
    return np.lexsort((*ends, timeline.time[separation.start], track))


def planned_lanes(rules: Rules, timeline: Timeline) -> Array:
    """By choice: lanes that part the trains that clash, and then the closest of the others."""
    journeys = rules.journeys
    lanes = Lanes(journeys)
    close = [np.zeros((3, 0), dtype=np.int64)]
    for separation in (rule for rule in rules.all.values() if isinstance(rule, Separation)):
        on_quad = separation.take(np.flatnonzero(separation.choice != NO_CHOICE))
        if not len(on_quad.visit):
            continue
        found, _ = clashes(journeys, on_quad, timeline.written)
        lanes.part(on_quad.choice[found.first], on_quad.choice[found.second])
        order = _in_order(on_quad, on_quad.place, timeline)
        ahead, behind = order[:-1], order[1:]
        slack = -on_quad.lag(ahead, behind, timeline.time)
        is_close = (on_quad.place[ahead] == on_quad.place[behind]) & (slack < _CLOSE_S)
        close.append(np.array([slack, on_quad.choice[ahead], on_quad.choice[behind]])[:, is_close])
    slack, one, other = np.concatenate(close, axis=1)
    closest_first = np.argsort(slack, kind="stable")
    lanes.part(one[closest_first], other[closest_first])
    return lanes.chosen()


def _lane_of(choices: Array, lane: Array) -> Array:
    return np.where(choices == NO_CHOICE, 0, lane[choices])


def _of_separation(separation: Separation, lane: Array, timeline: Timeline) -> Queue:
    track = 2 * separation.place + _lane_of(separation.choice, lane)
    order = _in_order(separation, track, timeline)
    shift = timeline.shift[separation.start[order]]
    return Queue(timeline, separation.finding, separation.terms, order, track[order], shift)


def _of_pool(pool: Pool, lane: Array, timeline: Timeline) -> Queue:
    journeys, period = timeline.journeys, timeline.period
    taken, freed = pool.held(timeline.written)
    shift = timeline.shift[pool.start]
    # A set that stays the night is on its track at the start of the day too.
    overnight = np.flatnonzero(2 * (freed + shift - timeline.time[pool.end]) > period)
    claim = np.append(np.arange(len(taken)), overnight)
    shift = np.append(shift, shift[overnight] - period)
    order = np.lexsort((freed[claim] + shift, taken[claim] + shift, pool.place[claim]))
    claim, shift = claim[order], shift[order]

    visit = pool.visit[claim]
    link_in = np.maximum(visit - 1, journeys.first[journeys.train[visit]])
    stream = 2 * journeys.way[visit] + _lane_of(journeys.choice_after[link_in], lane)
    stream *= ~journeys.railway.layout.is_end[journeys.station[visit]]
    track = np.zeros_like(claim)
    for entries in np.split(np.arange(len(claim)), np.flatnonzero(np.diff(pool.place[claim])) + 1):
        own, tracks = claim[entries], int(pool.tracks[claim[entries[0]]])
        if tracks > 1:
            held = taken[own] + shift[entries], freed[own] + shift[entries]
            track[entries] = _station_tracks(tracks, stream[entries], *held)
    track += pool.place[claim] * (pool.tracks.max() + 1)
    order = np.argsort(track, kind="stable")
    terms = tuple(term._replace(longest=0) for term in pool.terms)
    return Queue(timeline, pool.finding, terms, claim[order], track[order], shift[order])


def _station_tracks(tracks: int, stream: Array, taken: Array, freed: Array) -> list[int]:
    """Give each stay, in order, the track that has been free longest.

    A stream is the trains of one direction and lane. It keeps to the tracks that it used last
    while any is free, so that no train waits on one of the other direction without need.
    """
    streams = np.unique(stream).tolist()
    used_by = [streams[track % len(streams)] for track in range(tracks)]
    free_from = [-NO_LINK] * tracks
    chosen = []
    for own, comes, goes in zip(stream.tolist(), taken.tolist(), freed.tolist(), strict=True):
        usual = [t for t in range(tracks) if used_by[t] == own and free_from[t] <= comes]
        track = min(usual or range(tracks), key=free_from.__getitem__)
        used_by[track] = own
        free_from[track] = goes
        chosen.append(track)
    return chosen
