"""`railcap punctuality` on lines small enough to work out by hand."""

import json
from xml.etree import ElementTree

import pytest
from pytest import approx

from tests.support import SAMPLES

SINGLE = """
track: single
clearance: 1
trains: [{name: local, per_day: 10}]
stations:
  - {name: A}
  - {name: B, run: 10, loop: crossing}
  - {name: C, run: 10, loop: crossing}
  - {name: D, run: 10}
"""
HEADER = "train,class,station,arrival,departure,days\n"
VALLEY, SOUND, CLASH = (
    SAMPLES / name for name in ("valley.yaml", "valley-timetable.csv", "valley-clash.csv")
)


def train(name, stations, *minutes, days=""):
    """`minutes` after six: the departure, then each arrival and departure, then the arrival."""
    times = ["", *(f"{6 + minute // 60}:{minute % 60:02}" for minute in minutes), ""]
    calls = zip(stations, times[::2], times[1::2], strict=True)
    return "".join(f"{name},local,{at},{comes},{goes},{days}\n" for at, comes, goes in calls)


DOWN = train("1", "ABCD", 0, 10, 10, 20, 23, 33)
UP = train("2", "DCBA", 10, 20, 22, 32, 32, 42)
"""They cross at C: 2 has a minute to spare after 1 arrives, and 1 has two after 2."""


@pytest.fixture
def run(railcap, save):
    def call(trains, *options, line=SINGLE):
        files = save(line), save(HEADER + trains, "timetable.csv")
        return railcap("punctuality", *files, "--format", "json", *options)

    return call


def column(result, key):
    return {row["train"]: row[key] for row in result["trains"]}


@pytest.mark.parametrize(
    ("late", "delays"),
    [
        ("1=0", (0, 0)),
        ("1=1", (0, 0)),
        ("1=5", (120, 240)),
        ("1@b=5", (120, 240)),
        ("1@C=5", (300, 0)),
        ("1@D=90s", (90, 0)),
        ("2=5", (180, 180)),
    ],
)
def test_one_incident_passes_through_a_crossing(run, late, delays):
    assert tuple(column(run(DOWN + UP, "--late", late).json, "delay_s").values()) == delays


def test_an_incident_says_who_is_hit_and_when_it_is_over(run):
    result = run(DOWN + UP, "--late", "1=5").json
    assert column(result, "caused_s") == {"1": 240, "2": 0}
    assert (result["on_time"], result["mean_delay_s"], result["knock_on_s"]) == (0.5, 180, 120)
    [hit] = result["incident"]["hit"]
    assert (hit["train"], hit["station"], hit["largest_s"]) == ("2", "C", 240)
    assert (result["incident"]["recovered"], result["incident"]["recovery_s"]) == ("06:46:00", 2760)
    assert [station["mean_delay_s"] for station in result["stations"]] == [270, 270, 150, 60]


def test_first_come_moves_the_crossing_to_the_next_loop(run):
    """1 reaches B at 6:40. 2 is there by then, and leaves for A a minute after."""
    kept, moved = (
        column(run(DOWN + UP, "--late", "1=30", "--dispatch", order).json, "delay_s")
        for order in ("planned", "first-come")
    )
    assert (kept, moved) == ({"1": 1620, "2": 1740}, {"1": 1620, "2": 540})


def test_delay_passes_through_a_turnaround_where_the_set_cannot_be_stabled(run):
    trains = train("1", "CD", 0, 10) + train("2", "DC", 20, 30)
    terminus = ["--set", "turnaround=6", "--set", "stations.D.platforms=1", "--late", "1=10"]
    assert column(run(trains, *terminus).json, "delay_s") == {"1": 600, "2": 360}
    result = run(trains, "--late", "1=10").json
    assert column(result, "delay_s") == {"1": 600, "2": 60}
    assert "platforms" in result["notes"][0]


def test_the_tightest_crossing_gains_what_retiming_it_gains(run):
    """With 2 a minute later from C and no slower, only its own lateness there counts for more."""
    only_down = SINGLE.replace(
        "per_day: 10}", "per_day: 5}, {name: back, per_day: 5, delays: {start_chance: 0}}"
    )
    up, later = (
        train("2", "DCBA", 10, 20, *times).replace("local", "back")
        for times in ((22, 32, 32, 42), (23, 33, 33, 43))
    )
    before, after = (run(DOWN + each, "--days", 100, line=only_down).json for each in (up, later))
    spot = before["fragile"][0]
    assert [spot[key] for key in ("kind", "train", "where", "slack_s")] == [
        "crossing",
        "2",
        "C",
        60,
    ]
    assert 10 < spot["gain_s"] == approx(2 * (before["mean_delay_s"] - after["mean_delay_s"]))
    assert column(before, "caused_s")["1"] == approx(column(before, "delay_s")["2"])


def test_with_no_delay_drawn_every_train_is_on_time(run):
    result = run(DOWN + UP, "--set", "delays.start_chance=0", "--within", 0).json
    assert (result["on_time"], result["mean_delay_s"]) == (1, 0)


