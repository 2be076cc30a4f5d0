"""A timetable as it must have run, if its stretches have certain tracks."""

from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference import separations
from railcap_cli.importing.inference.classes import describe
from railcap_cli.importing.inference.encounters import Encounters, Tracks, place_encounters
from railcap_cli.importing.inference.estimate import estimate_times
from railcap_cli.importing.inference.passing_places import Corridor
from railcap_cli.importing.inference.run_times import RunTimes, fit_run_times
from railcap_cli.importing.inference.separations import Headways
from railcap_cli.importing.inference.table import Table, Times
from railcap_cli.importing.inference.tracks import Stretch, is_track

_ROUNDS_OF_PLACES = 2
_A_FEW = 3
_A_FEW_SHARE = 0.03
"""So many trains, or this share of them, may break a rule without disproving it."""


@dataclass(frozen=True)
class Reading:
    corridor: Corridor
    run_times: RunTimes
    tracks: Tracks
    headways: Headways
    estimate: Times
    handovers: Array
    """By pair of opposing trains and link: the time between them, negative if they overlap."""

    def disproved(self) -> set[int]:
        """Return the feed's links on which single track cannot keep opposing trains apart."""
        overlaps = (self.handovers < 0).sum(axis=0)
        return set(self.corridor.feed_link[overlaps >= _A_FEW].tolist())


def read(run_times: RunTimes, profile: Array, stretches: list[Stretch], lanes: Array) -> Reading:
    """Find a station for every crossing and overtake, and a time for every train."""
    train_class = run_times.train_class
    corridor = Corridor.of(run_times.table.service)
    for rounds_left in range(_ROUNDS_OF_PLACES, -1, -1):
        is_single = is_track(stretches, "single")[corridor.feed_link]
        is_quad = is_track(stretches, "quad")[corridor.feed_link]
        tracks = Tracks(is_single, is_quad, lanes[train_class])
        encounters = place_encounters(run_times, tracks)
        if not (rounds_left and len(encounters.unplaced.order)):
            break
        usual = corridor.shared_out(profile)
        corridor = corridor.with_places(encounters.unplaced, run_times, usual)
        table = Table(corridor.service())
        groups = describe(table, train_class)
        run_times = fit_run_times(table, groups, train_class, corridor.shared_out(profile))
    headways, estimate = _kept_headways(run_times, tracks, encounters)
    handovers = separations.handovers(run_times.table, encounters.opposing, estimate)
    return Reading(corridor, run_times.allowing(estimate), tracks, headways, estimate, handovers)


def _kept_headways(
    run_times: RunTimes, tracks: Tracks, encounters: Encounters
) -> tuple[Headways, Times]:
    """Return the longest headways that all but a few trains can keep, and times that keep them."""
    table = run_times.table
    published = separations.published_headways(table, tracks)
    allowed = max(_A_FEW, _A_FEW_SHARE * len(table.is_up))
    tried = []
    for headways in (published, *published.shorter()):
        estimate = estimate_times(run_times, encounters, headways)
        broken = headways.broken_by(table, encounters.following, estimate)
        if broken <= allowed:
            return headways, estimate
        tried.append((broken, headways, estimate))
    # Trains that break every headway are no reason to take the shortest.
    fewest = np.min([broken for broken, _, _ in tried])
    return next(found[1:] for found in tried if found[0] <= fewest + allowed)
