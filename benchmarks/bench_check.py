from benchmarks.long_timetables import timetable_on_even_line
from benchmarks.measure import RAILCAP, Figure, best_time, costs, ratio
from railcap_cli.line.reader import read_line
from railcap_cli.studies.check import Policy, study_check
from railcap_cli.timetable.sheets.reader import read_timetable


def figures(scratch):
    for kind, stations, gap_s in (("clean", 125, 210), ("conflicting", 20, 17)):
        files = [timetable_on_even_line(scratch, n, stations, gap_s) for n in (100_000, 10_000, 10)]
        line, paths = files[0][0], [path for _, path in files]
        exits = (0,) if kind == "clean" else (0, 1)
        large, small = costs(*([*RAILCAP, "check", line, path] for path in paths[::2]), exits=exits)
        yield ratio(f"check, {kind}: 100,000 rows / 10", large.seconds, small.seconds, 4)
        yield Figure(f"check, {kind}: memory for 100,000 rows", large.megabytes, 300, "MB")

        def check(path, line=line):
            read = read_line(line)
            return study_check(read, read_timetable(path, read), policy=Policy())

        times = [best_time(lambda path=path: check(path)) for path in paths[:2]]
        yield ratio(f"check, {kind}: computing for 100,000 rows / 10,000", *times, 12)
