"""Long lines with uneven sections, for timing."""

import random

from railcap_cli.line.writer import dump

LOOPS = {
    "double": ("shared", "shared", "separate", "none"),
    "single": ("crossing", "crossing", "shared"),
}


def long_line(stations, track="double", loops=None):
    """Three classes. Many loops are shared, so that the choice of loops has work to do."""
    rng, km, places = random.Random(1), 0.0, []
    for index in range(stations):
        loop = rng.choice(loops or LOOPS[track]) if 0 < index < stations - 1 else "none"
        places.append({"name": f"S{index}", "km": round(km, 1), "loop": loop})
        km += rng.uniform(3, 7)
    trains = [
        {"name": "express", "per_day": 12, "speed": 120, "stops": [p["name"] for p in places[::6]]},
        {"name": "regional", "per_day": 12, "speed": 100},
        {"name": "freight", "per_day": 24, "speed": 75},
    ]
    return dump({"track": track, "trains": trains, "stations": places})


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
