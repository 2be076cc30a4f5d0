"""The track between each pair of neighbouring stations, and whether the timetable is sure of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.four_tracks import Abreast
from railcap_cli.importing.inference.meets import Meets
from railcap_cli.importing.inference.repetition import is_repetitive
from railcap_cli.importing.inference.table import Table
from railcap_cli.line.model import Track

SURE = 0.95
_NEARBY = 6
_MOST_WITH_PLACES = 1 / 3
"""On surely single track, fewer than this share of the nearby links hide a passing place."""
_A_SIGN = 2
_A_HABIT = 4
_HABITUAL_SHARE = 0.01
"""So many pairs of trains side by side, and this share of a link's trains, are no slips."""
_MOST_TO_MOVE = 0.1
"""If no more than this share of a link's trains run beside another, two tracks can hold them."""


@dataclass(frozen=True)
class Stretch:
    track: Track
    other: Track | None
    """The other track that it may have; None if the timetable or the user is sure."""
    evidence: str

    @property
    def is_sure(self) -> bool:
        return self.other is None

    def other_reading(self) -> "Stretch":
        evidence = f"{self.evidence}; as {self.track} it could not carry the trains that run"
        return Stretch(self.other, self.track, evidence) if self.other else self


def is_track(stretches: list[Stretch], track: Track) -> Array:
    return np.array([stretch.track == track for stretch in stretches])


def by_meets(table: Table, meets: Meets) -> list[Stretch]:
    """Return by link one track or two. Where that is in doubt, it is one."""
    repeats = not meets.seen.all() and is_repetitive(table)
    return [_one_or_two(meets, link, repeats) for link in range(len(meets.seen))]


def with_week(of_day: list[Stretch], of_week: list[Stretch]) -> list[Stretch]:
    """Let the whole week settle the day's doubts, and unsettle what it contradicts.

    It only lengthens double track that the day is sure of: in a week, a single line whose loops
    lie between its stations has meets nearly everywhere.
    """
    stretches = list(of_day)
    verdicts = [week.track if week.is_sure else None for week in of_week]
    for track, group in groupby(range(len(verdicts)), verdicts.__getitem__):
        links = list(group)
        day_agrees = any(of_day[link].is_sure and of_day[link].track == track for link in links)
        for link in links if track else ():
            day = of_day[link]
            if day.is_sure and day.track != track:
                stretches[link] = Stretch("single", "double", "the day and its week disagree")
            elif not day.is_sure and (day_agrees or track == "single"):
                evidence = f"in the whole week, {of_week[link].evidence}"
                stretches[link] = replace(of_week[link], evidence=evidence)
    return stretches


def infer_tracks(
    table: Table, one_or_two: list[Stretch], abreast: Abreast, given: Mapping[int, Track]
) -> list[Stretch]:
    """Return each link's track, with any third and fourth, and with what the user knows."""
    stretches = list(one_or_two)
    for link, stretch in _with_four(table, abreast).items():
        is_surely_single = stretches[link].is_sure and stretches[link].track == "single"
        if stretch.track == "quad" or not is_surely_single:
            stretches[link] = stretch
    for link, track in given.items():
        stretches[link] = Stretch(track, None, f"set by --track; {stretches[link].evidence}")
    return stretches


def _one_or_two(meets: Meets, link: int, repeats: bool) -> Stretch:
    count = meets.seen[link]
    double = meets.double[link]
    seen = f"{count or 'no'} {'meet' if count == 1 else 'meets'} between the stations"
    if repeats and not count:
        # One cycle meets in a few places, and says nothing of the track anywhere else.
        return Stretch("single", "double", f"{seen}, but trains meet in the same few ways all day")
    nearby = meets.seen[max(link - _NEARBY, 0) : link + _NEARBY + 1]
    with_meets = np.count_nonzero(nearby) / len(nearby)
    # Where most links have no meets, the others may be long loops on a single line.
    if double >= SURE and (meets.places[link] > 1 or with_meets >= 0.5):
        return Stretch("double", None, seen if count else f"{seen}, but many nearby")
    if count:
        places = "a passing place" if meets.places[link] == 1 else "a few passing places"
        return Stretch("single", "double", f"{seen}, which {places} would explain")
    if 1 - double >= SURE and with_meets < _MOST_WITH_PLACES:
        return Stretch("single", None, f"{seen}, and too few nearby to be chance")
    return Stretch("single", "double", f"{seen}, which may be chance")


def _with_four(table: Table, abreast: Abreast) -> dict[int, Stretch]:
    """Return the links on which trains of one direction run side by side."""
    count = abreast.links.sum(axis=0)
    trains = table.on_link[table.busiest_day].sum(axis=0)
    is_habit = count >= np.maximum(_A_HABIT, _HABITUAL_SHARE * trains)
    beside_habit = np.pad(is_habit[1:], (0, 1)) | np.pad(is_habit[:-1], (1, 0))
    seen = [f"{pairs} pairs of trains side by side" for pairs in count]
    doubtful = np.flatnonzero(is_habit | (beside_habit & (count >= _A_SIGN)))
    found = {int(link): Stretch("double", "quad", seen[link]) for link in doubtful}
    for habitual, group in groupby(range(table.links), key=is_habit.__getitem__):
        links = list(group)
        if habitual and _pass_freely(abreast, np.array(links)):
            passing = "and overtakes without a wait"
            found |= {link: Stretch("quad", None, f"{seen[link]}, {passing}") for link in links}
        elif habitual and (count > _MOST_TO_MOVE * trains)[links].any():
            found |= {link: Stretch("quad", "double", seen[link]) for link in links}
    return found


def _pass_freely(abreast: Abreast, links: Array) -> bool:
    """Tell whether trains overtake on these links often, and not all where one loop would do."""
    passing = abreast.links[abreast.passes][:, links]
    passing = passing[passing.any(axis=1)]
    first = passing.argmax(axis=1)
    last = len(links) - 1 - passing[:, ::-1].argmax(axis=1)
    return len(passing) >= _A_HABIT and bool(first.max() > last.min() or (last - first > 1).any())
