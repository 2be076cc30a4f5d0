"""Every limit, by the kind of place at which it is worked out.

To add one, write its formula in `formulas`, and add an entry to the table for its place:
`double_limits.DOUBLE`, `double_limits.SHARED_LOOP`, `single_limits.SINGLE`, or `bounds.BOUNDS`
for one that does not depend on how the loops are used.
"""

from typing import Any, Literal

from railcap_cli.studies.limits.bounds import BOUNDS
from railcap_cli.studies.limits.double_limits import DOUBLE, NCLASS, SHARED_LOOP
from railcap_cli.studies.limits.entry import Entry
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.single_limits import SINGLE

Place = Literal["double", "shared loop", "single"]
_TABLES: dict[Place, tuple[Entry[Any], ...]] = {
    "double": DOUBLE,
    "shared loop": SHARED_LOOP,
    "single": SINGLE,
}
PLACES = tuple(_TABLES)


def limit_names() -> tuple[str, ...]:
    entries = [entry for table in (*_TABLES.values(), NCLASS) for entry in table]
    return tuple(dict.fromkeys([*(bound.name for bound in BOUNDS), *(e.name for e in entries)]))


def listed(model: LineModel, place: Place) -> list[Entry[Any]]:
    """The limits to show for one kind of place."""
    table = NCLASS if model.nclass and place == "double" else _TABLES[place]
    return [entry for entry in table if entry.is_listed(model)]


def counting(model: LineModel, place: Place) -> list[Entry[Any]]:
    """Those of them that can bind."""
    return [entry for entry in listed(model, place) if entry.counts(model)]
