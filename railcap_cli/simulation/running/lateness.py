"""How late each event is, and whose fault that is, held in one number.

The seconds are in the high bits and the journey that began the delay in the low ones. The greater
of two such numbers is thus the greater delay, with its cause.
"""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.running.primary import Primary

CAUSE_BITS = 24
CAUSE_MASK = (1 << CAUSE_BITS) - 1


def seconds_of(lateness: Array) -> Array:
    return lateness >> CAUSE_BITS


def cause_of(lateness: Array) -> Array:
    return lateness & CAUSE_MASK


def starting_table(primary: Primary, journey: Array, held: Array) -> Array:
    """By event and day: the time lost there. A row follows for each held event's own lateness.

    `journey` is by event.
    """
    days = primary.late.shape[1]
    table = np.zeros((len(journey) + len(held), days), dtype=np.int64)
    table[primary.loss_event, np.arange(days)] = primary.loss << CAUSE_BITS
    table[len(journey) :] = (primary.late << CAUSE_BITS) + journey[held, None]
    return table
