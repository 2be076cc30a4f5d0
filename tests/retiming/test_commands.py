"""`fit` and `repair` as a planner uses them."""

import csv

import pytest

from tests.support import SAMPLES

VALLEY, CLASH = SAMPLES / "valley.yaml", SAMPLES / "valley-clash.csv"
LINE = """
track: single
headway: 3
clearance: 1
trains:
  - {name: local, per_day: 10}
  - {name: goods, per_day: 2, stops: [A, D]}
stations:
  - {name: A}
  - {name: B, run: 10, loop: crossing}
  - {name: C, run: 10, loop: crossing}
  - {name: D, run: 10}
"""
DOUBLE = "--set", "track=double", "--set", "stations.*.loop=none"
HEADER = "train,class,station,arrival,departure"


def train(name, stations, start, wait=0, more=""):
    """A local's rows, from its start in minutes, with a wait at its second station."""
    rows = []
    for step, station in enumerate(stations):
        times = start + 10 * step + wait * (step > 1), start + 10 * step + wait * (step > 0)
        cells = (f"{time // 60:02}:{time % 60:02}" for time in times)
        rows.append(",".join([name, "local", station, *cells]) + more)
    return "\n".join(rows)


@pytest.fixture
def ask(railcap, save):
    def run(command, trains, *options, columns=""):
        timetable = save("\n".join([HEADER + columns, *trains]), "t.csv")
        return railcap(command, save(LINE), timetable, *options)

    return run


@pytest.fixture
def answer(ask):
    return lambda *given, **more: ask(*given, "--format", "json", **more).json


def test_the_valley_clash_needs_one_more_minute_at_birch(railcap, tmp_path):
    out, picture = tmp_path / "out.csv", tmp_path / "out.svg"
    result = railcap("repair", VALLEY, CLASH, "--out", out, "--plot", picture, "--format", "json")
    assert (result.code, result.json["change_s"], result.json["proved"]) == (0, 60, True)
    (change,) = result.json["changes"]
    assert change["message"].startswith("101 waits 60 s longer at Birch")
    assert railcap("check", VALLEY, out).code == 0
    assert "none is needed" in railcap("repair", VALLEY, out).out
    assert "Retimed" in picture.read_text(encoding="utf-8")
    assert railcap("repair", VALLEY, CLASH, "--out", out).code == 2
    assert railcap("repair", VALLEY, CLASH, "--out", out, "--force").code == 0


def test_a_late_train_moves_its_crossing(answer):
    trains = train("d", "ABCD", 480), train("u", "DCBA", 489, wait=2)
    result = answer("repair", trains, "--minimise", "lateness", "--late", "d=18")
    assert (result["lateness_s"], result["bound_s"]) == (20 * 60 + 2 * 60, 22 * 60)
    assert "crosses u at B instead of C" in result["changes"][0]["message"]


def test_kept_trains_in_conflict_leave_no_repair(ask, answer, tmp_path):
    trains = train("a", "ABCD", 480), train("b", "ABCD", 481)
    assert [change["train"] for change in answer("repair", trains, "--keep", "b")["changes"]] == [
        "a"
    ]
    result = answer("repair", trains, "--keep", "local")
    assert (result["feasible"], result["proved"], result["without_keep_s"]) == (False, True, 120)
    assert set(result["obstacle"]["trains"]) == {"a", "b"}
    assert ask("repair", trains, "--keep", "local", "--out", tmp_path / "no.csv").code == 1
    assert not (tmp_path / "no.csv").exists()


@pytest.mark.parametrize(
    ("trains", "options", "change_s"),
    [
        ([train("a", "ABCD", 1439), train("b", "ABCD", 1)], [], 60),
        ([train("a", "ABCD", 480), train("b", "ABCD", 482)], ["--tolerance", "20s"], 40),
        ([train("a", "ABCD", 480), train("b", "ABCD", 482)], ["--round", "5"], 180),
        ([train("a", "ABCD", 480), train("b", "ABCD", 539)], [], 0),
        ([train("a", "ABCD", 480), train("b", "ABCD", 539)], ["--period", "60"], 120),
        ([train("a", "ABCD", 480)], ["--set", "closures=08:25-10:00"], 300),
        ([train("a", "ABCD", 480)], ["--set", "stations.C.run=12"], 60),
    ],
)
def test_the_least_change(answer, trains, options, change_s):
    result = answer("repair", trains, *options)
    assert (result["change_s"], result["proved"]) == (change_s, True)


@pytest.mark.parametrize(
    ("columns", "first", "second", "change_s"),
    [
        (",days", ",Mon-Fri", ",Sat", 0),
        (",days", ",Mon-Fri", ",Fri", 120),
        (",every,until", ",,", ",,", 120),
    ],
)
def test_only_trains_of_one_day_are_in_each_others_way(answer, columns, first, second, change_s):
    trains = train("a", "ABCD", 480, more=first), train("b", "ABCD", 481, more=second)
    assert answer("repair", trains, columns=columns)["change_s"] == change_s


def test_a_named_platform_holds_one_train(answer):
    def change(platform):
        trains = train("d", "ABCD", 480, 2, ",1"), train("u", "DCBA", 471, 0, f",{platform}")
        return answer("repair", trains, columns=",platform")["change_s"]

    assert change(2) == 0 < change(1)


@pytest.mark.parametrize("period", [[], ["--period", "60"]])
def test_one_run_of_a_repeating_train_is_moved_and_other_columns_stay(ask, tmp_path, period):
    trains = train("s", "ABCD", 480, more=",30,09:30,blue"), train("x", "ABCD", 511, more=",,,red")
    out = tmp_path / "out.csv"
    ask("repair", trains, "--keep", "x", "--out", out, *period, columns=",every,until,livery")
    with open(out, encoding="utf-8") as file:
        starts = [row for row in csv.DictReader(file) if row["station"] == "A"]
    expected = ["08:00", "08:28", "09:00", "09:28" if period else "09:30", "08:31"]
    assert [row["departure"] for row in starts] == expected
    assert [row["livery"] for row in starts] == ["blue"] * 4 + ["red"]


