"""A command that knows a timetable names the peak hour that `check` finds in it."""

import re

import pytest

from tests.support import SAMPLES

VALLEY, BRANCH = SAMPLES / "valley.yaml", SAMPLES / "branch.yaml"
SOUND, CLASH = SAMPLES / "valley-timetable.csv", SAMPLES / "valley-clash.csv"


def peak_of(run):
    return re.search(
        r"Peak hour (?:in the built day, )?(.*? ceiling of \d+%)", " ".join(run.out.split())
    )[1]


@pytest.mark.parametrize(
    "words",
    [
        ("repair", VALLEY, CLASH),
        ("repair", VALLEY, CLASH, "--period", 120),
        ("plan", BRANCH, "--every", "local=40"),
        ("spacing", BRANCH, "--every", "local=60"),
        ("simulate", VALLEY, "--days", 1),
        ("capacity", BRANCH, "--prove"),
    ],
    ids=["repair", "repair a period", "plan", "spacing", "simulate", "capacity"],
)
def test_a_built_timetable_has_the_peak_hour_of_its_file(railcap, tmp_path, words):
    built = railcap(*words, "--out", tmp_path / "built.csv")
    period = words[-2:] if "--period" in words else ()
    assert peak_of(built) == peak_of(railcap("check", words[1], tmp_path / "built.csv", *period))


def test_an_incident_names_the_peak_hour_of_the_plan(railcap):
    incident = railcap("punctuality", VALLEY, SOUND, "--late", "1=10")
    assert peak_of(incident) == peak_of(railcap("check", VALLEY, SOUND))
    said = " ".join(incident.out.split())
    assert "1 other train: 101 runs up to 9 min 58 s late, and arrives 9 min 58 s late" in said
