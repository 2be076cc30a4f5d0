"""A likely time for every train at every station, in the order that its encounters demand."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.encounters import Encounters, Ordered
from railcap_cli.importing.inference.precedences import Precedences
from railcap_cli.importing.inference.run_times import RunTimes
from railcap_cli.importing.inference.separations import Headways
from railcap_cli.importing.inference.table import Times


def estimate_times(run_times: RunTimes, encounters: Encounters, headways: Headways) -> Times:
    """Return the given times, and others between them.

    Only one kind of given time can change: a train that waits for another may arrive sooner, by
    the feed's rounding, or by more if its arrival only repeats its departure.
    """
    table = run_times.table
    is_given = ~np.isnan(table.arrival)
    is_exact = is_given & ~table.is_repeated
    hurried = encounters.is_hurried[:, None]
    certain = run_times.certain_least()
    in_a_hurry = np.maximum(certain - table.rounding * ~table.leaving(is_exact), certain // 2)
    least = np.where(hurried, in_a_hurry, run_times.likely_least())
    earliest, latest = table.bounds(least, run_times.dwell)
    soonest = earliest.arrival - (hurried & is_exact) * table.rounding
    floor = Times(
        np.where(is_given & ~encounters.waits, table.arrival, soonest), earliest.departure
    )

    events = Times(*np.arange(2 * table.stops.size).reshape(2, *table.stops.shape))
    rules = Precedences()
    enters = table.entering(events.departure)
    leaves = table.leaving(events.arrival)
    rules.add(enters[table.on_link], leaves[table.on_link], least[table.on_link])
    inside = table.inside
    rules.add(events.arrival[inside], events.departure[inside], run_times.dwell[inside])
    _keep_order(rules, encounters.following, enters, enters, headways.departure)
    _keep_order(rules, encounters.following, leaves, leaves, headways.arrival)
    _keep_order(rules, _through_stations(encounters.following), *events[::-1], 1)
    _keep_order(rules, encounters.opposing, leaves, enters, 0)

    wished = table.interpolated(run_times.run, run_times.dwell)
    flat = (np.nan_to_num(np.ravel(times)) for times in (wished, floor, latest))
    found = rules.nearest(*flat).reshape(2, *table.stops.shape)
    return Times(*np.where(table.on_route, found, np.nan))


def _keep_order(
    rules: Precedences, ordered: Ordered, lead: Array, follow: Array, gap: float
) -> None:
    """Keep the second train's `follow` event after the first's `lead` event, at every place."""
    pair, place = np.nonzero(ordered.order)
    one, other, shift = ordered.pairs.take(pair)
    one_leads = ordered.order[pair, place] > 0
    first, second, shift = np.where(one_leads, (one, other, shift), (other, one, -shift))
    rules.add(lead[first, place], follow[second, place], gap - shift)


def _through_stations(following: Ordered) -> Ordered:
    """Return the order by station, where it is the same on both sides."""
    before, after = following.order[:, :-1], following.order[:, 1:]
    return Ordered(following.pairs, np.pad(before * (before == after), ((0, 0), (1, 1))))
