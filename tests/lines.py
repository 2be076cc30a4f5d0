"""Lines for tests: made to order, or at random from a seed."""

import json
import random

from railcap_cli.line.reader import parse_line

DOUBLE_LOOPS = ("none", "separate", "shared", "shared", "down", "up")
SINGLE_LOOPS = ("none", "crossing", "crossing", "shared")


def build(data):
    return parse_line(json.dumps(data))


def uniform(times, counts, sections=3, track="double", loop="separate", sidings=1, **keys):
    """Equal sections, with classes c0, c1, ... that take `times` over each."""
    names = [f"c{i}" for i in range(len(times))]
    run = dict(zip(names, times, strict=True))
    inner = {"loop": loop, "sidings": sidings}
    return {
        "track": track,
        "trains": [{"name": n, "per_day": count} for n, count in zip(names, counts, strict=True)],
        "stations": [{"name": "S0"}]
        + [
            {"name": f"S{i}", "run": dict(run), **(inner if i < sections else {})}
            for i in range(1, sections + 1)
        ],
        **keys,
    }


def random_line(seed, track=None, stations=None, classes=None, plain=False):
    """Any kind of line. A `plain` one has only through classes that keep their ranks."""
    rng = random.Random(seed)
    track = track or rng.choice(["double", "single", "mixed"])
    count = stations or rng.randint(3, 7)
    names = [f"S{i}" for i in range(count)]
    tracks = [rng.choice(["double", "single"]) if track == "mixed" else track for _ in names[1:]]
    trains, paces = [], [1.0]
    for index in range(classes or rng.choice([1, 2, 2, 2, 3, 3])):
        train = {"name": f"c{index}", "per_day": rng.randint(5, 30)}
        paces.append(paces[-1] * rng.uniform(1.2, 1.6))
        if rng.random() < 0.6:
            train["stops"] = [name for name in names if rng.random() < 0.4]
        if not plain:
            train["dwell"] = rng.choice([0, 0.5, 1])
            train["headway"] = rng.choice([3, 3, 3, 4, 5])
            if index and rng.random() < 0.25:
                first, last = sorted(rng.sample(range(count), 2))
                train |= {"from": names[first], "to": names[last]}
                train["stops"] = [
                    n for n in train.get("stops", names) if n in names[first : last + 1]
                ]
            if index == 1 and rng.random() < 0.3:
                train["waits_at"] = "stops"
            if index == 1 and rng.random() < 0.15:
                train["spread"] = 0.7
        trains.append(train)
    noise = 0 if plain else rng.choice([0, 0, 0.3])

    def run(base):
        return {
            train["name"]: round(base * pace * rng.uniform(1 - noise, 1 + noise), 2)
            for train, pace in zip(trains, paces, strict=False)
        }

    places = [{"name": names[0]}]
    for index in range(1, count):
        base = rng.uniform(1, 9) if rng.random() < 0.7 else rng.uniform(0.2, 1)
        station = {"name": names[index], "track": tracks[index - 1], "run": run(base)}
        if not plain and rng.random() < 0.3:
            station["run_up"] = run(base * rng.uniform(0.7, 1.4))
        if index < count - 1:
            single = "single" in tracks[index - 1 : index + 1]
            station["loop"] = rng.choice(SINGLE_LOOPS if single else DOUBLE_LOOPS)
            if station["loop"] != "none" and not single:
                station["sidings"] = rng.choice([1, 1, 1, 2])
        places.append(station)
    return {"track": "double", "trains": trains, "stations": places}


def close_loops(seed):
    """A longer random line, with loops close enough that a section may skip several."""
    rng = random.Random(seed)
    track = rng.choice(["double", "double", "double", "mixed", "single"])
    data = random_line(seed, track, rng.randint(9, 16), rng.choice([2, 3, 3]), plain=seed % 2)
    scale = rng.choice([0.15, 0.3, 1])
    for station in data["stations"][1:]:
        for key in {"run", "run_up"} & set(station):
            station[key] = {name: round(run * scale + 0.2, 3) for name, run in station[key].items()}
        if station.get("loop") in ("separate", "down", "up") and rng.random() < 0.4:
            station["sidings"] = rng.choice([2, 3])
    if seed % 3 == 0 and "from" not in data["trains"][1]:
        stops = [station["name"] for station in data["stations"] if rng.random() < 0.5]
        data["trains"][1] |= {"waits_at": "stops", "stops": stops}
    return data


