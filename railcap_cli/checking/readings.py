"""What a clash between two trains means, in a planner's words.

A separation that has no reader here gets a plain message with its rule's own statement.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from railcap_cli.checking.scene import Scene, stated
from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import Clashes
from railcap_cli.operations.forms import Separation, Term
from railcap_cli.operations.journeys import arrival, departure, visit_of


class Rows(NamedTuple):
    """Breaches by pairs of trains. One train was there first, and the other is at fault."""

    ahead: Array
    """A visit of the train that was there first."""
    event: Array
    until: Array
    """The other's event at which the breach starts, and its visit at which that ends."""
    shift: Array
    """The whole periods, in seconds, to add to the other's times."""
    short: Array
    needed: Array
    """The seconds that are missing, and those that the rule asks for."""
    basis: Array
    is_advice: Array

    def take(self, chosen: Array | int) -> "Rows":
        return Rows(*(column[chosen] for column in self))


class Row(NamedTuple):
    """One of those breaches, ready for its words."""

    ahead: int
    event: int
    short: int
    needed: int
    first: str
    second: str
    where: str

    @property
    def visit(self) -> int:
        return visit_of(self.event)


class Reading(NamedTuple):
    finding: str
    rows: Rows
    words: Callable[[Scene, Row], tuple[str, str]]
    """What happens, and a remedy or an empty string."""


def readings(scene: Scene, name: str, separation: Separation, found: Clashes) -> list[Reading]:
    if name == "headway":
        return _along_a_link(scene, separation, found)
    rows = _rows(scene, separation, found)
    if separation.finding == "opposing":
        rows = rows._replace(until=visit_of(separation.terms[0].lead[found.second]))
    elif name in ("order_at_stations", "waits_at"):
        rows = rows._replace(short=np.minimum(found.later, found.earlier))

    def plain_words(_: Scene, row: Row) -> tuple[str, str]:
        return f"{row.second} is {row.short} s too close to {row.first} at {row.where}", stated(
            name
        )

    return [Reading(separation.finding, rows, _WORDS.get(name, plain_words))]


def is_certain(scene: Scene, separation: Separation, found: Clashes) -> Array:
    """By clash: whether neither train can go ahead, at whatever times each event could have."""

    def least_lag(ahead: Array, behind: Array) -> Array:
        lags = [
            term.gap(ahead, behind) - scene.most_between(term.lead[ahead], term.follow[behind])
            for term in separation.terms
        ]
        return np.maximum.reduce(lags)

    later = least_lag(found.first, found.second) - found.shift
    earlier = least_lag(found.second, found.first) + found.shift
    return np.minimum(later, earlier) > scene.tolerance


def is_advice(scene: Scene, separation: Separation, found: Clashes) -> Array:
    """By clash: whether it is no more than a warning."""
    if separation.finding != "sidings":
        return np.full(len(found.first), separation.is_advice)
    in_bay = scene.may_be_in_bay(separation.start, separation.terms[0].lead)
    return in_bay[found.first] | in_bay[found.second] | separation.is_advice


def _rows(scene: Scene, separation: Separation, found: Clashes) -> Rows:
    first, second = found.first, found.second
    events = [term.lead[first] for term in separation.terms]
    events += [term.follow[second] for term in separation.terms]
    return Rows(
        ahead=separation.visit[first],
        event=separation.start[second],
        until=separation.visit[second],
        shift=found.shift,
        short=found.later,
        needed=separation.terms[0].gap(first, second) + np.zeros_like(first),
        basis=scene.basis(is_certain(scene, separation, found), *events),
        is_advice=is_advice(scene, separation, found),
    )


def _along_a_link(scene: Scene, separation: Separation, found: Clashes) -> list[Reading]:
    """Trains that clash on a link are too close at one end of it, or change order within it."""
    at_ends = [_at_one_end(scene, separation, term, found) for term in separation.terms]
    is_close = [rows.short > scene.tolerance for rows in at_ends]

    one, other = separation.visit[found.first], separation.visit[found.second]
    enters, leaves = (departure(one), departure(other)), (arrival(other + 1), arrival(one + 1))
    enters_behind = scene.time[enters[1]] - scene.time[enters[0]] + found.shift
    leaves_ahead = scene.time[leaves[1]] - scene.time[leaves[0]] - found.shift
    short = np.minimum(enters_behind, leaves_ahead)
    least_behind = found.shift - scene.most_between(*enters[::-1])
    least_ahead = -found.shift - scene.most_between(*leaves[::-1])
    is_sure = np.minimum(least_behind, least_ahead) >= np.minimum(short, scene.tolerance + 1)
    basis = scene.basis(is_sure, *enters, *leaves)
    no_advice = np.zeros(len(one), dtype=bool)
    passing = Rows(one, enters[1], other + 1, found.shift, short, short, basis, no_advice)
    overtakes = (short > scene.tolerance) | ~np.logical_or.reduce(is_close)
    return [
        *(Reading("headway", r.take(c), _headway) for r, c in zip(at_ends, is_close, strict=True)),
        Reading("overtake", passing.take(overtakes), _overtake_on_link),
    ]