def test_a_set_turns_in_time_and_that_is_proved(answer):
    trains = train("d", "ABCD", 480), train("u", "DCBA", 514)
    result = answer("repair", trains, "--set", "stations.D.platforms=1", "--set", "turnaround=5")
    assert (result["change_s"], result["proved"]) == (60, True)


def test_a_train_that_leaves_before_its_set_comes_is_held_and_no_other(answer):
    trains = [train(f"d{n}", "ABCD", 480 + 20 * n) for n in range(6)]
    trains += [train(f"u{n}", "DCBA", 515 + 20 * n - 6 * (n == 3)) for n in range(6)]
    terminus = "--set", "stations.D.platforms=1", "--set", "turnaround=5"
    assert answer("repair", trains, *DOUBLE, *terminus)["change_s"] == 360


@pytest.mark.parametrize(
    ("command", "options", "words"),
    [
        ("repair", ["--keep", "locl"], "Did you mean 'local'?"),
        ("repair", ["--late", "a=5"], "Add --minimise lateness"),
        ("repair", ["--minimise", "lateness", "--late", "z=5"], "no train 'z'"),
        ("repair", ["--minimise", "lateness", "--late", "a=5", "--keep", "a"], "kept and late"),
        ("repair", ["--round", "30"], "A bare number is minutes"),
        ("fit", ["--add", "good"], "Did you mean 'goods'?"),
    ],
)
def test_a_slip_in_an_option_is_explained(ask, command, options, words):
    result = ask(command, [train("a", "ABCD", 480)], *options)
    assert result.code == 2
    assert words in result.err


GOODS = "--add", "goods", "--direction", "down", "--between", "08:00-08:30"
AROUND = train("a", "ABCD", 480), train("b", "ABCD", 510)


def test_fit_fills_the_gap_at_the_headway_and_says_what_stops_one_more(answer):
    result = answer("fit", AROUND, *GOODS)
    assert (result["added"], result["added_bound"], result["proved"]) == (9, 9, True)
    assert result["paths"][0] == {
        "train": "goods-1",
        "direction": "down",
        "departure": "08:03:00",
        "arrival": "08:33:00",
        "wait_min": 0,
    }
    assert result["obstacle"]["trains"] == ["a", "goods-1"]


def test_count_is_a_gate(ask, railcap, tmp_path):
    out, picture = tmp_path / "out.csv", tmp_path / "out.svg"
    failed = ask("fit", AROUND, *GOODS, "--count", 10, "--out", out)
    assert (failed.code, out.exists()) == (1, False)
    assert "there is room for 9 more goods trains" in failed.err
    assert ask("fit", AROUND, *GOODS, "--count", 2, "--out", out, "--plot", picture).code == 0
    assert "in 4 trains" in railcap("check", tmp_path / "line.yaml", out).out
    assert "Added" in picture.read_text(encoding="utf-8")


def test_a_new_train_keeps_the_planned_values_and_old_conflicts_are_only_reported(answer):
    trains = *AROUND, train("c", "ABCD", 511)
    result = answer("fit", trains, *GOODS, "--set", "pattern=regular", "--set", "buffer=2")
    assert [path["departure"][3:5] for path in result["paths"]] == ["05", "10", "15", "20", "25"]
    assert [conflict["trains"] for conflict in result["conflicts"]] == [["b", "c"]]


def test_pathing_lets_a_train_follow_a_slower_one(answer):
    slower = "--set", "stations.*.run.goods=9", "--between", "08:03-08:04", "--max-journey-wait", 3
    options = [train("a", "ABCD", 480)], *GOODS[:4], *DOUBLE, *slower
    assert answer("fit", *options)["added"] == 0
    assert [path["wait_min"] for path in answer("fit", *options, "--pathing", "10%")["paths"]] == [
        2
    ]


def test_new_trains_avoid_the_trains_of_their_own_days_and_of_the_night_before(answer):
    trains = train("a", "ABCD", 1440 + 495, more=",Fri"), train("b", "ABCD", 600, more=",Mon")
    added = {
        days: answer("fit", trains, *GOODS, "--on", days, columns=",days")["added"]
        for days in ("Fri", "Sat")
    }
    assert added == {"Fri": 11, "Sat": 10}


def test_a_late_train_on_one_weekday_meets_the_next_mornings(answer):
    trains = train("u", "DCBA", 5, more=",Mon-Fri"), train("b", "ABCD", 600, more=",Sat")
    late = *GOODS[:4], "--between", "23:50-23:51", "--max-journey-wait", 0, "--on"
    added = [answer("fit", trains, *late, day, columns=",days")["added"] for day in ("Tue", "Fri")]
    assert added == [0, 1]


def test_a_standard_hour_holds_its_headways_round_the_clock(answer):
    result = answer("fit", AROUND[:1], *GOODS[:4], "--period", 60, "--set", "headway=7")
    assert (result["added"], result["proved"]) == (7, True)
    assert result["paths"][0]["departure"].startswith("08:")


def test_trains_that_stay_at_a_terminus_come_back(answer):
    trains = train("d", "ABCD", 300), train("u", "DCBA", 340)
    terminus = "--set", "stations.D.platforms=1", "--set", "turnaround=5"
    result = answer("fit", trains, *GOODS[:2], *DOUBLE, *terminus, "--count", 4)
    assert [path["direction"] for path in result["paths"]].count("up") == 2