def any_line(seed, track=None, stations=None, classes=None, pattern=None):
    """A random line on which any key of the operating rules may appear.

    `track` is single, double, quad or mixed. Times are whole seconds, and counts are few enough
    for a timetable to be built on most.
    """
    rng = random.Random(f"any line {seed}")
    track = track or rng.choice(["single", "double", "quad", "mixed", "mixed"])
    names = [f"S{i}" for i in range(stations or rng.randint(3, 7))]
    kinds = ["single", "double", "double", "quad"] if track == "mixed" else [track]
    tracks = [rng.choice(kinds) for _ in names[1:]]
    count = classes or rng.choice([1, 2, 2, 2, 3])
    trains = [_any_class(rng, index, names, "quad" in tracks) for index in range(count)]
    paces = {train["name"]: 1 + 0.3 * index for index, train in enumerate(trains)}
    return {
        "track": "double",
        "pattern": pattern or rng.choice(["random", "regular"]),
        **_some(
            rng,
            0.3,
            operating_hours=[18, 20],
            headway=[1.5, 2, 4],
            departure_headway=[2, 5],
            arrival_headway=[2, 6],
            reoccupation=[0.5, 1, 2],
            turnaround=[3, 6, 12],
            buffer=[0.5, 1],
            block=["token"],
            handling=[0.25, 1],
            clearance=[0, 1, 3],
            closures=[_any_closures(rng, names)],
        ),
        "trains": trains,
        "stations": [_any_station(rng, index, tracks, paces) for index in range(len(names))],
    }


def _some(rng, chance, **choices):
    """Each key by chance, with one of its values."""
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() < chance}


def _any_class(rng, index, names, has_four_tracks):
    first, last = 0, len(names) - 1
    if index and rng.random() < 0.3:
        first, last = sorted(rng.sample(range(len(names)), 2))
    count = rng.choice([{"per_day": rng.randint(5, 30)}, {"per_hour": 1}, {"every": 120}])
    return {
        "name": f"c{index}",
        "from": names[first],
        "to": names[last],
        **count,
        **_some(
            rng,
            0.5,
            stops=[[name for name in names[first : last + 1] if rng.random() < 0.4]],
            dwell=[0.5, 1],
        ),
        **_some(
            rng,
            0.2,
            headway=[2, 4, 5],
            waits_at=["stops"],
            stop_loss=[1, 2],
            length=[200, 600],
            turnaround=[4, 20],
            supplement=[0.2],
        ),
        **_some(rng, 0.6 * has_four_tracks, uses=["fast", "slow"]),
    }


def _any_closures(rng, names):
    first, last = sorted(rng.sample(range(len(names)), 2))
    stretch = {"time": "10:00-12:30", "from": names[first], "to": names[last]}
    stretch |= _some(rng, 0.5, direction=["down", "up"])
    return rng.choice([["01:00-04:00"], [stretch], ["23:30-04:00", stretch]])


def _any_station(rng, index, tracks, paces):
    beside = set(tracks[max(index - 1, 0) : index + 1])
    is_end = index in (0, len(tracks))
    station = {"name": f"S{index}"}
    station |= _some(rng, 0.15, reoccupation=[0, 1.5, 3], turnaround=[2, 8])
    station |= _some(rng, 0.4 if is_end else 0.2, platforms=[1, 2, 4] if is_end else [0, 1, 2])
    station |= _some(rng, 0.5 * ("platforms" in station), stabling=[True])
    if index:
        station |= _any_link(rng, tracks[index - 1], paces)
    if is_end:
        return station
    on_single = SINGLE_LOOPS if "single" in beside else ()
    station["loop"] = rng.choice(on_single + (DOUBLE_LOOPS if beside != {"single"} else ()))
    station |= _some(rng, 0.3 * (station["loop"] != "none"), sidings=[2, 3])
    station |= _some(rng, 0.4 * (station["loop"] == "crossing"), overtaking=[True])
    station |= _some(rng, 0.4 * ("quad" in beside), crossovers=[True])
    return station | _some(rng, 0.2, length=[300, 700], dwell=[2, 5])


def _any_link(rng, track, paces):
    def run():
        base = rng.randint(2, 16) / 2
        return {name: round(base * pace * 4) / 4 for name, pace in paces.items()}

    return {"track": track, "run": run(), **_some(rng, 0.2, run_up=[run()], headway=[1, 5, 9])}
