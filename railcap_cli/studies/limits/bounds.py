"""Limits that hold however the loops are used: tracks that each train holds for some minutes.

Each is a function from the line to an `Occupation`, and an entry in `BOUNDS`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array, Number
from railcap_cli.operations.layout import DOWN, UP, WAYS
from railcap_cli.operations.railway import LANES
from railcap_cli.studies.limits.dead_ends import dead_ends
from railcap_cli.studies.limits.entry import OURS
from railcap_cli.studies.limits.long_trains import long_trains
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.occupation import Occupation, Term, tightest
from railcap_cli.studies.limits.spans import BOTH, Spans

_PASSING_MIN = 1 / 60
"""A train that passes takes a track for at least a second."""


@dataclass(frozen=True, eq=False)
class Bound:
    name: str
    occupations: Callable[[LineModel], Iterable[Occupation]]
    cause: str
    """What happens at it, in a planner's words, with `{held}` and `{tracks}` filled in."""
    held: str
    """What the minutes are for which a train holds a track, for `--explain`."""
    needs: str
    """What would raise it, once `spacing` has built all that it can."""
    is_hard: bool = True
    """Whether it rests on the least values alone. Those are named in a tie."""
    source: str = "The operating rules; see docs/models.md"


def _term(model: LineModel, users: Array, held_min: Array, tracks: Number, day_min: Array) -> Term:
    """`users` is by class and place, and `held_min` by scenario too."""
    share = model.figures.share[..., None] * users
    fraction = share.sum(axis=1)
    mean_min = (share * held_min).sum(axis=1) / np.where(fraction > 0, fraction, np.nan)
    return Term(mean_min, tracks, day_min, fraction)


def _alike_runs(model: LineModel) -> Spans:
    """The sections of each direction, cut again wherever their trains, tracks or times change."""
    layout, figures = model.layout, model.figures
    by_link = (model.mix_of_link, layout.is_quad, figures.stretch_headway, figures.open)
    changes = np.zeros(len(layout.is_end), dtype=bool)
    for values in by_link:
        rows = np.reshape(values, (-1, len(layout.is_quad)))
        changes[1:-1] |= (rows[:, 1:] != rows[:, :-1]).any(axis=0)
    runs = []
    for way in WAYS:
        cuts = np.flatnonzero(layout.can_wait[way] | layout.is_end | changes)
        is_single = layout.is_single[cuts[:-1]]
        spans = Spans.between(cuts[:-1], cuts[1:], np.where(is_single, BOTH, way))
        runs.append(spans if way == DOWN else spans.take(~is_single))
    return Spans(*map(np.concatenate, zip(*runs, strict=True)))


def headway(model: LineModel, margin_min: Array | float = 0.0) -> list[Occupation]:
    """Every train follows the last at its headway. On four tracks, `uses` ties a class to one."""
    spans = _alike_runs(model)
    users = model.on_route[:, spans.low]
    following = model.following_min(model.figures.stretch_headway[:, spans.low])
    held = following.transpose(0, 2, 1) + margin_min
    day = spans.least_own_way(model.figures.open)
    is_quad = model.layout.is_quad[spans.low]
    terms = [_term(model, users, held, 1 + is_quad, day)]
    for lane in range(len(LANES)) if is_quad.any() else ():
        terms.append(_term(model, users & is_quad & (model.lane == lane)[:, None], held, 1, day))
    return [Occupation(spans, tightest(terms))]


class _Stations(NamedTuple):
    """What `platform` and `terminal` need to know of some stations, which are on the last axis."""

    spans: Spans
    through: Array
    """By class."""
    ending: Array
    """By way and class."""
    dwell: Array
    reoccupation: Array
    """These two are by scenario and class. The second may have a margin in it."""
    day: Array
    """By scenario and way."""

    @staticmethod
    def of(model: LineModel, chosen: Array, margin_min: Array | float) -> "_Stations":
        figures, at = model.figures, np.flatnonzero(chosen)
        routes = np.array([(train.last, train.first) for train in model.line.classes]).T
        down, up = model.layout.holds[:, at]
        tighter_way = np.select([down < up, up < down], [DOWN, UP], BOTH)
        beside = np.clip([at - 1, at], 0, len(model.line.tracks) - 1)
        return _Stations(
            Spans.between(at, at, tighter_way),
            model.runs_through[:, at],
            (routes[..., None] == at) & model.is_running[:, None],
            figures.dwell[..., at],
            figures.reoccupation[:, None, at] + margin_min,
            figures.open[:, :, beside].min(axis=2),
        )

    @property
    def stay_min(self) -> Array:
        return np.maximum(self.dwell + self.reoccupation, _PASSING_MIN)


