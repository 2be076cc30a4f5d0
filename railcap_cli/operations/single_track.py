"""Trains' runs over pieces of single track, and the handing of a piece from one to the next."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.forms import FREE, Separation, Term
from railcap_cli.operations.journeys import NO_CHOICE, Journeys, arrival, departure


def passages(journeys: Journeys, piece_of_link: Array) -> tuple[Array, Array, Array]:
    """Return each run over a piece of single track: its first and last visits, and the piece."""
    visits = journeys.leaving
    visits = visits[journeys.railway.layout.is_single[journeys.link_after(visits)]]
    piece = piece_of_link[journeys.link_after(visits)]
    key = journeys.train[visits] * len(piece_of_link) + piece
    is_first = np.diff(key, prepend=-1) != 0
    is_last = np.diff(key, append=-1) != 0
    return visits[is_first], visits[is_last] + 1, piece[is_first]


def runs_whole_section(journeys: Journeys, enters: Array, leaves: Array) -> Array:
    """Flag the passages that have a crossing place or an end of the line on both sides."""
    layout = journeys.railway.layout
    ends_section = layout.is_end | layout.crossing
    return ends_section[journeys.station[enters]] & ends_section[journeys.station[leaves]]


def handed_over(
    journeys: Journeys, enters: Array, leaves: Array, place: Array, concerned: Array | None = None
) -> Separation:
    """Keep passages apart. With `concerned`, which is by passage, only pairs with such a one."""
    way = journeys.way[enters]
    handover = journeys.railway.handover
    is_token = journeys.railway.line.block == "token"

    def gap(ahead: Array, behind: Array) -> Array:
        applies = (way[ahead] != way[behind]) | is_token
        if concerned is not None:
            applies &= concerned[ahead] | concerned[behind]
        return np.where(applies, handover, FREE)

    terms = (Term(arrival(leaves), departure(enters), gap, handover),)
    return Separation("opposing", enters, place, np.full(len(enters), NO_CHOICE), terms, True)
