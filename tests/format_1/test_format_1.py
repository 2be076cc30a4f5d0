"""Files in format 1 must open in every later railcap. Never edit the files in this folder."""

from pathlib import Path

from pytest import approx

from railcap_cli.line.reader import read_line

HERE = Path(__file__).parent


def test_a_line_and_its_timetable(railcap):
    checked = railcap("check", HERE / "line.yaml", HERE / "timetable.csv", "--format", "json").json
    assert (checked["findings"], checked["trains"]) == ([], {"down": 4, "up": 2})


def test_a_line_with_every_kind_of_value():
    line = read_line(HERE / "every-kind.yaml")
    assert line.tracks == ("double", "double", "single", "single")
    assert [station.loop for station in line.stations] == [
        "none",
        "shared",
        "separate",
        "shared",
        "none",
    ]
    assert [train.share for train in line.classes] == approx([0.2, 0.3, 0.5])
    assert line.classes[2].run_down == approx([0, 7.35, 8.4, 6.3])
    assert (line.day_min, line.limits.max_wait, line.classes[1].dwell[2]) == (1140, 9, 0.5)
