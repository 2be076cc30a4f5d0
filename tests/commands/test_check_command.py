import csv
import io
from xml.etree import ElementTree

import pytest

from tests.support import SAMPLES
from tests.timetable.workbooks import workbook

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


ALL_DAY = """\
train,class,station,arrival,departure,every,until
a,local,Ash,,8:00,30,20:00
a,local,Birch,8:10,,,
b,local,Ash,,9:01,60,18:01
b,local,Birch,9:11,,,
"""


def test_a_cause_that_repeats_is_one_row_of_the_table_and_many_in_json(railcap, save):
    path = save(ALL_DAY, "t.csv")
    table = railcap("check", LINE, path, "--format", "markdown").out
    [row] = [row for row in table.splitlines() if "**headway**" in row]
    assert "File row" in table
    assert "**10**" in row
    assert "every 60 min until 18:01" in row
    findings = railcap("check", LINE, path, "--format", "json").json["findings"]
    assert sum(finding["rule"] == "headway" for finding in findings) == 10


@pytest.mark.parametrize(("hour", "trains"), [("8", 2), ("09:00-10:00", 3), ("3:30", 0)])
def test_occupancy_for_a_chosen_hour_in_csv(railcap, save, hour, trains):
    out = railcap("check", LINE, save(ALL_DAY, "t.csv"), "--hour", hour, "--format", "csv").out
    rows = [row for row in csv.DictReader(io.StringIO(out)) if row["severity"] == "info"]
    assert rows[0]["where"] == "Ash - Birch"
    assert float(rows[0]["hour"]) == pytest.approx(trains * 3 / 60)


def test_a_standard_hour_repeats(railcap, save):
    rows = ["train,class,station,arrival,departure"]
    rows += ["a,local,Ash,,0:00", "a,local,Birch,0:10,", "b,local,Ash,,0:59", "b,local,Birch,1:09,"]
    path = save("\n".join(rows), "t.csv")
    assert railcap("check", LINE, path).code == 0
    assert railcap("check", LINE, path, "--period", 60).code == 1


def test_the_baseline_is_judged_on_its_own_line(railcap, save):
    stricter = save(LINE.read_text().replace("headway: 3", "headway: 9"))
    assert railcap("check", stricter, GOOD, "--baseline", GOOD).code == 0
    assert railcap("check", stricter, GOOD, "--baseline", GOOD, "--baseline-line", LINE).code == 1
    assert railcap("check", stricter, GOOD, "--baseline-line", LINE).code == 1


def test_a_finding_in_a_workbook_names_its_sheet(railcap, save):
    rows = [row.split(",") for row in BAD.read_text().splitlines()]
    path = save(workbook({"About": [["x"]], "Winter": rows}), "t.xlsx")
    assert railcap("check", LINE, path, "--format", "json").json["findings"][0]["sheet"] == "Winter"
    assert "Winter" in railcap("check", LINE, path).out
    assert "::Sheet 'Winter': " in railcap("check", LINE, path, "--format", "github").out


def test_a_warning_about_the_file_fails_nothing(railcap, save):
    path = save(GOOD.read_text().replace("departure", "departure,driver"), "t.csv")
    result = railcap("check", LINE, path, "--strict")
    assert result.code == 0
    assert "the column 'driver' is not used" in result.err


def test_a_failed_check_names_the_repair_only_where_trains_clash(railcap, save):
    path = save(BAD.read_text(), "my plan.csv")
    hint = f"railcap repair {LINE} '{path}' --set headway=4 --out 'my plan-repaired.csv'"
    assert hint in railcap("check", LINE, path, "--set", "headway=4").err
    assert "repair" not in railcap("check", LINE, GOOD, "--max-occupancy", "1%").err
