"""How each station's loop is worked: in full, for one direction only, or not at all."""

from collections.abc import Collection
from typing import NamedTuple

from railcap_cli.line.model import Station, Track
from railcap_cli.operations.layout import WAYS, station_tracks
from railcap_cli.studies.limits.model import LineModel

LINE_END = 1000
"""The sidings of an end of the line, which holds any number of trains."""


class Use(NamedTuple):
    down: int
    up: int
    """The sidings for trains of each direction; 0 where they cannot wait."""
    shared: bool = False
    """Whether the two directions contend for one siding."""
    overtaking: bool = False
    """Whether trains to or from single track can be overtaken here."""

    def sidings(self, direction: int) -> int:
        return self.up if direction else self.down


UNUSED = Use(0, 0)
Working = tuple[Use, ...]
"""One use for each station."""


def full_use(station: Station, beside: Collection[Track]) -> Use:
    """A station's tracks as the formulas count them.

    They know no sidings that both directions share but the first. So each direction gets half of
    several, rounded down.
    """
    tracks = station_tracks(station, beside)
    overtakes_on_single = "single" in beside and all(tracks.overtaking)
    if set(beside) == {"single"}:
        crosses = int(tracks.total > 1)
        return Use(crosses, crosses, overtaking=overtakes_on_single)
    main = 2 if "quad" in beside else 1
    spare = [tracks.share(way) - main for way in WAYS]
    down, up = (max(int(spare[way]), 1) * tracks.overtaking[way] for way in WAYS)
    changes_lanes = main == 2 and not tracks.keeps_lanes
    is_contended = spare == [0.5, 0.5] and not changes_lanes
    return Use(down, up, is_contended, overtakes_on_single)


def uses_of(model: LineModel, index: int, station: Station) -> list[Use]:
    """Every way to work a station's loop, the fullest first."""
    beside = model.line.tracks_at(index)
    full = UNUSED if model.is_too_short[index] else full_use(station, beside)
    if model.layout.is_end[index]:
        return [Use(LINE_END, LINE_END, overtaking=full.overtaking)]
    if index in model.fixed:
        # Trains wait here with or without the loop, so sharing its siding takes nothing away.
        return [Use(max(full.down, 1), max(full.up, 1), overtaking=full.overtaking)]
    if beside == {"single"}:
        return list(dict.fromkeys([full, UNUSED]))
    full = full._replace(shared=full.shared and not model.nclass)
    return list(dict.fromkeys([full, Use(full.down, 0), Use(0, full.up), UNUSED]))


def all_uses(model: LineModel) -> list[list[Use]]:
    return [uses_of(model, index, station) for index, station in enumerate(model.line.stations)]


def every_loop(model: LineModel) -> Working:
    return tuple(uses[0] for uses in all_uses(model))


def section_sidings(one_end: int, other_end: int) -> int:
    """K: the least sidings of the ends that are not ends of the line, or 1 if both are."""
    least = min(one_end, other_end)
    return 1 if least == LINE_END else least
