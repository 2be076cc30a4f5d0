from benchmarks.long_lines import saved
from benchmarks.measure import RAILCAP, Figure, best_time, costs, ratio
from railcap_cli.line.reader import read_line
from railcap_cli.line.writer import dump
from railcap_cli.studies.check import Policy, study_check
from railcap_cli.timetable.model import clock
from railcap_cli.timetable.sheets.reader import read_timetable
from tests.lines import uniform


def timetable(rows, stations, gap_s):
    """Trains of one speed, every other one up, each direction at `gap_s`."""
    lines = ["train,class,station,arrival,departure"]
    for train in range(max(rows // stations, 1)):
        for step in range(min(stations, rows)):
            time = train // 2 * gap_s + 150 * step
            station = stations - 1 - step if train % 2 else step
            lines.append(f"{train},c0,S{station},{clock(time)},{clock(time + 30)}")
    return "\n".join(lines)


def figures(scratch):
    for kind, stations, gap_s in (("clean", 125, 210), ("conflicting", 20, 17)):
        line = saved(
            scratch, "line.yaml", dump(uniform([2], [100], sections=stations - 1, loop="none"))
        )
        paths = [
            saved(scratch, f"{n}.csv", timetable(n, stations, gap_s)) for n in (100_000, 10_000, 10)
        ]
        exits = (0,) if kind == "clean" else (0, 1)
        large, small = costs(*([*RAILCAP, "check", line, path] for path in paths[::2]), exits=exits)
        yield ratio(f"check, {kind}: 100,000 rows / 10", large.seconds, small.seconds, 4)
        yield Figure(f"check, {kind}: memory for 100,000 rows", large.megabytes, 300, "MB")

        def check(path, line=line):
            read = read_line(line)
            return study_check(read, read_timetable(path, read), policy=Policy())

        times = [best_time(lambda path=path: check(path)) for path in paths[:2]]
        yield ratio(f"check, {kind}: computing for 100,000 rows / 10,000", *times, 12)
