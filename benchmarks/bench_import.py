import sys

from benchmarks.long_timetables import feed_of
from benchmarks.measure import RAILCAP, Figure, costs, ratio

BARE_PASS = """
import csv, io, sys, zipfile
with zipfile.ZipFile(sys.argv[1]).open("stop_times.txt") as file:
    for row in csv.reader(io.TextIOWrapper(file, "utf-8", newline="")):
        pass
"""


def figures(scratch):
    feed, *ends = feed_of(scratch, routes=1000)
    command = [*RAILCAP, "import", feed, *ends, "--out", scratch, "--force"]
    ours, bare = costs(command, [sys.executable, "-c", BARE_PASS, feed], repeats=3)
    yield ratio(
        "import: five million stop times / a bare csv.reader pass", ours.seconds, bare.seconds, 2
    )
    yield Figure("import: memory", ours.megabytes, 400, "MB")
