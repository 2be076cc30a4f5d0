from xml.etree import ElementTree

import pytest

from tests.support import SAMPLES

LINE, GOOD, BAD = (
    SAMPLES / name for name in ("valley.yaml", "valley-timetable.csv", "valley-clash.csv")
)


@pytest.mark.parametrize(
    ("timetable", "options", "code"),
    [
        (GOOD, ["--strict"], 0),
        (BAD, [], 1),
        (BAD, ["--ignore", "headway"], 0),
        (BAD, ["--ignore", "headway", "--strict"], 0),
        (BAD, ["--tolerance", "60s"], 0),
        (BAD, ["--baseline", BAD, "--strict"], 0),
        (BAD, ["--baseline", GOOD], 1),
        (GOOD, ["--max-occupancy", "25%"], 1),
        (GOOD, ["--ignore", "hedway"], 2),
        ("missing.csv", [], 2),
    ],
)
def test_exit_codes(railcap, timetable, options, code):
    assert railcap("check", LINE, timetable, *options).code == code


def test_json(railcap):
    data = railcap(
        "check", LINE, "-", "--baseline", GOOD, "--format", "json", stdin=BAD.read_bytes()
    ).json
    expected = {
        "rule": "headway",
        "severity": "error",
        "trains": ["1", "101"],
        "where": "Birch",
        "time": "06:13:00",
    }
    assert expected.items() <= data["findings"][0].items()
    assert {"from": "Ash", "to": "Birch", "direction": "down", "peak_change": 0}.items() <= data[
        "occupancy"
    ][0].items()


def test_junit(railcap):
    for timetable, options, failures in ((GOOD, [], 0), (BAD, [], 1), (BAD, ["--strict"], 1)):
        root = ElementTree.fromstring(
            railcap("check", LINE, timetable, "--format", "junit", *options).out
        )
        assert len(root.findall(".//failure")) == int(root.get("failures")) == failures


def test_a_trains_name_cannot_forge_an_annotation(railcap, save):
    timetable = save(
        BAD.read_text().replace("\n101,", '\n"%0A\n::stop-commands::<x>\x1b",'), "a,b.csv"
    )
    lines = railcap("check", LINE, timetable, "--format", "github").out.splitlines()
    assert [line.split()[0] for line in lines] == ["::error", "railcap"]
    assert "a%2Cb.csv,line=4," in lines[0]
    assert "%250A" in lines[0]
    assert (
        ElementTree.fromstring(railcap("check", LINE, timetable, "--format", "junit").out)
        is not None
    )
    table = railcap("check", LINE, timetable).out
    assert not any(line.lstrip().startswith("::") for line in table.splitlines())
