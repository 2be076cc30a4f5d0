"""What the formulas predict for the figures that a simulation measures, in one scenario."""

import numpy as np

from railcap_cli.formulas import overtaking, single_track
from railcap_cli.formulas.arrays import Array, solve
from railcap_cli.studies.limits.double import shared_loops
from railcap_cli.studies.limits.single import SingleSections
from railcap_cli.studies.limits.worked import WorkedLine


def saturation(worked: WorkedLine) -> float:
    """The line's trains a day at which some section is full: no gaps left, or a load of 1."""
    full = [worked.rows(name, "double").line_trains[0] for name in ("headway", "saturation")]
    full += [_fully_loaded(batch)[0] / batch.mix.fraction for _, batch in worked.single]
    return float(np.nanmin(np.concatenate(full)))


def _fully_loaded(batch: SingleSections) -> Array:
    high = 2 / single_track.load(1.0, batch.section)
    return solve(lambda trains: single_track.load(trains, batch.section) - 1, high)


def refusal_risk(worked: WorkedLine, trains: float) -> float:
    """The chance that a train meets any of Yokota's forbidden situations, taken as independent.

    A train's origin holds any number, so no catching up counts in the section after it.
    """
    last, expected = len(worked.working) - 1, 0.0
    for _, batch in worked.double:
        if batch.is_mixed:
            spans, own = batch.spans, batch.mix.fraction[0]
            risks = overtaking.catch_up_risk(
                trains * own, batch.pairs, spans.sidings, batch.headway, batch.day
            )
            at_origin = np.where(spans.direction, spans.high == last, spans.low == 0)
            expected += own * risks[0, ~at_origin].sum() / 2
    for _, loops in shared_loops(worked.model, worked.around_loops, worked.served):
        expected += (loops.fraction * loops.chance(trains * loops.fraction)).sum() / 2
    for _, single in worked.single:
        own = single.mix.fraction[0]
        expected += own * single_track.crossing_risk(trains * own, single.section).sum()
    return float(-np.expm1(-expected))
