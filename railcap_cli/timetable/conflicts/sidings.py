"""`sidings`: more trains at a station than it has tracks for."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.conflicts.finding import MAX_FINDINGS, Finding, Found, conflict
from railcap_cli.timetable.model import DAY_S
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs

_MOST_EXAMINED = 3 * MAX_FINDINGS
_MOST_NAMED = 50
_STATION_S = 4 * DAY_S


def sidings(runs: Runs, tolerance: int) -> Found:
    """A train is at a station between its arrival and its departure, both left out."""
    visits = runs.standing
    stay = runs.time[visits, DEPARTURE] - runs.time[visits, ARRIVAL]
    comes = runs.station[visits] * _STATION_S + DAY_S + runs.time[visits, ARRIVAL] % DAY_S
    # Yesterday's trains that are still there after midnight.
    overnight = comes % DAY_S + stay > DAY_S
    visits, stay = np.append(visits, visits[overnight]), np.append(stay, stay[overnight])
    comes = np.append(comes, comes[overnight] - DAY_S)
    order = np.lexsort((stay, comes))
    visits, comes, goes = visits[order], comes[order], (comes + stay - tolerance)[order]
    way, holds = runs.way[visits], runs.rules.holds[:, runs.station[visits]]
    down, up = (_present(comes, goes, way == direction) for direction in (0, 1))
    full = (np.where(way, up >= holds[1], down >= holds[0])) | (down + up >= holds[2])
    arrivals = np.flatnonzero(full & (comes % _STATION_S >= DAY_S))
    latest = np.maximum.accumulate(goes)
    worst: dict[frozenset[str], Finding] = {}
    for index in arrivals[:_MOST_EXAMINED].tolist():
        start = np.searchsorted(latest[:index], comes[index], "right")
        there = start + np.flatnonzero(goes[start:index] > comes[index])[-_MOST_NAMED:]
        ends = comes[there] - comes[index], goes[there] + tolerance - comes[index]
        if found := _finding(runs, int(visits[index]), visits[there], *ends, tolerance):
            rival = worst.setdefault(frozenset(found.trains), found)
            if (found.estimated, -(found.short_s or 0)) < (rival.estimated, -(rival.short_s or 0)):
                worst[frozenset(found.trains)] = found
    findings = sorted(worst.values(), key=lambda finding: finding.estimated)
    return Found(
        findings[:MAX_FINDINGS], len(arrivals) <= _MOST_EXAMINED and len(worst) <= MAX_FINDINGS
    )


def _present(comes: Array, goes: Array, counted: Array) -> Array:
    """For each arrival, how many of the counted trains before it are still there."""
    counted = counted & (goes > comes)
    return counted.cumsum() - counted - np.searchsorted(np.sort(goes[counted]), comes, "right")


def _finding(
    runs: Runs, visit: int, others: Array, came: Array, go: Array, tolerance: int
) -> Finding | None:
    """`came` and `go` are the others' times, counted from this train's arrival."""
    rules, station, way = runs.rules, runs.station[visit], runs.way[visit]
    stay = int(runs.time[visit, DEPARTURE] - runs.time[visit, ARRIVAL])
    own, total = int(rules.holds[way, station]), int(rules.holds[2, station])
    in_section = rules.section_of_link[0, station - 1] == rules.section_of_link[0, station]
    present = []
    for other, arrived, leaves in zip(others.tolist(), came.tolist(), go.tolist(), strict=True):
        same_way = runs.way[other] == way
        # What is reported as `overtake` or `opposing` is not reported again here.
        overtaken = min(-arrived, leaves - stay) > tolerance and not rules.overtaking[way, station]
        in_single = total == 1 and in_section and (not same_way or rules.line.block == "token")
        if not (in_single or (same_way and overtaken)):
            present.append((leaves, arrived, other, same_way))
    followed = [entry for entry in present if entry[3]]
    rivals, tracks = (followed, own) if len(followed) >= own else (present, total)
    if len(rivals) < tracks:
        return None
    short = sorted(entry[0] for entry in rivals)[-tracks]
    sooner = stay - sorted(entry[1] for entry in rivals)[tracks - 1]
    shift = short - tolerance if short <= sooner else tolerance - sooner
    certain = runs.known[visit, ARRIVAL] and sum(runs.known[e[2]].all() for e in rivals) >= tracks
    names = (*(runs.name(entry[2]) for entry in rivals), runs.name(visit))
    kind = f"{('down', 'up')[way]} " * (tracks < total)
    text = (
        f"{names[-1]} reaches {runs.place(visit, visit)} {short} s before there is room: it holds "
        f"{tracks} {kind}train{'s' * (tracks > 1)}, and has {', '.join(names[:-1])}"
    )
    time = int(runs.time[visit, ARRIVAL])
    return conflict(
        "sidings", names, runs.spot(visit, visit), time, text, short, shift, not certain
    )
