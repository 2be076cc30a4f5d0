import pytest

from railcap_cli.line.reader import parse_line
from railcap_cli.studies.check import Policy, study_check
from railcap_cli.timetable.sheets.reader import read_timetable

LINE = """
track: double
trains:
  - {name: fast, per_day: 10, stops: [A, D]}
  - {name: slow, per_day: 10}
stations:
  - {name: A}
  - {name: B, run: {fast: 4, slow: 6}}
  - {name: C, run: {fast: 4, slow: 6}}
  - {name: D, run: {fast: 4, slow: 6}}
"""


def as_rows(trains):
    """Each train is as `s1 slow Sat A=8:00 B=8:06-8:07/2`: days and a platform are optional."""
    rows = ["train,class,days,station,arrival,departure,platform"]
    for train in trains:
        name, train_class, *calls = train.split()
        days = "" if "=" in calls[0] else calls.pop(0)
        date, days = (f"{days} ", "") if days[:1].isdigit() else ("", days)
        for call in calls:
            station, _, rest = call.partition("=")
            times, _, platform = rest.partition("/")
            came, dash, left = times.partition("-")
            cells = [time and date + time for time in (came, left if dash else came)]
            rows.append(",".join([name, train_class, f'"{days}"', station, *cells, platform]))
    return "\n".join(rows)


@pytest.fixture
def checked(save):
    """Check some trains on a line of four stations, changed by settings as for `--set`."""

    def run(settings, *trains, old=None, old_settings=None, **policy):
        line = parse_line(LINE, settings.split())
        old_line = None if old_settings is None else parse_line(LINE, old_settings.split())
        timetable = read_timetable(save(as_rows(trains), "new.csv"), line)
        baseline = old and read_timetable(save(as_rows(old), "old.csv"), old_line or line)
        return study_check(
            line, timetable, baseline, policy=Policy(**policy), baseline_line=old_line
        )

    return run
