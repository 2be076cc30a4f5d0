"""Kilometre posts, from a feed's own distances and from the map."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from statistics import median

from railcap_cli.importing.feeds.gtfs.stations import Stations
from railcap_cli.importing.names import some_of

_UNITS = {"feet": 0.0003048, "metres": 0.001, "kilometres": 1.0, "miles": 1.609344}
_MAP_ERROR = 0.05
"""A line can seem this much shorter than its straight lines, if stations are placed loosely."""
_MOST_WINDING = 2.5
_LEAST_KM = 0.02


def kilometres(
    stations: Stations, order: Sequence[int], travelled: Iterable[tuple[int, float]]
) -> tuple[list[float] | None, str]:
    """Return each station's kilometre post, and a note on where they come from.

    `travelled` has links, each with a length that some trip gives it. GTFS names no unit for
    those, so it is found by holding them against the map.
    """
    direct = [stations.distance(*pair) for pair in pairwise(order)]
    given = defaultdict(list)
    for link, length in travelled:
        given[link].append(length)
    lengths = {link: median(values) for link, values in given.items()}
    on_map = [link for link in lengths if direct[link]]
    note = "Kilometres are straight lines between the stations, so a little short."
    if on_map:
        straight_km = sum(direct[link] or 0 for link in on_map)
        factor, how = _unit(sum(lengths[link] for link in on_map), straight_km)
        direct = [lengths[i] * factor if i in lengths else km for i, km in enumerate(direct)]
        note = f"Kilometres are from shape_dist_traveled, {how}."
    if None in direct:
        first, *more = (stations.name(s) for s in order if stations.points[s] is None)
        return None, (
            "There are no kilometres: stops.txt gives no stop_lat and stop_lon in decimal degrees "
            f"for {some_of([first, *more], 1)}."
        )
    posts = accumulate((max(km or 0, _LEAST_KM) for km in direct), initial=0.0)
    return [round(km, 2) for km in posts], note


def _unit(length: float, straight_km: float) -> tuple[float, str]:
    """Return the kilometres in the smallest unit that fits the map, and words for it."""
    winding = {name: length * size / straight_km for name, size in _UNITS.items()}
    fitting = [name for name in _UNITS if 1 - _MAP_ERROR <= winding[name] <= _MOST_WINDING]
    if not fitting:
        return straight_km / length, "scaled to the map, its unit being unknown"
    unit, *larger = fitting
    words = f"read as {unit}"
    if larger and winding[unit] < 1:
        words += (
            ". The unit is unsure: that is shorter than the straight lines, and in "
            f"{larger[0]} the line would be {length * _UNITS[larger[0]]:.0f} km long"
        )
    return _UNITS[unit], words