def _at_one_end(scene: Scene, separation: Separation, term: Term, found: Clashes) -> Rows:
    gap = scene.time[term.follow[found.second]] + found.shift - scene.time[term.lead[found.first]]
    is_swapped = gap < 0
    ahead = np.where(is_swapped, found.second, found.first)
    behind = np.where(is_swapped, found.first, found.second)
    shift = np.where(is_swapped, -found.shift, found.shift)
    lead, follow = term.lead[ahead], term.follow[behind]
    needed = term.gap(ahead, behind) + np.zeros_like(gap)
    widest = np.maximum(
        scene.most_between(lead, follow) + shift, scene.most_between(follow, lead) - shift
    )
    return Rows(
        ahead=visit_of(lead),
        event=follow,
        until=visit_of(follow),
        shift=shift,
        short=needed - np.abs(gap),
        needed=needed,
        basis=scene.basis(needed - widest > scene.tolerance, lead, follow),
        is_advice=np.full(len(gap), separation.is_advice),
    )


def _link_after(scene: Scene, visit: int) -> int:
    return int(min(scene.journeys.station[visit], scene.journeys.station[visit + 1]))


def _headway(scene: Scene, row: Row) -> tuple[str, str]:
    leaves = row.event == departure(row.visit)
    start = row.visit if leaves else row.visit - 1
    text = (
        f"{row.second} {'leaves' if leaves else 'reaches'} {row.where} {row.needed - row.short} s "
        f"after {row.first}, {row.short} s short of the {row.needed} s headway"
    )
    link = _link_after(scene, start)
    if scene.line.stations[link + 1].headway:
        text += f" of {scene.place(start, start + 1)}"
    return text, _lane_remedy(scene, link, row)


def _overtake_on_link(scene: Scene, row: Row) -> tuple[str, str]:
    link = _link_after(scene, row.visit)
    text = f"{row.second} overtakes {row.first} in {row.where}, between stations"
    return text, _lane_remedy(scene, link, row)


def _lane_remedy(scene: Scene, link: int, row: Row) -> str:
    """Why two trains on four tracks are on the same one."""
    if not scene.railway.layout.is_quad[link]:
        return ""
    one, other = (scene.line.classes[scene.journeys.train_class[v]] for v in (row.ahead, row.visit))
    if one.uses and other.uses:
        return f"Both have `uses: {one.uses}`."
    return "Other trains keep both from the other track of their direction."


def _overtake_at_station(scene: Scene, row: Row) -> tuple[str, str]:
    index = scene.journeys.station[row.visit]
    text = f"{row.second} overtakes {row.first} at {row.where}"
    if scene.line.stations[index].loop == "crossing":
        remedy = f"If it can be used for overtaking too, give {row.where} `overtaking: true`."
        return f"{text}, whose loop is only for crossing", remedy
    if scene.railway.layout.keeps_lanes[index]:
        remedy = f"If trains can change tracks there, give {row.where} `crossovers: true`."
        return f"{text}, on the same one of four tracks", remedy
    return f"{text}, which has no loop for that", ""


def _waits_at(scene: Scene, row: Row) -> tuple[str, str]:
    name = scene.line.classes[scene.journeys.train_class[row.ahead]].name
    text = f"{row.second} overtakes {row.first} at {row.where}, where {name} does not stop"
    return text, f"With `waits_at: stops`, {name} may wait only at its stops."


def _opposing(scene: Scene, row: Row) -> tuple[str, str]:
    after = row.needed - row.short
    when = f"{after} s after" if after >= 0 else f"{-after} s before"
    text = (
        f"{row.second} enters the single track {row.where} {when} {row.first} leaves it, "
        f"{row.short} s short of the {row.needed} s clearance"
    )
    follows = scene.journeys.way[row.ahead] == scene.journeys.way[row.visit]
    return text, "With `block: token` a section holds one train." if follows else ""


def _lane_track(scene: Scene, row: Row) -> tuple[str, str]:
    text = (
        f"{row.second} needs its track at {row.where} {row.short} s before it is clear of "
        f"{row.first}, and cannot take the other one of its direction"
    )
    return text, bay_remedy(scene, [row.ahead, row.visit])


def bay_remedy(scene: Scene, visits: Sequence[int]) -> str:
    """What to say if one of the trains at a full station ends or starts there."""
    station = scene.line.stations[scene.journeys.station[visits[0]]]
    if station.platforms is not None or all(map(scene.journeys.is_through.item, visits)):
        return ""
    return f"If {station.name} has bays for trains that end or start there, give it `platforms`."


def _train_length(scene: Scene, row: Row) -> tuple[str, str]:
    station = scene.line.stations[scene.journeys.station[row.visit]]
    length = scene.line.classes[scene.journeys.train_class[row.ahead]].length
    text = (
        f"{row.second} cannot get past {row.first} at {row.where}: {row.first} is {length:g} m "
        f"long, and the station's `length` is {station.length:g} m"
    )
    return text, ""


_WORDS: dict[str, Callable[[Scene, Row], tuple[str, str]]] = {
    "order_at_stations": _overtake_at_station,
    "waits_at": _waits_at,
    "single_section": _opposing,
    "single_section_in_part": _opposing,
    "lane_track": _lane_track,
    "train_length": _train_length,
}
