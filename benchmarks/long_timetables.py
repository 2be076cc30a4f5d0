"""Large timetables and feeds, for timing."""

import json
import zipfile

from benchmarks.long_lines import saved
from railcap_cli.timetable.model import clock
from tests.lines import uniform

TRIPS, STOPS = 200, 25


def timetable_on_even_line(folder, rows, stations, gap_s):
    """Save a line of equal sections and a fully timed day on it, and return their paths."""
    line = json.dumps(uniform([2], [100], sections=stations - 1, loop="none"))
    day = _timetable(rows, stations, gap_s)
    return saved(folder, f"{stations}.yaml", line), saved(folder, f"{stations}-{rows}.csv", day)


def feed_of(folder, routes):
    """Save a feed of 5,000 stop times a route, and return the arguments that import one route."""
    path = folder / f"feed-{routes}.zip"
    _write_feed(path, routes)
    return path, "--from", "Stop 7-0", "--to", f"Stop 7-{STOPS - 1}"


def _timetable(rows, stations, gap_s):
    """Trains of one speed, every other one up, each direction at `gap_s`."""
    lines = ["train,class,station,arrival,departure"]
    for train in range(max(rows // stations, 1)):
        for step in range(min(stations, rows)):
            time = train // 2 * gap_s + 150 * step
            station = stations - 1 - step if train % 2 else step
            lines.append(f"{train},c0,S{station},{clock(time)},{clock(time + 30)}")
    return "\n".join(lines)


def _write_feed(path, routes):
    """Every trip runs on the day, and each route's trips are spread all through the file."""
    trips = [(route, trip) for trip in range(TRIPS) for route in range(routes)]
    times = [clock(18_000 + 30 * step, wrap=False) for step in range(3000)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        stops = (
            f"s{r}-{s},Stop {r}-{s},{40 + s / 50},{r / 50}\n"
            for r in range(routes)
            for s in range(STOPS)
        )
        archive.writestr("stops.txt", "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(stops))
        archive.writestr(
            "routes.txt", "route_id,route_type\n" + "".join(f"r{r},2\n" for r in range(routes))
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
