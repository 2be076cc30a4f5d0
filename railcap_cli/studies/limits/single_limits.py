"""The limits of a single-track section, each with its working for `--explain`."""

from collections.abc import Iterator

import numpy as np

from railcap_cli.formulas import single_track
from railcap_cli.formulas.arrays import Array
from railcap_cli.studies.limits.entry import (
    ADVISORY,
    ALWAYS,
    RANDOM,
    REGULAR,
    YOKOTA,
    Entry,
    given,
    has_max_total_wait,
    has_max_wait,
    show,
)
from railcap_cli.studies.limits.single import SingleSections


def _in_turn(batch: SingleSections, buffer_min: Array | float = 0.0) -> Array:
    handover = batch.section.handling_min
    return single_track.alternating_limit(batch.mean_min, handover, buffer_min, batch.day, 0)


def _crossing(batch: SingleSections) -> Array:
    # With a high `risk` the queue's limit nears a full day, and Yokota's mean service time in a
    # passing section can be a little less than the rules allow.
    return np.minimum(single_track.crossing_limit(batch.section, batch.risk), _in_turn(batch))


def _queue_working(batch: SingleSections, trains: float) -> Iterator[str]:
    section = batch.section
    kind = "passing" if np.any(section.passing) else "stopping"
    service = single_track.service(trains, section).moment(1)
    load = single_track.load(trains, section)
    times = {"T": section.slow_min, "h": section.handling_min}
    yield given(times | {"α": section.fast_share, "κ": section.fast_ratio})
    yield given({f"a {kind} section: mean service": service, "ρ = 2N·mean/P": load})


def _crossing_working(batch: SingleSections, trains: float) -> Iterator[str]:
    section = batch.section
    chances = single_track.queue_chances(trains, section)
    yield f"(1 − q)(P₄ + ½ηρP₃) + q(P₅ + ½ηρP₄) = risk = {show(batch.risk)}"
    yield "  Pₙ is the chance of n trains in or waiting for the section (M/G/1)"
    yield from _queue_working(batch, trains)
    yield given({"η": section.neighbour_ratio, "q": single_track.overtaking_relief(section)})
    yield given({"P₃": chances[3], "P₄": chances[4], "P₅": chances[5]})


def _regular_working(batch: SingleSections, _: float) -> Iterator[str]:
    yield "N = P/(T_down + T_up + 2(h + buffer)); h is the longer of clearance and handling"
    yield given({"T_down + T_up": 2 * batch.mean_min, "h": batch.section.handling_min})
    yield given({"buffer": batch.model.figures.buffer})


def _wait_working(batch: SingleSections, trains: float) -> Iterator[str]:
    waits = single_track.crossing_waits(trains, batch.section)
    yield "W = λE[s²]/(2(1 − ρ)); W_slow = (W − α·W_fast)/(1 − α); λ = 2N/P"
    yield from _queue_working(batch, trains)
    yield given({"W": waits.mean, "W_slow": waits.slow, "N·W": trains * waits.mean})


SINGLE: tuple[Entry[SingleSections], ...] = (
    Entry(
        "crossing",
        _crossing,
        RANDOM,
        "trains queue for this single line until the stations at its ends are full",
        f"{YOKOTA}, eqs. 20-29 and 37",
        _crossing_working,
    ),
    Entry(
        "regular",
        lambda s: _in_turn(s, s.model.figures.buffer[:, None]),
        REGULAR,
        "one train each way holds this single line for {interval}",
        working=_regular_working,
    ),
    Entry(
        "rule-of-thumb",
        lambda s: single_track.rule_of_thumb(s.mean_min, s.model.line.block == "token", s.day),
        ADVISORY,
    ),
    Entry(
        "wait",
        lambda s: single_track.crossing_wait_limit(s.model.figures.max_wait[:, None], s.section),
        ALWAYS,
        "slow trains wait as long as `max_wait` allows",
        f"{YOKOTA}, eqs. 30-33",
        _wait_working,
        has_max_wait,
    ),
    Entry(
        "total-wait",
        lambda s: single_track.crossing_total_wait_limit(
            s.model.figures.max_total_wait[:, None], s.section
        ),
        ALWAYS,
        "a day's waiting reaches `max_total_wait`",
        working=_wait_working,
        is_listed=has_max_total_wait,
    ),
)
