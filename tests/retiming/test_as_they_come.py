"""Missing times, repeating trains and termini, with answers worked out by hand."""

import csv

import pytest

from tests.support import SAMPLES

SINGLE = """
track: single
headway: 3
clearance: 1
trains: [{name: local, per_day: 10, dwell: 1}]
stations: [{name: A}, {name: B, run: 10, loop: crossing}, {name: C, run: 10}]
"""
TERMINI = """
track: double
headway: 3
turnaround: 10
trains: [{name: local, per_day: 10}]
stations: [{name: A, platforms: 2}, {name: C, run: 20, platforms: 1}]
"""
UNEVEN = """
track: double
headway: 3
trains: [{name: fast, per_day: 10, stops: [A, C]}]
stations: [{name: A}, {name: B, run: 130s}, {name: C, run: 130s}]
"""


@pytest.fixture
def ask(railcap, save, tmp_path):
    """Return the JSON answer and the rows written, which must pass `check`."""

    def run(command, line, rows, *options, header="train,station,arrival,departure"):
        line, out = save(line), tmp_path / "out.csv"
        timetable = save("\n".join([header, *rows]), "t.csv")
        result = railcap(command, line, timetable, "--out", out, "--format", "json", *options)
        assert railcap("check", line, out).code == 0
        return result.json, list(csv.reader(out.read_text(encoding="utf-8-sig").splitlines()))[1:]

    return run


def messages(answer):
    return [change["message"] for change in answer["changes"]]


def test_a_delay_that_is_made_up_ends_where_the_train_is_on_time(railcap):
    files = SAMPLES / "valley.yaml", SAMPLES / "valley-clash.csv"
    answer = railcap("repair", *files, "--format", "json").json
    assert messages(answer) == ["101 waits 60 s longer at Birch and is on time again at Cedar"]


def test_a_wait_is_called_a_wait_where_the_arrival_was_not_given(ask):
    rows = ["1,A,,6:00", "1,B,,6:11", "1,C,6:21,", "2,C,,6:03", "2,B,,6:14", "2,A,6:24,"]
    answer, written = ask("repair", SINGLE, rows)
    assert ["1", "B", "06:10", "06:14"] in written
    assert messages(answer) == ["1 waits 3 min longer at B. It now crosses 2 at B"]


def test_a_late_train_cuts_its_wait_short(ask):
    rows = ["1,A,,6:00", "1,B,6:10,6:15", "1,C,6:25,"]
    answer, _ = ask("repair", SINGLE, rows, "--minimise", "lateness", "--late", "1=3")
    assert messages(answer) == ["1 leaves A 3 min later and waits 3 min less at B"]


@pytest.mark.parametrize(
    "command", [("repair",), ("fit", "--add", "fast", "--count", "1", "--between", "9:00-10:00")]
)
def test_filled_times_are_on_the_grid_or_stay_missing(ask, command):
    # On a 30 s grid each stretch takes 150 s: train 1 has time for that, and train 3 has not.
    rows = ["1,A,,6:00", "1,C,6:05:20,", "3,A,,7:00", "3,C,7:04:30,"]
    _, written = ask(command[0], UNEVEN, rows, "--round", "30s", *command[1:])
    at_b = [row for row in written if row[1] == "B" and row[0] in ("1", "3")]
    assert at_b == [["1", "B", "06:02:30", "06:02:30"]]


def test_a_filled_time_is_rounded_the_way_that_keeps_the_headway(ask):
    # Train 1 is estimated at B at 6:02:50. The nearest mark, 6:03, is too close ahead of train 3.
    rows = ["1,A,,6:00", "1,C,6:05:40,", "3,A,,6:03", "3,B,6:05:55,6:05:55", "3,C,6:09,"]
    _, written = ask("repair", UNEVEN, rows, "--round", "30s")
    assert ["1", "B", "06:02:30", "06:02:30"] in written


def test_a_repeating_train_that_does_not_move_still_repeats(ask):
    rows = ["1,A,,6:00,60,9:00", "1,B,,6:11,,", "1,C,6:21,,,"]
    _, written = ask("repair", SINGLE, rows, header="train,station,arrival,departure,every,until")
    assert [row[:2] + row[4:] for row in written] == [
        ["1", "A", "60", "9:00"],
        ["1", "B", "", ""],
        ["1", "C", "", ""],
    ]


def test_fit_keeps_the_sets_of_two_termini_going_round(ask):
    # A's two sets each take an hour to come round, and C's platform turns one in ten minutes.
    rows = ["1,A,,6:00", "1,C,6:20,", "2,C,,6:35", "2,A,6:55,"]
    options = "--add", "local", "--between", "9:00-10:45", "--effort", "quick"
    answer, _ = ask("fit", TERMINI, rows, *options)
    assert answer["added"] >= 8
    assert answer["added_bound"] == 11 + 22
    assert answer["obstacle"]["where"] == "A and C"
