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
    rows = built_day(two_speeds(36, 36, 15, 3, {"B": loop(2)}))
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


def ends(line, first=None, last=None):
    line["stations"][0] |= first or {}
    line["stations"][-1] |= last or {}
    return line


def double(per_day, **keys):
    return one_class(per_day, **{"track": "double", "headway": 2, **keys})


TURNING = {"turnaround": 17, "reoccupation": 3}
TWO, STABLED = {"platforms": 2}, {"platforms": 2, "stabling": True}
LONG_STOP = {"name": "B", "run": 5, "dwell": 12, "reoccupation": 3}
CLOSED = [{"time": "08:00-20:00", "direction": "up"}]


def with_station(line, station):
    line["stations"].insert(1, station)
    return line


@pytest.mark.parametrize(
    ("line", "trains"),
    [
        (ends(double(1, **TURNING), last=TWO), 2 * DAY_MIN / 20),
        (ends(double(1, **TURNING), first=STABLED), 2 * DAY_MIN / 20),
        (double(1, track="quad", headway=24), 2 * DAY_MIN / 24),
        (ends(double(1), last={"headway": 16}), DAY_MIN / 16),
        (with_station(double(1), LONG_STOP), DAY_MIN / 15),
        (with_station(double(1), LONG_STOP | loop(1)), 2 * DAY_MIN / 15),
        (double(1, headway=10, closures=CLOSED), DAY_MIN / 2 / 10),
        (double(1, headway=10, pattern="regular", buffer=5), DAY_MIN / 15),
    ],
    ids=["terminus", "stabling", "quad", "block", "platform", "two platforms", "closure", "buffer"],
)
def test_one_class_fills_the_day_up_to_its_one_limit(simulate, line, trains):
    built = simulate(line).json["saturation_trains_per_day"]["simulated"]
    assert built == approx(trains, rel=0.03)


def test_classes_on_their_own_tracks_never_wait_for_each_other(simulate):
    line = two_speeds(6, 6, gap=60, headway=20, loops={"B": {}}, uses="slow") | {"track": "quad"}
    result = simulate(line).json
    assert by_class(result, "mean_wait_min") == {"fast": 0, "slow": 0}
    assert by_class(result, "origin_wait_min")["fast"] == 0
    assert result["saturation_trains_per_day"]["simulated"] == approx(2 * DAY_MIN / 20, rel=0.05)


def test_sets_circulate_between_two_full_termini_all_round_the_clock(built_day):
    """Every 10 minutes, six sets run 13 minutes each way and take the whole 17 to turn."""

    def line(per_day):
        return ends(double(per_day, **TURNING), TWO, TWO | {"run": 13})

    assert len({row["train"] for row in built_day(line(144))}) == 288
    assert built_day(line(145)) is None


def test_sets_spend_the_night_on_the_platforms_of_both_termini(built_day):
    line = ends(double(72, turnaround=5, operating_hours=18), {"platforms": 1}, {"platforms": 1})
    assert built_day(line)


@pytest.mark.parametrize("loss", [0, 9])
def test_a_train_that_is_held_where_it_does_not_stop_loses_its_stop_loss(built_day, loss):
    line = two_speeds(36, 36, 4, 2, {"B": loop(1)}, stops=[], stop_loss=loss)
    shortest = min(filter(None, map(stands_s, built_day(line))))
    assert shortest == 540 if loss else shortest < 540


def test_a_train_too_long_for_a_loop_is_overtaken_only_at_the_other(built_day):
    loops = {"B": loop(1) | {"length": 400}, "C": loop(1) | {"length": 700}}
    rows = built_day(two_speeds(24, 24, 15, 3, loops, length=600))
    assert {row["station"] for row in rows if stands_s(row)} == {"C"}


@pytest.mark.parametrize(("bays", "fits"), [(0, False), (1, True)])
def test_a_train_that_turns_within_the_line_blocks_it_unless_it_has_a_bay(built_day, bays, fits):
    """Every 20 minutes one turns at B for 19, and another needs a track there for 3."""
    line = with_station(double(72), {"name": "B", "run": 5, "dwell": 3, "platforms": bays})
    line["trains"].append({"name": "short", "per_day": 72, "to": "B", "turnaround": 19})
    assert (built_day(line) is not None) == fits


def test_four_tracks_carry_as_much_without_uses_as_when_sorted_by_speed(simulate):
    line = two_speeds(6, 6, 10, headway=20, loops={"B": loop(1), "C": loop(1)}) | {"track": "quad"}
    built = simulate(line).json["saturation_trains_per_day"]["simulated"]
    assert built == approx(2 * DAY_MIN / 20, rel=0.05)


def test_chance_does_not_take_saturation_past_the_headway(simulate):
    found = simulate(one_class(10, track="double")).json["saturation_trains_per_day"]
    assert 470 < found["simulated"] <= 480
    assert found["high"] == 480
