"""What `check` makes of a built timetable, once it has been written and read again."""

import tempfile
from pathlib import Path

from railcap_cli.render.timetable import render_timetable
from railcap_cli.studies.check import Policy, study_check
from railcap_cli.timetable.sheets.reader import read_timetable

_NOT_OF_TRAINS = ("capacity", "occupancy")


def findings(line, timetable):
    """Its errors and warnings, but for those that say only that the line is busy."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.csv")
        path.write_text(render_timetable(timetable, line), encoding="utf-8")
        result = study_check(line, read_timetable(str(path), line), policy=Policy())
    return [each.message for each in result.findings if each.rule not in _NOT_OF_TRAINS]
