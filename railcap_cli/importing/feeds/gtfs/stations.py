"""A feed's stops gathered into stations, and the distances between them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from statistics import median

from railcap_cli.importing.feeds.gtfs.tables import Feed
from railcap_cli.importing.service import clean_name
from railcap_cli.text import folded

_SAME_PLACE_KM = 0.8
_EARTH_KM = 6371.0
_PLATFORM = re.compile(
    r"[ ,(-]+((north|south|east|west|in|out)bound|(platform|track|gleis|voie) \w{1,3})\)?$", re.I
)
_UNITS = {"kilometres": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
_LEAST_KM = 0.01
_DECIMAL = str.maketrans(",\N{MINUS SIGN}", ".-")


class Stations:
    """Stops are one station if they have one parent, or one name and nearly one place."""

    def __init__(self, feed: Feed) -> None:
        columns = "stop_name", "parent_station", "stop_lat", "stop_lon"
        stops = {row[0]: row[1:] for _, row in feed.rows("stops.txt", ("stop_id",), columns)}
        self.names: list[list[str]] = []
        """By station: its name, and then the ids of its stops."""
        self.points: list[tuple[float, float] | None] = []
        self.of_stop: dict[str, int] = {}
        by_name: dict[str, list[int]] = defaultdict(list)
        for stop in stops:
            top = stop
            for _ in range(3):  # A boarding area, its platform, its station.
                top = stops[top][1] if stops[top][1] in stops else top
            if top not in self.of_stop:
                name = _PLATFORM.sub("", clean_name(stops[top][0])) or top
                point = _point(*stops[top][2:]) or _point(*stops[stop][2:])
                namesakes = by_name[folded(name)]
                near = (
                    s
                    for s in namesakes[-50:]
                    if (_apart(point, self.points[s]) or 0) < _SAME_PLACE_KM
                )
                self.of_stop[top] = next(near, len(self.names))
                if self.of_stop[top] == len(self.names):
                    namesakes.append(len(self.names))
                    self.names.append([name])
                    self.points.append(point)
            self.of_stop[stop] = self.of_stop[top]
            self.names[self.of_stop[stop]].append(stop)

    def distance(self, one: int, other: int) -> float | None:
        return _apart(self.points[one], self.points[other])

    def kilometres(
        self, order: Sequence[int], travelled: Iterable[tuple[int, int, float]]
    ) -> tuple[list[float] | None, str]:
        """Each station's kilometre post, and a note on where they come from.

        `travelled` is the feed's distances between places in `order`. GTFS names no unit for
        them, so it is found by holding them against the map.
        """
        direct = [self.distance(*pair) for pair in pairwise(order)]
        given: dict[int, list[float]] = defaultdict(list)
        for one, other, length in travelled:
            if abs(one - other) == 1 and length > 0:
                given[min(one, other)].append(length)
        lengths = {link: median(values) for link, values in given.items()}
        both = [
            (length, straight) for link, length in lengths.items() if (straight := direct[link])
        ]
        note = "Kilometres are straight lines between the stations, so a little short."
        if both:
            factor = sum(straight for _, straight in both) / sum(length for length, _ in both)
            units = [name for name, size in _UNITS.items() if 0.95 <= size / factor <= 1.5]
            factor = _UNITS[units[0]] if units else factor
            direct = [lengths[i] * factor if i in lengths else km for i, km in enumerate(direct)]
            how = f"read as {units[0]}" if units else "scaled to the map, its unit being unknown"
            note = f"Kilometres are from shape_dist_traveled, {how}."
        if None in direct:
            return None, f"There are no kilometres: {self._unplaced(order)}"
        return [
            round(km, 2)
            for km in accumulate((max(km or 0, 2 * _LEAST_KM) for km in direct), initial=0.0)
        ], note

    def _unplaced(self, order: Sequence[int]) -> str:
        first, *more = (self.names[s][0] for s in order if self.points[s] is None)
        others = f" and {len(more)} more" if more else ""
        return f"stops.txt gives no stop_lat and stop_lon in decimal degrees for {first}{others}."


def _point(latitude: str, longitude: str) -> tuple[float, float] | None:
    try:
        north, east = (float(text.translate(_DECIMAL)) for text in (latitude, longitude))
    except ValueError:
        return None
    return (
        (math.radians(north), math.radians(east))
        if abs(north) <= 90 and abs(east) <= 180 and (north or east)
        else None
    )


def _apart(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float | None:
    if one is None or other is None:
        return None
    north, east = (math.sin((a - b) / 2) ** 2 for a, b in zip(one, other, strict=True))
    return (
        2
        * _EARTH_KM
        * math.asin(min(math.sqrt(north + east * math.cos(one[0]) * math.cos(other[0])), 1))
    )
