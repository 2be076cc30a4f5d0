"""The published times that the inferred line cannot hold, and what is written in their place."""

from typing import NamedTuple

import numpy as np

from railcap_cli.importing.inference.run_times import RunTimes
from railcap_cli.importing.inference.table import Table, Times


class Change(NamedTuple):
    train: str
    station: str
    event: str
    was: int
    now: int | None
    """None for a time that is left blank."""
    reason: str


def kept_times(table: Table, possible: Times) -> Times:
    """Return the published times, blank where they are not possible or moved at a train's ends."""
    kept = []
    for published, time in zip((table.arrival, table.departure), possible, strict=True):
        otherwise = np.where(table.inside | np.isnan(published), np.nan, time)
        kept.append(np.where(published == time, published, otherwise))
    return Times(*kept)


def list_changes(run_times: RunTimes, possible: Times) -> list[Change]:
    """List the changes, but for arrivals that only repeated a departure and so lose nothing."""
    table = run_times.table
    service = table.service
    published = np.stack([table.arrival, table.departure])
    differs = ~np.isnan(published) & (published != np.stack(possible))
    differs[0] &= ~table.is_repeated
    is_too_quick = run_times.too_quick_trains()
    changes = []
    for train, station, event in np.argwhere(differs.transpose(1, 2, 0)):
        was = int(published[event, train, station])
        time = int(possible[event][train, station])
        reason = "quicker than its class" if is_too_quick[train] else "too close to another train"
        changes.append(
            Change(
                train=service.trips[train].name,
                station=service.stations[station],
                event=Times._fields[event],
                was=was,
                now=None if table.inside[train, station] else time,
                reason=reason,
            )
        )
    return sorted(changes, key=lambda change: change.was)
