"""How each station's loop is worked: in full, for one direction only, or not at all."""

from typing import NamedTuple

from railcap_cli.line.model import Station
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


def uses_of(model: LineModel, index: int, station: Station) -> list[Use]:
    """Every way to work a station's loop, the fullest first."""
    tracks = model.line.tracks_at(index)
    down, up = station.sidings_for("down"), station.sidings_for("up")
    overtaking = "single" in tracks and down > 0 and up > 0
    if index in (0, len(model.line.tracks)):
        return [Use(LINE_END, LINE_END, overtaking=overtaking)]
    if "double" not in tracks:
        down = up = int(station.loop != "none")
    if index in model.fixed:
        # Trains wait here with or without the loop, so sharing its siding takes nothing away.
        return [Use(max(down, 1), max(up, 1), overtaking=overtaking)]
    if "double" not in tracks:
        return list(dict.fromkeys([Use(down, up, overtaking=overtaking), UNUSED]))
    full = Use(down, up, shared=station.shares_siding and not model.nclass)
    return list(dict.fromkeys([full, Use(down, 0), Use(0, up), UNUSED]))


def all_uses(model: LineModel) -> list[list[Use]]:
    return [uses_of(model, index, station) for index, station in enumerate(model.line.stations)]


def every_loop(model: LineModel) -> Working:
    return tuple(uses[0] for uses in all_uses(model))


def section_sidings(one_end: int, other_end: int) -> int:
    """K: the least sidings of the ends that are not ends of the line, or 1 if both are."""
    least = min(one_end, other_end)
    return 1 if least == LINE_END else least
