"""Telling the corridor's own trains from those of another railway with the same station names."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.feeds.corridor import connected
from railcap_cli.importing.feeds.gtfs.network import Network
from railcap_cli.importing.names import some_of

Way = tuple[int, bool]
"""A link, and whether it is run down."""


def of_other_railways(network: Network, order: Sequence[int], trips: Array) -> Array:
    """Mark the trips of the railways that the corridor does not need.

    Routes are one railway if they share a site on the corridor. Railways are taken longest and
    busiest first, for as long as each adds a stretch or a direction that those before it lack.
    """
    place = {station: index for index, station in enumerate(order)}
    stations = network.stations
    sites: dict[int, set[int]] = defaultdict(set)
    ways: dict[int, set[Way]] = defaultdict(set)
    for route, stop_list in _kinds(network, trips):
        stops = [stop for stop in network.stop_lists[stop_list] if stations.of_stop[stop] in place]
        places = [place[stations.of_stop[stop]] for stop in stops]
        sites[route].update(stations.site[stop] for stop in stops)
        is_down = places[0] < places[-1]
        ways[route].update((link, is_down) for link in range(min(places), max(places)))
    railway_of_site = connected(sites.values())
    railways: dict[int, list[int]] = defaultdict(list)
    for route, own in sites.items():
        railways[railway_of_site[min(own)]].append(route)

    def reach(routes: list[int]) -> set[Way]:
        return {way for route in routes for way in ways[route]}

    def importance(routes: list[int]) -> tuple[int, int]:
        runs = network.trips.runs[trips & np.isin(network.trips.route, routes)]
        return len(reach(routes)), int(runs.sum())

    covered: set[Way] = set()
    others = []
    for routes in sorted(railways.values(), key=importance, reverse=True):
        if reach(routes) <= covered:
            others += routes
        covered |= reach(routes)
    return trips & np.isin(network.trips.route, others)


def _kinds(network: Network, trips: Array) -> list[list[int]]:
    """Return the distinct pairs of a route and a list of stops among some trips."""
    pairs = np.column_stack([network.trips.route[trips], network.list_of_trip[trips]])
    return np.unique(pairs, axis=0).tolist()


def route_names(network: Network, trips: Array) -> str:
    routes = (network.trips.routes[route] for route in np.unique(network.trips.route[trips]))
    return some_of(list(dict.fromkeys(route.name for route in routes)))


def unlike_routes(network: Network, order: Sequence[int], trips: Array) -> Iterator[str]:
    """Warn of routes that may be another railway, though they share the corridor's stations."""
    routes = network.trips.routes
    on_corridor = set(order)
    stops: dict[int, set[int]] = defaultdict(set)
    for route, stop_list in _kinds(network, trips):
        own = network.stop_lists[stop_list]
        stops[route].update(s for s in own if network.stations.of_stop[s] in on_corridor)
    main = max(stops, key=lambda route: len(stops[route]))
    group = connected(stops.values())
    unlike = [
        route
        for route, own in stops.items()
        if routes[route].mode != routes[main].mode or group[min(own)] != group[min(stops[main])]
    ]
    if unlike:
        listed = route_names(network, trips & np.isin(network.trips.route, unlike))
        yield (
            f"These routes differ from {routes[main].name} in their mode or in all their "
            f"platforms, and may have tracks of their own: {listed}. To leave them out, name the "
            f"routes that you want, as in --route {shlex.quote(routes[main].id)}."
        )
