"""Small timetables that were once judged wrongly. Each folder's `expect.txt` says why."""

import subprocess
import sys

import pytest

from tests.support import ROOT

FAULTS = ROOT / "tests" / "faults" / "check"
EXPECTED = {
    "avoidable-conflict": [],
    "baseline-line": ["error opposing s1 s2", "warning occupancy"],
    "baseline-worse": ["error opposing s1 s2"],
    "certain-conflict": ["error opposing s2 s1"],
    "closure-of-a-stretch": ["error closure s2"],
    "closure-standing-train": [],
    "gate-in-the-report": [],
    "headway-of-a-stretch": ["error headway s1 s2"],
    "long-wait": [],
    "loop-too-short": ["error sidings s1 s2"],
    "named-platform": ["error platforms s1 s2"],
    "number-used-again": [],
    "overtaking-at-a-crossing-loop": [],
    "passing-train": ["error sidings s1 s2 f1 f2"],
    "reoccupation": ["error sidings s1 s2"],
    "repeating-train": ["error headway s1 (09:00) s2"],
    "running-days": [],
    "terminus": [
        "error platforms s1 s2 s3",
        "error platforms s1 s2 s3 s4",
        "error platforms s1 s2 s3 s4 s5",
        "warning balance",
    ],
    "tolerance": ["error run-time f1"],
    "turning-within-the-line": ["error sidings s1 f1"],
    "waits-at": ["warning waits-at s f"],
}


@pytest.mark.parametrize("name", sorted(folder.name for folder in FAULTS.iterdir()))
def test_a_fault_gives_its_right_result(railcap, monkeypatch, name):
    monkeypatch.chdir(FAULTS / name)
    expect = (FAULTS / name / "expect.txt").read_text(encoding="utf-8")
    outcome = railcap(*expect.splitlines()[0].split()[2:], "--format", "json")
    found = [" ".join([f["severity"], f["rule"], *f["trains"]]) for f in outcome.json["findings"]]
    assert found == EXPECTED[name]
    assert outcome.code == ("Exit 1" in expect)
    assert outcome.json["passed"] == (outcome.code == 0)


@pytest.mark.parametrize(
    ("name", "loads"),
    [("passing-train", False), ("certain-conflict", False), ("avoidable-conflict", True)],
)
def test_the_solver_is_loaded_only_for_a_conflict_in_doubt(name, loads):
    files = [str(FAULTS / name / file) for file in ("line.yaml", "timetable.csv")]
    program = (
        f"import sys; from railcap_cli.commands.app import run; run({['check', *files]}); "
        "print('railcap_cli.planning.filling' in sys.modules or 'highspy' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True).stdout
    assert printed.split()[-1] == str(loads).encode()
