import sys
import zipfile

from benchmarks.measure import RAILCAP, Figure, costs, ratio
from railcap_cli.timetable.model import clock

ROUTES, TRIPS, STOPS = 1000, 200, 25
BARE_PASS = """
import csv, io, sys, zipfile
with zipfile.ZipFile(sys.argv[1]).open("stop_times.txt") as file:
    for row in csv.reader(io.TextIOWrapper(file, "utf-8", newline="")):
        pass
"""


def write_feed(path):
    """Five million stop times, all running on the day, the corridor's spread all through them."""
    trips = [(route, trip) for trip in range(TRIPS) for route in range(ROUTES)]
    times = [clock(18_000 + 30 * step, wrap=False) for step in range(3000)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        stops = (
            f"s{r}-{s},Stop {r}-{s},{40 + s / 50},{r / 50}\n"
            for r in range(ROUTES)
            for s in range(STOPS)
        )
        archive.writestr("stops.txt", "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(stops))
        archive.writestr(
            "routes.txt", "route_id,route_type\n" + "".join(f"r{r},2\n" for r in range(ROUTES))
        )
        archive.writestr(
            "trips.txt",
            "route_id,service_id,trip_id\n" + "".join(f"r{r},day,t{r}-{t}\n" for r, t in trips),
        )
        archive.writestr("calendar_dates.txt", "service_id,date,exception_type\nday,20260304,1\n")
        with archive.open("stop_times.txt", "w", force_zip64=True) as file:
            file.write(b"trip_id,arrival_time,departure_time,stop_id,stop_sequence\n")
            for route, trip in trips:
                start, order = trip // 2 * 20, range(STOPS)[:: -1 if trip % 2 else 1]
                rows = (
                    f"t{route}-{trip},{times[start + 5 * n]},"
                    f"{times[start + 5 * n + 1]},s{route}-{stop},{n}\n"
                    for n, stop in enumerate(order)
                )
                file.write("".join(rows).encode())


def figures(scratch):
    feed = scratch / "feed.zip"
    write_feed(feed)
    ends = "--from", "Stop 7-0", "--to", f"Stop 7-{STOPS - 1}"
    command = [*RAILCAP, "import", feed, *ends, "--out", scratch, "--force"]
    ours, bare = costs(command, [sys.executable, "-c", BARE_PASS, feed], repeats=3)
    yield ratio(
        "import: five million stop times / a bare csv.reader pass", ours.seconds, bare.seconds, 2
    )
    yield Figure("import: memory", ours.megabytes, 400, "MB")
