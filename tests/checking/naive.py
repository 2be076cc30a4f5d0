"""A checker that tries every pair of trains, for timetables that give every time.

It shares no code with the real one.
A train is (name, class number, [(station, arrival, departure), ...]).
"""

import random
from itertools import combinations, pairwise

DAY = 86_400


def seconds(minutes):
    return int(minutes * 60 + 1e-6)


def is_down(train):
    return train[2][0][0] < train[2][-1][0]


def shifted(train, by):
    return train[0], train[1], [(at, came + by, left + by) for at, came, left in train[2]]


def has_loop(line, at, down):
    return line.stations[at].loop in ("separate", "shared", "down" if down else "up")


def single_sections(line):
    ends = {0, len(line.tracks)} | {end for c in line.classes for end in (c.first, c.last)}
    ends |= {
        i for i, s in enumerate(line.stations) if s.loop != "none" or len(line.tracks_at(i)) > 1
    }
    return [(a, b) for a, b in pairwise(sorted(ends)) if line.tracks[a] == "single"]


def separation(line, one, other, usual):
    a, b = line.classes[one[1]], line.classes[other[1]]
    if a is b:
        return seconds(a.headway if a.has_own_headway else max(usual, line.headway))
    both_own = a.has_own_headway and b.has_own_headway
    return seconds(max(usual, min(a.headway, b.headway) if both_own else 0))


def pair_rules(line, one, other, tolerance=0):
    """The rules that two trains break, each with its largest shortfall."""
    found = {}

    def note(rule, short):
        if short > tolerance:
            found[rule] = max(found.get(rule, 0), short)

    for other_day in (shifted(other, days * DAY) for days in (-1, 0, 1)):
        if is_down(one) == is_down(other):
            theirs = {at: (came, left) for at, came, left in other_day[2]}
            for (at, came, left), (to, reached, _) in pairwise(one[2]):
                if at in theirs and to in theirs:
                    leaves, reaches = theirs[at][1] - left, theirs[to][0] - reached
                    note(
                        "headway",
                        separation(line, one, other, line.departure_headway) - abs(leaves),
                    )
                    note(
                        "headway", separation(line, one, other, line.arrival_headway) - abs(reaches)
                    )
                    if leaves * reaches < 0:
                        note("overtake", min(abs(leaves), abs(reaches)))
                    comes, stands = theirs[at][0] - came, at not in (one[2][0][0], other[2][0][0])
                    if stands and comes * leaves < 0 and not has_loop(line, at, is_down(one)):
                        note("overtake", min(abs(comes), abs(leaves)))
        if is_down(one) != is_down(other) or line.block == "token":
            for low, high in single_sections(line):
                inside = [
                    [c for c in train[2] if low <= c[0] <= high] for train in (one, other_day)
                ]
                if min(map(len, inside)) > 1:
                    first, second = sorted((calls[0][2], calls[-1][1]) for calls in inside)
                    note("opposing", first[1] + seconds(line.clearance) - second[0])
    return found


def room_at(line, at, down):
    """The most trains of one direction, and of both."""
    station = line.stations[at]
    if line.tracks_at(at) == {"single"}:
        tracks = {"none": 1, "crossing": 1 + station.sidings, "shared": 2 + station.sidings}
        return tracks[station.loop], tracks[station.loop]
    own, other = (1 + station.sidings * has_loop(line, at, way) for way in (down, not down))
    return own, 2 + station.sidings if station.loop == "shared" else own + other


def overfull_stations(line, trains):
    in_section = {at for low, high in single_sections(line) for at in range(low + 1, high)}
    stays = [
        (at, came % DAY + days * DAY, left - came, number)
        for number, train in enumerate(trains)
        for at, came, left in train[2][1:-1]
        for days in (-1, 0)
    ]
    for at, came, stay, number in (entry for entry in stays if entry[1] >= 0):
        down, there = is_down(trains[number]), []
        for other in stays:
            if other[0] == at and other < (at, came, stay, number) and other[1] + other[2] > came:
                same_way = is_down(trains[other[3]]) == down
                overtaken = same_way and other[1] < came and other[1] + other[2] > came + stay
                opposed = at in in_section and (not same_way or line.block == "token")
                if not opposed and not (overtaken and not has_loop(line, at, down)):
                    there.append((trains[other[3]][0], same_way))
        own, total = room_at(line, at, down)
        followed = [name for name, same_way in there if same_way]
        if len(followed) >= own:
            yield frozenset([*followed, trains[number][0]])
        elif len(there) >= total:
            yield frozenset([*(name for name, _ in there), trains[number][0]])


def findings(line, trains):
    """Every (rule, trains) that is broken."""
    found = {("sidings", names) for names in overfull_stations(line, trains)}
    for one, other in combinations(trains, 2):
        found |= {(rule, frozenset((one[0], other[0]))) for rule in pair_rules(line, one, other)}
    for train in trains:
        kind, calls, names = line.classes[train[1]], train[2], frozenset([train[0]])
        runs = kind.run_down if is_down(train) else kind.run_up
        for (at, _, left), (to, reached, _) in pairwise(calls):
            if reached - left < seconds(runs[min(at, to)]):
                found.add(("run-time", names))
        if any(left - came < seconds(kind.dwell[at]) for at, came, left in calls[1:-1]):
            found.add(("dwell", names))
        for start, end in line.closures:
            for day in (-DAY, 0, DAY):
                if calls[0][2] < end * 60 + day and calls[-1][1] > start * 60 + day:
                    found.add(("closure", names))
    return found


def random_trains(line, seed, count=14):
    """Trains around midnight, close enough together to break every rule."""
    rng, trains = random.Random(seed), []
    for number in range(count):
        index = rng.randrange(len(line.classes))
        kind = line.classes[index]
        stations = list(range(kind.first, kind.last + 1))
        if rng.random() < 0.3 and len(stations) > 2:
            stations = stations[1:] if rng.random() < 0.5 else stations[:-1]
        down = rng.random() < 0.5
        stations, runs = (stations, kind.run_down) if down else (stations[::-1], kind.run_up)
        time = (DAY - 5400 + 30 * rng.randrange(300)) % DAY
        calls = [(stations[0], time, time)]
        for at, to in pairwise(stations):
            came = time + seconds(runs[min(at, to)]) + rng.choice([0] * 12 + [-1, 60, 240])
            stay = max(seconds(kind.dwell[to]) + rng.choice([0] * 8 + [-1, 300, 900]), 0)
            time = came + stay * (to != stations[-1])
            calls.append((to, came, time))
        trains.append((f"t{number}", index, calls))
    return trains


def as_csv(line, trains):
    def clock(time):
        return f"{time % DAY // 3600:02}:{time // 60 % 60:02}:{time % 60:02}"

    rows = [
        f"{name},{line.classes[kind].name},{line.stations[at].name},{clock(came)},{clock(left)}\n"
        for name, kind, calls in trains
        for at, came, left in calls
    ]
    return "train,class,station,arrival,departure\n" + "".join(rows)
