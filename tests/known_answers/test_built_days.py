"""A builder must be good, not only legal: small lines whose right waits and counts are known."""

import csv
import json
from itertools import pairwise
from math import expm1

import pytest
from pytest import approx

DAY_MIN = 1440


def two_speeds(fast, slow, gap, headway, loops, **slow_keys):
    """Double track, on which a slow train loses `gap` minutes in each section."""
    run = {"fast": 10, "slow": 10 + gap}
    inner = [{"name": name, "run": run, **keys} for name, keys in loops.items()]
    return {
        "track": "double",
        "headway": headway,
        "trains": [
            {"name": "fast", "per_day": fast},
            {"name": "slow", "per_day": slow, **slow_keys},
        ],
        "stations": [{"name": "A"}, *inner, {"name": "Z", "run": run}],
    }


def one_class(per_day, **keys):
    stations = [{"name": "A"}, {"name": "Z", "run": 10}]
    return {"trains": [{"name": "local", "per_day": per_day}], "stations": stations, **keys}


def loop(sidings):
    return {"loop": "separate", "sidings": sidings}


@pytest.fixture
def simulate(railcap, save):
    def run(line, *options, days=2):
        path = save(json.dumps(line))
        return railcap("simulate", path, "--days", days, "--format", "json", *options)

    return run


@pytest.fixture
def built_day(simulate, railcap, tmp_path):
    """Build one day that passes `check`, and give its rows; or None if no day is found."""

    def build(line):
        path = tmp_path / "day.csv"
        path.unlink(missing_ok=True)
        outcome = simulate(line, "--timetable", path)
        if outcome.code == 1:
            return None
        assert railcap("check", tmp_path / "line.yaml", path).code == 0
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return build


def seconds(clock):
    hours, minutes, rest = map(int, [*clock.split(":"), 0][:3])
    return 3600 * hours + 60 * minutes + rest


def stands_s(row):
    if not (row["arrival"] and row["departure"]):
        return 0
    return (seconds(row["departure"]) - seconds(row["arrival"])) % (60 * DAY_MIN)


def by_class(result, figure):
    return {train["name"]: train[figure]["simulated"] for train in result["classes"]}


def test_trains_of_one_speed_never_wait_and_fill_the_day_at_their_headway(simulate):
    result = simulate(one_class(60, track="double", headway=12)).json
    assert by_class(result, "mean_wait_min") == {"local": 0}
    assert by_class(result, "origin_wait_min") == {"local": 0}
    assert result["saturation_trains_per_day"]["simulated"] == approx(DAY_MIN / 12, rel=0.03)


def test_a_slow_train_waits_only_for_the_first_gap_that_is_long_enough(simulate):
    """Among Poisson trains of rate λ, the wait for a gap of Δ is (exp(λΔ) − 1)/λ − Δ."""
    line = two_speeds(fast=36, slow=12, gap=20, headway="6s", loops={"B": loop(4)})
    rate = 36 / DAY_MIN
    wait = expm1(rate * 20) / rate - 20
    result = simulate(line, days=120).json
    for figure in ("origin_wait_min", "mean_wait_min"):
        assert by_class(result, figure) == {"fast": 0, "slow": approx(wait, rel=0.1)}


def test_the_wait_to_start_onto_single_track_counts_and_is_that_of_a_simple_queue(simulate):
    """Each train holds the token for 12 minutes, half the day in all. M/D/1 waits ρS/2(1 − ρ)."""
    line = one_class(30, track="single", block="token", handling=2, headway="1s")
    result = simulate(line, days=100).json
    assert result["mean_wait_min"]["simulated"] == approx(6, rel=0.12)
    assert by_class(result, "mean_wait_min") == approx(by_class(result, "origin_wait_min"))
    assert result["saturation_trains_per_day"]["simulated"] == approx(60, rel=0.03)


@pytest.mark.parametrize(
    ("waits_at", "stations"), [("any", {"B", "C"}), ("stops", {"C"})], ids=["any", "stops"]
)
def test_a_class_waits_wherever_it_may_and_nowhere_else(built_day, waits_at, stations):
    loops = {"B": loop(1), "C": loop(1)}
    line = two_speeds(24, 24, 15, 3, loops, waits_at=waits_at, stops=["A", "C", "Z"])
    waiting = {(row["class"], row["station"]) for row in built_day(line) if stands_s(row)}
    assert waiting == {("slow", station) for station in stations}


def test_an_overtaken_train_leaves_one_headway_behind_the_train_before_it(built_day):
    rows = built_day(two_speeds(24, 24, 15, 3, {"B": loop(2)}))
    down = {row["train"] for row in rows if row["station"] == "A" and not row["arrival"]}
    at_loop = [row for row in rows if row["station"] == "B" and row["train"] in down]
    leaving = sorted((seconds(row["departure"]) % (60 * DAY_MIN), stands_s(row)) for row in at_loop)
    behind = [time - before for (before, _), (time, stood) in pairwise(leaving) if stood]
    assert len(behind) >= 3
    assert set(behind) == {180}


@pytest.mark.parametrize("sidings", [1, 2, 3])
def test_each_siding_adds_one_path_for_each_fast_train(built_day, sidings):
    """The day's one fast train leaves at 0, and gains 7:10 on a slow one over the line.

    Slow trains that it never catches can leave hourly from 1:00 until 15:50, which
    makes 15. Each siding holds one more while it passes.
    """

    def line(slow):
        return two_speeds(1, slow, gap=215, headway=60, loops={"B": loop(sidings)})

    rows = built_day(line(15 + sidings))
    assert rows is not None
    assert len({row["train"] for row in rows}) == 2 * (16 + sidings)
    assert built_day(line(16 + sidings)) is None