def test_kinds_of_day_count_as_often_as_they_come_round(run):
    weekend = train("2", "DCBA", 10, 20, 22, 32, 32, 42, days='"Sat,Sun"')
    daily, mixed = (run(DOWN + each).json for each in (UP, weekend))
    assert mixed["classes"][0]["trains"] == approx(9 / 7)
    assert column(mixed, "delay_s")["2"] == approx(column(daily, "delay_s")["2"])
    assert column(mixed, "caused_s")["1"] == approx(column(daily, "caused_s")["1"] * 2 / 7)
    assert run(DOWN + weekend, "--late", "2=5").json["incident"]["days"] == "Sat"


def test_an_incident_says_what_it_leaves_out(railcap, save):
    weekend = train("2", "DCBA", 10, 20, 22, 32, 32, 42, days='"Sat,Sun"')
    files = save(SINGLE), save(HEADER + DOWN + weekend, "t.csv")
    outcome = railcap("punctuality", *files, "--late", "1=20h", "--days", 5)
    assert "at 02:30 on a later day" in outcome.out
    assert "This is for Mon, the first day that fits" in outcome.out
    assert "--days does nothing" in outcome.err


def test_a_baseline_meets_the_same_delays(run, save):
    def against(old, new):
        outcome = run(new, "--baseline", save(HEADER + old, "old.csv"))
        return outcome.code, outcome.json["baseline"]

    code, same = against(UP + DOWN, DOWN + UP)
    assert (code, same["verdict"], same["change"]["mean_delay_high_s"]) == (0, "same", approx(0))
    code, added = against(DOWN, DOWN + UP)
    assert (code, added["verdict"], added["shared_trains"]) == (1, "worse", 1)
    assert added["shared_change"]["mean_delay_low_s"] > 0
    code, removed = against(DOWN + UP, DOWN)
    assert (code, removed["verdict"]) == (0, "better")


def test_the_gate_fails_alike_in_every_format(railcap):
    def gate(share, form):
        return railcap("punctuality", VALLEY, SOUND, "--min-on-time", share, "--format", form)

    assert gate("50%", "table").code == 0
    outcomes = {form: gate("90%", form) for form in ("table", "junit", "github", "gitlab")}
    assert {outcome.code for outcome in outcomes.values()} == {1}
    assert ElementTree.fromstring(outcomes["junit"].out).get("failures") == "1"
    assert outcomes["github"].out.startswith("::error ")
    assert json.loads(outcomes["gitlab"].out)[0]["severity"] == "blocker"
    assert "assumed" in outcomes["table"].out


def test_a_timetable_that_fails_check_has_that_said_first_and_passes_no_gate(railcap):
    plain, gated = (
        railcap("punctuality", VALLEY, CLASH, *gate) for gate in ([], ["--min-on-time", 0])
    )
    assert (plain.code, gated.code) == (0, 1)
    assert plain.out.startswith("Cannot run") and gated.out.startswith("Cannot run")


def test_the_seed_alone_settles_the_figures(run, monkeypatch):
    first, other = (run(DOWN + UP, "--seed", seed).json["on_time"] for seed in (1, 2))
    monkeypatch.setattr("railcap_cli.studies.punctuality.study._MOST_DAYS_AT_ONCE", 70)
    assert first == approx(run(DOWN + UP, "--seed", 1).json["on_time"]) != other


def test_a_late_train_that_runs_into_a_closure_is_warned_of(run):
    for late, count in (("2=3", 0), ("2=6", 1)):
        result = run(DOWN + UP, "--set", "closures=06:45-09:00", "--late", late).json
        assert sum("closure" in warning for warning in result["warnings"]) == count


def test_a_classes_delays_hold_over_the_lines_and_a_key_over_the_preset(run):
    settings = "delays={preset: suburban, start_mean: 2}", "trains.local.delays.start_chance=10%"
    [assumed] = run(DOWN, "--set", settings[0], "--set", settings[1]).json["assumed_delays"]
    assert (assumed["start_chance"], assumed["start_mean_min"]) == (0.1, 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--late", "9=5"], "no train '9'"),
        (["--late", "1"], "TRAIN=MIN"),
        (["--late", "1@E=5"], "no station is called 'E'"),
        (["--late", "3@D=5"], "off that train's route"),
        (["--late", "1=5", "--late", "1@A=6"], "twice"),
        (["--min-on-time", "90"], "90%"),
        (["--days", 0], "whole number"),
        (["--set", "delays.en_route_chance=0.1"], "no `en_route_mean`"),
        (["--set", "delays.start_chance=2"], "fraction"),
    ],
)
def test_bad_input_is_named(run, options, words):
    outcome = run(DOWN + train("3", "AB", 50, 60), *options)
    assert outcome.code == 2
    assert words in outcome.err


@pytest.mark.parametrize(
    ("options", "words"), [([], "delay along the line"), (["--late", "1=10"], "As planned")]
)
def test_the_pictures(railcap, tmp_path, options, words):
    railcap("punctuality", VALLEY, SOUND, *options, "--plot", tmp_path / "a.svg")
    assert words in (tmp_path / "a.svg").read_text(encoding="utf-8")
