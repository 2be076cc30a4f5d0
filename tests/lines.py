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
