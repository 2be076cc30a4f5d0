import csv
import io
import os
from xml.etree import ElementTree

import pytest

from railcap_cli.render.ci import CiReport, Remark, render_github, render_summary
from tests.support import SAMPLES
from tests.timetable.workbooks import workbook

LINE, GOOD, BAD = (
    SAMPLES / name for name in ("valley.yaml", "valley-timetable.csv", "valley-clash.csv")
)
HEADER = "train,class,station,arrival,departure\n"


@pytest.fixture(autouse=True)
def summary(tmp_path, monkeypatch):
    path = tmp_path / "summary.md"
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(path))
    return path


def pairs(gaps_s):
    """Each half hour, a train and another that follows it by one of the gaps."""
    rows = []
    for index, gap_s in enumerate(gaps_s):
        for name, start in ((f"a{index}", 1800 * index), (f"b{index}", 1800 * index + gap_s)):
            leaves, arrives = (
                f"{t // 3600}:{t // 60 % 60:02}:{t % 60:02}" for t in (start, start + 600)
            )
            rows += [f"{name},local,Ash,,{leaves}\n", f"{name},local,Birch,{arrives},\n"]
    return HEADER + "".join(rows)


def says_it_failed(railcap, *arguments):
    """By format: the exit code, and whether the report alone shows a failure."""
    out = {
        name: railcap("check", *arguments, "--format", name)
        for name in ("json", "junit", "github", "gitlab")
    }
    suites = ElementTree.fromstring(out["junit"].out)
    shown = {
        "json": not out["json"].json["passed"],
        "junit": int(suites.get("failures")) + int(suites.get("errors")) > 0,
        "github": "::error " in out["github"].out,
        "gitlab": any(issue["severity"] != "minor" for issue in out["gitlab"].json),
    }
    return {name: (out[name].code, shown[name]) for name in out}


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ([LINE, GOOD], 0),
        ([LINE, BAD], 1),
        ([LINE, BAD, "--baseline", BAD], 0),
        ([LINE, GOOD, "--require", 1000], 1),
        ([LINE, GOOD, "--max-utilisation", "1%"], 1),
        ([LINE, GOOD, "--set", "pattern=random", "--set", "limits.max_wait=0.001"], 0),
        ([LINE, GOOD, "--set", "pattern=random", "--set", "limits.max_wait=0.001", "--strict"], 1),
        ([LINE, "missing.csv"], 2),
        ([LINE, GOOD, "--baseline", LINE], 2),
        ([GOOD, GOOD], 2),
        ([LINE, GOOD, "--set", "headway=soon"], 2),
    ],
)
def test_every_format_agrees_with_the_exit_code(railcap, arguments, code):
    assert set(says_it_failed(railcap, *arguments).values()) == {(code, code > 0)}


def test_a_failed_gate_is_named_in_the_table_and_in_json(railcap):
    assert "FAILS: --require is not met" in railcap("check", LINE, GOOD, "--require", 1000).out
    [gate] = railcap("check", LINE, GOOD, "--require", 1000, "--format", "json").json[
        "failed_gates"
    ]
    assert gate["gate"] == "--require"
    assert "1000 are required" in gate["message"]


@pytest.mark.parametrize("is_workbook", [False, True])
def test_a_bad_row_is_reported_on_that_row(railcap, save, tmp_path, monkeypatch, is_workbook):
    text = HEADER + "1,local,Ash,,06:00\n1,local,Elk,06:30,\n"
    rows = [row.split(",") for row in text.splitlines()]
    path = save(workbook({"Down": rows, "Notes": [["x"]]}) if is_workbook else text, "t")
    monkeypatch.chdir(tmp_path)
    github, gitlab, junit, data = (
        railcap("check", LINE, path, "--format", name)
        for name in ("github", "gitlab", "junit", "json")
    )
    assert github.out.startswith("::error file=t,line=3,")
    assert ("[Down]" in github.out) == is_workbook
    assert gitlab.json[0]["location"] == {"path": "t", "lines": {"begin": 3}}
    assert "'Elk'" in ElementTree.fromstring(junit.out).find(".//error").get("message")
    assert [(error["file"], error["line"]) for error in data.json["errors"]] == [(str(path), 3)]


def test_the_worst_is_annotated_first_and_the_summary_has_them_all(railcap, save, summary):
    summary.write_text("An earlier step.\n")
    gaps_s = [170 - index for index in range(13)] + [20]
    out = railcap("check", LINE, save(pairs(gaps_s), "t.csv"), "--format", "github").out
    assert "b13" in out.splitlines()[0]
    assert "See the job summary" in out
    assert summary.read_text().startswith("An earlier step.\n")
    assert summary.read_text().count("| error | headway |") == 14


def test_each_cause_is_annotated_before_any_is_repeated():
    def remark(name, weight, cause, severity="error"):
        return Remark("r", name, name, "t", 2, severity, severity == "error", weight, cause)

    remarks = [remark("w", 99, "z", "warning"), remark("b", 1, "y")]
    remarks += [remark("a", 50, "x"), remark("again", 40, "x")]
    lines = render_github(CiReport("check", "t", "FAILS", remarks)).splitlines()
    assert [line.rpartition("::")[2] for line in lines[:4]] == ["a", "b", "again", "w"]


def test_the_summary_stays_within_what_github_takes():
    markdown = render_summary(CiReport("check", "t", "", [Remark("r", "", "駅" * 500, "t")] * 800))
    assert 500_000 < len(markdown.encode()) < 2**20
    assert "more did not fit" in markdown


def test_fingerprints_differ_and_survive_a_row_added_above(railcap, save):
    def fingerprints(text):
        issues = railcap("check", LINE, save(text, "t.csv"), "--format", "gitlab").json
        return [issue["fingerprint"] for issue in issues]

    before = fingerprints(pairs([60, 60, 60]))
    assert len(set(before)) == 3
    assert fingerprints(f"Winter\n{pairs([60, 60, 60])}") == before


@pytest.mark.parametrize("name", ["##vso[task.debug]x", "###[error]x"])
def test_a_name_is_no_command_in_any_format(railcap, save, name):
    path = save(pairs([60]).replace("b0", name), "t.csv")
    formats = ("table", "json", "csv", "markdown", "junit", "github", "gitlab")
    out = {form: railcap("check", LINE, path, "--format", form) for form in formats}
    for result in out.values():
        assert "##vso[" not in result.out + result.err
        assert "##[" not in result.out + result.err
    assert name in out["json"].json["findings"][0]["trains"]
    assert name in out["gitlab"].json[0]["description"]
    assert name in ElementTree.fromstring(out["junit"].out).find(".//failure").get("message")
    assert next(csv.DictReader(io.StringIO(out["csv"].out)))["rule"] == "headway"


def test_junit_keeps_to_the_published_schema(railcap, save):
    if "RAILCAP_JUNIT_SCHEMA" not in os.environ:
        pytest.skip("set RAILCAP_JUNIT_SCHEMA to junit-10.xsd of Jenkins's xUnit plugin")
    schema = pytest.importorskip("xmlschema").XMLSchema(os.environ["RAILCAP_JUNIT_SCHEMA"])
    noted = save(f"{GOOD.read_text()}A note\n", "t.csv")
    for arguments in ([BAD, "--ignore", "dwell"], [noted, "--require", 1000], [LINE]):
        schema.validate(railcap("check", LINE, *arguments, "--format", "junit").out)
