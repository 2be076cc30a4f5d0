"""What an import gives up when more trains run than the formulas allow its line.

A timetable that ran disproves some assumption. Each concession changes the line file if it can
help at the bottleneck, and returns words for what it did.
"""

from collections.abc import Callable

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.infer import Inference
from railcap_cli.importing.inference.separations import Figure
from railcap_cli.line.model import DIRECTIONS
from railcap_cli.line.writer import Commented
from railcap_cli.studies.capacity.result import Capacity, Limit
from railcap_cli.studies.capacity.study import study_capacity

_MOST_CONCESSIONS = 40
_CUT_S = 5
_MOST_CUTS = 4
"""The formulas add 15 s for each meeting, which a published run time may already hold."""
_CUT = "`run` on single track is some seconds below the least seen"


def is_over(capacity: Capacity) -> bool:
    return (capacity.utilisation or 0) > 1


def capacity_for_what_runs(inference: Inference) -> Capacity:
    """Return the line's capacity, after the fewest concessions that bring it up to the trains."""
    capacity = study_capacity(inference.file.line())
    while is_over(capacity) and len(inference.file.conceded) < _MOST_CONCESSIONS:
        if not (limit := capacity.binding):
            break
        notes = (concede(inference, capacity, limit) for concede in _CONCESSIONS)
        if not (note := next(filter(None, notes), None)):
            break
        inference.file.conceded.append(note)
        capacity = study_capacity(inference.file.line())
    return capacity


def _regular_pattern(inference: Inference, capacity: Capacity, limit: Limit) -> str | None:
    if capacity.line.pattern == "regular":
        return None
    inference.file.pattern = Commented("regular", "more trains run than random gaps would allow")
    return "`pattern` is regular"


def _quick_handling(inference: Inference, capacity: Capacity, limit: Limit) -> str | None:
    figures = inference.file.figures
    is_quicker = inference.handover_s < capacity.line.handling * 60
    if limit.track != "single" or "handling" in figures or not is_quicker:
        return None
    figures["handling"] = Figure(inference.handover_s, False, "the least seen")
    return "`handling` is below the usual"


def _loop_where_trains_end(inference: Inference, capacity: Capacity, limit: Limit) -> str | None:
    """A station where trains end and start is the likeliest to have tracks that no train shows."""
    table = inference.file.table
    ends = np.bincount(np.append(table.low, table.high), minlength=table.links + 1)
    return _assume_loop(inference, capacity, limit, ends)


def _no_buffer(inference: Inference, capacity: Capacity, limit: Limit) -> str | None:
    if "buffer" not in inference.file.figures:
        return None
    del inference.file.figures["buffer"]
    return "there is no `buffer`"


def _less_supplement(inference: Inference, capacity: Capacity, limit: Limit) -> str | None:
    file = inference.file
    if limit.name != "regular" or not file.supplements.any():
        return None
    file.supplements = np.floor(file.supplements * 50) / 100
    return "`supplement` is below what trains usually add"


def _shorter_runs(inference: Inference, capacity: Capacity, limit: Limit) -> str | None:
    file = inference.file
    if limit.track != "single" or file.conceded.count(_CUT) == _MOST_CUTS:
        return None
    file.run_times = file.run_times.shortened(_CUT_S * (np.array(capacity.line.tracks) == "single"))
    return _CUT


def _loop_at_any_stop(inference: Inference, capacity: Capacity, limit: Limit) -> str | None:
    return _assume_loop(inference, capacity, limit, inference.file.table.stops.sum(axis=0))


def _assume_loop(
    inference: Inference, capacity: Capacity, limit: Limit, likelihood: Array
) -> str | None:
    """Put a loop in the bottleneck, at a likely station that is near its middle."""
    file = inference.file
    first, last = sorted((limit.start, limit.end))
    ways = [DIRECTIONS.index(limit.direction)] if limit.direction in DIRECTIONS else [0, 1]
    # A second track that is already in doubt is likelier than a loop that nothing shows.
    is_in_doubt = any(at.unsure == "double" for at in capacity.line.stations[first + 1 : last + 1])
    without = [s for s in range(first + 1, last) if not all(file.uses[s].spare[w] for w in ways)]
    candidates = [station for station in without if likelihood[station]]
    if is_in_doubt or not candidates:
        return None
    station = max(candidates, key=lambda s: likelihood[s] * min(s - first, last - s))
    for way in ways:
        file.uses[station].needs_track(way)
    file.uses[station].is_assumed = True
    return f"a loop is assumed at {capacity.line.stations[station].name}"


_CONCESSIONS: tuple[Callable[[Inference, Capacity, Limit], str | None], ...] = (
    _regular_pattern,
    _quick_handling,
    _loop_where_trains_end,
    _no_buffer,
    _less_supplement,
    _shorter_runs,
    _loop_at_any_stop,
)
"""The most doubtful assumption goes first."""
