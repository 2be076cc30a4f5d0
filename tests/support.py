"""Paths and small helpers that tests share."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_lines"
DOCS = ROOT / "docs"
REAL_TIMETABLES = Path(os.environ.get("RAILCAP_TIMETABLES", ROOT.parent / "shared" / "timetables"))
DISPATCHING = REAL_TIMETABLES.parent / "dispatching"


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def real_timetable(name):
    """A public timetable that is not ours to ship. The test skips where it is absent."""
    path = REAL_TIMETABLES / name
    if not path.exists():
        pytest.skip(f"{name} is not shipped; set RAILCAP_TIMETABLES to a folder that holds it")
    return path
