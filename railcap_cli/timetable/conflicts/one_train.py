"""`run-time`, `dwell` and `closure`: the rules on one train. Each reports a train's worst place."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.conflicts.finding import MAX_FINDINGS, Found, conflict
from railcap_cli.timetable.model import DAY_S, clock
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs


def run_time(runs: Runs, tolerance: int) -> Found:
    start, end, taken, running, _ = _legs(runs)
    short = np.where(running > 0, running - taken, 0)
    chosen, complete = _worst(runs.train[start], short, np.zeros(len(short), dtype=bool), tolerance)
    findings = []
    for leg in chosen.tolist():
        first, last, missing = int(start[leg]), int(end[leg]), int(short[leg])
        text = (
            f"{runs.name(first)} takes {taken[leg]} s over {runs.place(first, last)}, {missing} s "
            f"less than the {running[leg]} s that its class needs. Allow it "
            f"{missing - tolerance} s more"
        )
        where, stations, _ = runs.spot(first, last)
        spot, time = (where, stations, int(runs.row[last])), int(runs.time[first, DEPARTURE])
        findings.append(
            conflict("run-time", (runs.name(first),), spot, time, text, missing, None, False)
        )
    return Found(findings, complete)


def dwell(runs: Runs, tolerance: int) -> Found:
    start, end, taken, running, standing = _legs(runs)
    short = np.where((standing > 0) & (taken >= running - tolerance), running + standing - taken, 0)
    chosen, complete = _worst(runs.train[start], short, start != end, tolerance)
    findings = []
    for leg in chosen.tolist():
        first, last, missing = int(start[leg]), int(end[leg]), int(short[leg])
        stops = first + np.flatnonzero(
            runs.least[first : last + 1, DEPARTURE] * ~runs.known[first : last + 1].all(axis=1)
        )
        visit = int(stops[0]) if len(stops) else first
        text = (
            f"{runs.name(visit)} has {max(standing[leg] - missing, 0)} s at "
            f"{runs.place(visit, visit)}, "
            f"where its class stops for {standing[leg]} s. Allow it {missing - tolerance} s more"
        )
        spot, time = runs.spot(visit, visit), int(runs.time[visit, ARRIVAL])
        findings.append(
            conflict("dwell", (runs.name(visit),), spot, time, text, missing, None, first != last)
        )
    return Found(findings, complete)


def _legs(runs: Runs) -> tuple[Array, Array, Array, Array, Array]:
    """From each given time to the next: the visits, the time taken, and the least run and dwell."""
    given = np.flatnonzero(runs.known.ravel())
    start, end = given[:-1], given[1:]
    same_train = runs.train[start // 2] == runs.train[end // 2]
    start, end = start[same_train], end[same_train]
    totals = runs.time.ravel(), (runs.least * [1, 0]).cumsum(), (runs.least * [0, 1]).cumsum()
    taken, running, standing = (total[end] - total[start] for total in totals)
    return start // 2, end // 2, taken, running, standing


def _worst(train: Array, short: Array, estimated: Array, tolerance: int) -> tuple[Array, bool]:
    broken = np.flatnonzero(short > tolerance)
    broken = broken[np.lexsort((-short[broken], estimated[broken], train[broken]))]
    broken = broken[np.diff(train[broken], prepend=-1) != 0]
    return broken[np.argsort(estimated[broken], kind="stable")][:MAX_FINDINGS], len(
        broken
    ) <= MAX_FINDINGS


def closure(runs: Runs, tolerance: int) -> Found:
    start, end = runs.time[runs.first, DEPARTURE], runs.time[runs.last, ARRIVAL]
    inside, window = np.zeros(len(start), dtype=np.int64), np.zeros((len(start), 2), dtype=np.int64)
    for closes, opens in runs.rules.closures:
        for day in (-1, 0, 1):
            ends = np.add.outer((start // DAY_S + day) * DAY_S, [closes, opens])
            overlap = np.minimum(end, ends[:, 1]) - np.maximum(start, ends[:, 0])
            window[overlap > inside] = ends[overlap > inside]
            inside = np.maximum(inside, overlap)
    broken, findings = np.flatnonzero(inside > tolerance), []
    for train in broken[:MAX_FINDINGS].tolist():
        (closes, opens), first = window[train].tolist(), int(runs.first[train])
        time = max(closes, int(start[train]))
        leaves = runs.time[first : runs.last[train], DEPARTURE]
        visit = first + int(np.searchsorted(leaves, time, "right")) - 1
        later, earlier = opens - int(start[train]) - tolerance, int(end[train]) - closes - tolerance
        text = (
            f"{runs.name(visit)} runs for {inside[train]} s in the closure "
            f"{clock(closes)[:5]}-{clock(opens)[:5]}"
        )
        shift, spot = later if later <= earlier else -earlier, runs.spot(visit, visit + 1)
        findings.append(
            conflict(
                "closure", (runs.name(visit),), spot, time, text, int(inside[train]), shift, False
            )
        )
    return Found(findings, len(broken) <= MAX_FINDINGS)
