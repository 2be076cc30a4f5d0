"""Stations that the feed does not name, where trains pass each other between two that it does."""

from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.encounters import Ordered
from railcap_cli.importing.inference.meets import ONE_PLACE_S
from railcap_cli.importing.inference.run_times import RunTimes
from railcap_cli.importing.names import distinct
from railcap_cli.importing.service import Service

_NEAREST = 0.15
"""A place is at least this share of its link away from the stations."""
_MOST_ON_A_LINK = 4
_LONGEST_NAME = 80


@dataclass(frozen=True)
class Corridor:
    """A feed's service, with the passing places that have been put in."""

    feed: Service
    positions: Array
    """By station: its number in the feed; or for a place, a fraction between two such numbers."""

    @staticmethod
    def of(feed: Service) -> "Corridor":
        return Corridor(feed, np.arange(len(feed.stations), dtype=float))

    @property
    def is_added(self) -> Array:
        """By station: whether it is a passing place."""
        return self.positions % 1 != 0

    @property
    def feed_link(self) -> Array:
        """By link: the feed's link of which it is a part."""
        return self.positions[:-1].astype(int)

    def shared_out(self, by_feed_link: Array) -> Array:
        """Return by link its share of a time or a length."""
        return by_feed_link[self.feed_link] * np.diff(self.positions)

    def service(self) -> Service:
        feed = self.feed
        if not self.is_added.any():
            return feed
        number = np.flatnonzero(~self.is_added).tolist()
        trips = [
            replace(trip, calls=[call.at(number[call.station]) for call in trip.calls])
            for trip in feed.trips
        ]
        km = feed.km and np.interp(self.positions, np.arange(len(feed.km)), feed.km).tolist()
        return replace(feed, stations=distinct(map(self._name, self.positions)), km=km, trips=trips)

    def _name(self, position: float) -> str:
        if position % 1 == 0:
            return self.feed.stations[int(position)]
        before, after = self.feed.stations[int(position) : int(position) + 2]
        return f"{before[:_LONGEST_NAME]} / {after[:_LONGEST_NAME]} passing place"

    def with_places(self, unplaced: Ordered, run_times: RunTimes, profile: Array) -> "Corridor":
        """Add a place for each cluster of the encounters that happen at no station."""
        link, fraction = _where_they_pass(unplaced, run_times)
        new = []
        for own in np.unique(link):
            for middle in _clusters(fraction[link == own], ONE_PLACE_S / float(profile[own])):
                new.append(np.interp(own + middle, np.arange(len(self.positions)), self.positions))
        return replace(self, positions=np.union1d(self.positions, new))


def _where_they_pass(unplaced: Ordered, run_times: RunTimes) -> tuple[Array, Array]:
    """Return each encounter's link, and how far down it the two trains are level."""
    table = run_times.table
    enters, leaves = table.on_links(table.interpolated(run_times.run, run_times.dwell))
    at_low_end = np.where(table.is_up[:, None], leaves, enters)
    at_high_end = np.where(table.is_up[:, None], enters, leaves)
    link = unplaced.order.argmax(axis=1)
    cells = np.arange(len(link)), link
    before = np.abs(unplaced.pairs.gaps(at_low_end, at_low_end)[cells])
    after = np.abs(unplaced.pairs.gaps(at_high_end, at_high_end)[cells])
    fraction = np.nan_to_num(before / np.maximum(before + after, 1), nan=0.5)
    return link, np.clip(fraction, _NEAREST, 1 - _NEAREST)


def _clusters(fractions: Array, width: float) -> list[float]:
    """Return the middles of the fewest clusters of this width that hold the fractions."""
    width = max(width, 1 / _MOST_ON_A_LINK)
    middles = []
    while len(fractions):
        is_near = fractions <= fractions.min() + width
        middles.append(float(np.median(fractions[is_near])))
        fractions = fractions[~is_near]
    return middles
