"""A single line into a terminus that holds one train and has no sidings.

No train may enter that line until the last has run in, turned and run out again. So the turnaround
is spent on the single line's time, which no other limit knows.
"""

from collections.abc import Iterator

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.occupation import Occupation, Term
from railcap_cli.studies.limits.spans import BOTH, Spans


def dead_end_termini(model: LineModel) -> list[int]:
    """The ends of the line at which trains can only take turns with the single line."""
    layout = model.layout
    holds_one = (layout.platforms == 1) & ~layout.stabling
    link_of_end = {0: 0, len(model.line.tracks): -1}
    return [
        end
        for end, link in link_of_end.items()
        if holds_one[end] and layout.is_single[link] and model.on_route[:, link].any()
    ]


def dead_ends(model: LineModel) -> Iterator[Occupation]:
    return (dead_end(model, terminus) for terminus in dead_end_termini(model))


def dead_end(model: LineModel, terminus: int) -> Occupation:
    """It reaches back to the nearest station where trains can cross, or where some route ends."""
    figures, layout = model.figures, model.layout
    is_cut = layout.can_wait.any(axis=0) | layout.is_end
    is_cut[1:-1] |= np.diff(model.mix_of_link) != 0
    cuts = np.flatnonzero(is_cut).tolist()
    low, high = cuts[:2] if terminus == 0 else cuts[-2:]
    running = figures.run[..., low:high].sum(axis=(1, 3))
    standing = 2 * figures.dwell[..., low + 1 : high].sum(axis=-1)
    held = running + standing + _pause_min(model, low) + _pause_min(model, high)
    share = figures.share * model.on_route[:, low]
    fraction = share.sum(axis=1, keepdims=True)
    mean_min = (share * held).sum(axis=1, keepdims=True) / fraction
    day_min = figures.open[..., low:high].min(axis=(1, 2))[:, None]
    spans = Spans.between(np.array([low]), np.array([high]), BOTH)
    return Occupation(spans, Term(mean_min, 1, day_min, fraction))


def _pause_min(model: LineModel, station: int) -> Array:
    """By scenario and class: from a train leaving the single line there to the next entering."""
    figures = model.figures
    handover = model.handover_min + figures.buffer * (model.line.pattern == "regular")
    turnaround = figures.turnaround[..., station] * (station in dead_end_termini(model))
    return np.maximum(handover[:, None], turnaround)
