"""The keys for termini, four tracks, closures and counts, and how they contradict each other."""

import pytest

from railcap_cli.errors import InputError
from railcap_cli.line.fields import train_count
from railcap_cli.line.reader import parse_line


def text(top="", train="per_day: 10", first="", middle="", last=""):
    return f"""track: double
{top}
trains: [{{name: local, {train}}}]
stations:
  - {{name: A, {first}}}
  - {{name: B, run: 5, {middle}}}
  - {{name: C, run: 5, {last}}}
"""


@pytest.mark.parametrize("count", ["every: 15", "per_hour: 4", "per_day: 4/h", "per_day: 72"])
def test_every_way_to_count_trains_gives_the_same_day(count):
    closures = "closures: [23:00-05:00, {time: 10:00-12:00, from: B}]"
    assert parse_line(text(closures, count)).planned_trains_per_day == 72


def test_a_count_in_an_option_may_be_hourly_and_replaces_the_files():
    line = parse_line(text("operating_hours: 20"), ["trains.local.every=30"])
    assert line.planned_trains_per_day == 40
    assert line.with_trains(train_count("6/h")).planned_trains_per_day == 120


def test_a_closure_of_a_stretch_shortens_only_its_own_day():
    line = parse_line(text("closures: [{time: 10:00-12:00, from: C, to: B, direction: up}]"))
    assert line.day_min == line.open_min(0, "up") == line.open_min(1, "down") == 1440
    assert line.open_min(1, "up") == 1320


def test_the_nearest_turnaround_and_reoccupation_hold():
    line = parse_line(text("turnaround: 5\nreoccupation: 1", last="reoccupation: 0"))
    assert line.classes[0].turnaround == 5
    assert [station.reoccupation for station in line.stations] == [1, 1, 0]
    assert parse_line(text("turnaround: 5", "turnaround: 0")).classes[0].turnaround == 0


@pytest.mark.parametrize(
    ("given", "row", "words"),
    [
        ({"train": "per_day: 10, every: 30"}, 3, "both `per_day` and `every`"),
        ({"first": "headway: 5"}, 5, "the first has none"),
        ({"last": "platforms: 0"}, 7, "needs a platform"),
        ({"middle": "crossovers: true"}, 6, "no four tracks"),
        ({"middle": "overtaking: true"}, 6, "needs a loop"),
        ({"middle": "overtaking: false, loop: separate"}, 6, "always allows overtaking"),
        ({"middle": "track: quad, loop: crossing"}, 6, "does not fit"),
        ({"top": "closures: [{time: 10:00-12:00, from: Z}]"}, 2, "no station is called 'Z'"),
        ({"top": "closures: [{time: 10:00-12:00, from: B, to: B}]"}, 2, "starts and ends at B"),
        ({"top": "closures: [{time: 10:00-12:00, dirction: up}]"}, 2, "Did you mean 'direction'"),
        ({"top": "closures: [{from: A, to: B}]"}, 2, "To close a stretch"),
        ({"top": "closures: [0:00-12:00, {time: 12:00-0:00, to: B}]"}, 2, "the whole day"),
    ],
)
def test_a_contradiction_is_refused_at_its_place(given, row, words):
    with pytest.raises(InputError) as caught:
        parse_line(text(**given))
    (problem,) = caught.value.problems
    assert problem.line == row
    assert words in str(problem)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"last": "loop: separate"}, "`platforms`"),
        ({"last": "stabling: true"}, "no `platforms`"),
        ({"train": "uses: fast"}, "without four tracks"),
    ],
)
def test_a_key_that_does_nothing_gets_a_warning(given, words):
    (warning,) = parse_line(text(**given)).warnings
    assert words in warning
