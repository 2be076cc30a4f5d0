"""Clock-face timetables of tiny lines, by trying every minute. It shares no code with the planner.

Every time in these lines is a whole minute, so some best timetable keeps to whole minutes too.
"""

import random
from collections import Counter
from itertools import pairwise, product

HEADWAY, HANDOVER, REOCCUPATION = 2, 1, 1
TRACKS = {"none": 1, "crossing": 2, "shared": 3}


def tiny_line(seed):
    """One class with up to two stations on its way, or two classes with one."""
    rng = random.Random(seed)
    names = ["slow", "fast"][: rng.choice([1, 2])]
    track = rng.choice(["single", "single", "double"])
    loops = ["none", "crossing", "crossing", "shared"] if track == "single" else ["none", "shared"]
    stations = [{"name": "S0"}]
    for index in range(1, 3 + (len(names) == 1)):
        fast = rng.randint(1, 2)
        run = dict(zip(names, (fast + rng.randint(0, len(names)), fast), strict=False))
        stations.append({"name": f"S{index}", "run": run, "loop": rng.choice(loops)})
    del stations[-1]["loop"]
    if len(names) == 1:
        for end in (stations[0], stations[-1]):
            end |= rng.choice([{}, {"platforms": 1}, {"platforms": 2}])
    return {
        "track": track,
        "headway": HEADWAY,
        "clearance": HANDOVER,
        "handling": HANDOVER,
        "reoccupation": REOCCUPATION,
        "turnaround": rng.randint(2, 7),
        "trains": [{"name": name, "per_day": 10, "dwell": int(name == "slow")} for name in names],
        "stations": stations,
    }


def least_wait(line, cycle):
    """The least minutes that one train of each class each way wait in all, or None."""
    trains = [(train, down) for train in line["trains"] for down in (True, False)]
    options = [_timings(line, *train, cycle, train is trains[0]) for train in trains]
    best = None

    def place(placed, waited, left):
        nonlocal best
        if not left:
            best = waited if _termini_fit(line, placed, cycle) else best
            return
        for timing in left[0]:
            if best is not None and waited + timing["wait"] >= best:
                return
            if _stations_fit(line, [*placed, timing], cycle):
                rest = [[t for t in each if _fit(line, timing, t, cycle)] for each in left[1:]]
                if all(rest):
                    place([*placed, timing], waited + timing["wait"], rest)

    place([], 0, options)
    return best


def _timings(line, train, down, cycle, is_first):
    """Every way to time a train, those that wait least first. Times are by station."""
    stations = line["stations"]
    order = list(range(len(stations)))[:: 1 if down else -1]
    waits = [range(1 if stations[at]["loop"] == "none" else cycle + 2) for at in order[1:-1]]
    found = []
    for start, *waited in product(range(1 if is_first else cycle), *waits):
        comes, goes = {order[0]: start}, {order[0]: start}
        for last, at, wait in zip(order, order[1:], [*waited, -train["dwell"]], strict=False):
            comes[at] = goes[last] + stations[max(last, at)]["run"][train["name"]]
            goes[at] = comes[at] + train["dwell"] + wait
        times = {"comes": comes, "goes": goes, "span": (start, comes[order[-1]])}
        found.append({"down": down, "wait": sum(waited), **times})
    return sorted(found, key=lambda timing: timing["wait"])


def _fit(line, one, other, cycle):
    """Whether two trains keep apart between stations, in every cycle."""
    stations = line["stations"]
    loops = [at for at, station in enumerate(stations) if station.get("loop") != "none"]
    soonest = (one["span"][0] - other["span"][1] - HEADWAY) // cycle * cycle
    for shift in range(soonest, one["span"][1] - other["span"][0] + HEADWAY, cycle):
        if one["down"] == other["down"]:
            if not _follow(stations, one, other, shift):
                return False
        elif line["track"] == "single":
            for low, high in pairwise(loops):
                enters, leaves = _passage(one, low, high, 0)
                other_enters, other_leaves = _passage(other, low, high, shift)
                if other_enters < leaves + HANDOVER and enters < other_leaves + HANDOVER:
                    return False
    return True


def _passage(train, low, high, shift):
    first, last = (low, high) if train["down"] else (high, low)
    return train["goes"][first] + shift, train["comes"][last] + shift


def _follow(stations, one, other, shift):
    for link in range(len(stations) - 1):
        passages = _passage(one, link, link + 1, 0), _passage(other, link, link + 1, shift)
        gaps = [theirs - mine for mine, theirs in zip(*passages, strict=True)]
        if min(gaps) < HEADWAY and max(gaps) > -HEADWAY:
            return False
    for at in range(1, len(stations) - 1):
        orders = {other[event][at] + shift > one[event][at] for event in ("comes", "goes")}
        if len(orders) > 1 and stations[at]["loop"] != "shared":
            return False
    return True


def _stations_fit(line, trains, cycle):
    for at, station in list(enumerate(line["stations"]))[1:-1]:
        there = Counter(
            (minute % cycle, train["down"])
            for train in trains
            for minute in range(train["comes"][at], train["goes"][at] + REOCCUPATION)
        )
        siding = station["loop"] == "shared"
        each_way, in_all = 1 + siding, 2 + siding
        if line["track"] == "single":
            each_way = in_all = TRACKS[station["loop"]]
        if max(there.values()) > each_way:
            return False
        if any(there[minute, True] + there[minute, False] > in_all for minute in range(cycle)):
            return False
    return True


def _termini_fit(line, trains, cycle):
    """Only lines of one class have platforms, so a train stays for the next that it can form."""
    down, up = trains[:2]
    for at, arriving, leaving in ((0, up, down), (len(line["stations"]) - 1, down, up)):
        spare = (leaving["goes"][at] - arriving["comes"][at] - line["turnaround"]) % cycle
        held = line["turnaround"] + spare + REOCCUPATION
        if held > cycle * line["stations"][at].get("platforms", held):
            return False
    return True