def platform(model: LineModel, margin_min: Array | float = 0.0) -> list[Occupation]:
    """Every train holds one of a station's tracks for its dwell and the reoccupation."""
    layout, figures = model.layout, model.figures
    takes_time = figures.dwell.any(axis=(0, 1)) | figures.reoccupation.any(axis=0)
    chosen = (takes_time | np.any(margin_min)) & ~layout.is_end
    if not chosen.any():
        return []
    stations = _Stations.of(model, chosen, margin_min)
    at, stay = stations.spans.low, stations.stay_min
    is_long, keeps_lanes = model.too_long[:, at], layout.keeps_lanes[at]
    terms = []
    for way in WAYS:
        tracks, day = layout.track_share[way, at], stations.day[:, way]
        users = stations.through | (stations.ending[way] & ~layout.has_platforms[at])
        terms.append(_term(model, users, stay, tracks, day))
        for lane in range(len(LANES)) if keeps_lanes.any() else ():
            is_tied = users & keeps_lanes & (model.lane == lane)[:, None]
            terms.append(_term(model, is_tied, stay, tracks - 1, day))
        if is_long.any():
            # Nothing goes by a train that is too long, so such trains stand one at a time.
            at_once = np.where(layout.by_single[at], 0.5, 1 + keeps_lanes)
            terms.append(_term(model, is_long, stations.dwell, at_once, day))
    return [Occupation(stations.spans, tightest(terms))]


def terminal(model: LineModel, margin_min: Array | float = 0.0) -> list[Occupation]:
    """Every train that ends at a station with `platforms` holds one until it has turned.

    Within the line it may turn on a through track as well as in a bay, and so the trains that run
    through count too.
    """
    layout = model.layout
    if not layout.has_platforms.any():
        return []
    stations = _Stations.of(model, layout.has_platforms, margin_min)
    at = stations.spans.low
    turn = np.maximum(model.figures.turnaround[..., at] + stations.reoccupation, _PASSING_MIN)
    bays, within = layout.platforms[at], ~layout.is_end[at]
    turning = stations.ending.any(axis=0)
    through = stations.through & turning.any(axis=0)
    both_ways = np.where(through, 2 * stations.stay_min, turn)
    tracks = bays + layout.total[at] * within
    terms = [_term(model, turning | through, both_ways, tracks, stations.day.min(axis=1))]
    for way in WAYS:
        users = (stations.ending[way] | through) & within
        held = np.where(through, stations.stay_min, turn)
        tracks = bays + layout.holds[way, at]
        terms.append(_term(model, users, held, tracks, stations.day[:, way]))
    return [Occupation(Spans.between(at, at), tightest(terms))]


def with_buffer(model: LineModel) -> list[Occupation]:
    """A regular pattern adds its `buffer` to each of the hard bounds' separations."""
    if model.line.pattern != "regular" or not model.figures.buffer.any():
        return []
    margin = model.figures.buffer[:, None, None]
    [(spans, following)] = headway(model, margin)
    # On double track a section's own `regular` limit has the headway in it.
    on_single = np.where(model.layout.is_single[spans.low], following.held_min, np.nan)
    links = Occupation(spans, following._replace(held_min=on_single))
    return [links, *platform(model, margin), *terminal(model, margin)]


BOUNDS = (
    Bound(
        "headway",
        headway,
        "trains can follow each other only every {held} on {tracks}",
        "the classes' mean of the longest headway that applies",
        "a shorter headway or more tracks",
    ),
    Bound(
        "platform",
        platform,
        "each train holds a track for {held}, and a direction has {tracks}",
        "the mean dwell plus reoccupation",
        "a shorter dwell or reoccupation, or more station tracks",
    ),
    Bound(
        "terminal",
        terminal,
        "trains turn on {tracks}, and each holds one for {held}",
        "turnaround + reoccupation; in mid-line, averaged with through trains' stays",
        "a shorter turnaround or more platforms",
    ),
    Bound(
        "terminal",
        dead_ends,
        "with one platform to turn at, each train holds this single line for {held}",
        "running in and out, with the turnaround and the handing over",
        "a second platform, a loop nearer the terminus or a shorter turnaround",
        is_hard=False,
    ),
    Bound(
        "length",
        long_trains,
        "long trains cannot wait here, so a train takes up {held} between the loops that fit",
        "a train's minutes by `regular`, between loops that hold the long trains",
        "a longer loop or shorter trains",
        is_hard=False,
        source=OURS,
    ),
    Bound(
        "regular",
        with_buffer,
        "with the buffer, each train takes up {held} on {tracks}",
        "the headway, stay or turn, plus the buffer",
        "a smaller buffer or more tracks",
        is_hard=False,
    ),
)
