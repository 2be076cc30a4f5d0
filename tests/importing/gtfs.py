"""Small GTFS feeds, made to order."""

import io
import zipfile

STATIONS = ["Ash", "Birch", "Cedar", "Damson", "Elm"]


def clock(minutes):
    return (
        ""
        if minutes is None
        else f"{int(minutes // 60)}:{int(minutes % 60):02}:{round(minutes % 1 * 60):02}"
    )


def calls(start, up=False, run=6, skip=(), waits=None):
    """(station, arrival, departure) for a train that stands half a minute at each stop."""
    found, time = [], start
    for position, name in enumerate(STATIONS[::-1] if up else STATIONS):
        time += run * bool(position)
        if name not in skip:
            stay = (waits or {}).get(name, 0.5) * (0 < position < len(STATIONS) - 1)
            found.append((name, time, time + stay))
            time += stay
    return found


def tables(trips, metres=5200):
    """A feed on which each station is a parent with a platform for each direction."""
    stops = ["stop_id,stop_name,stop_lat,stop_lon,parent_station"]
    for index, name in enumerate(STATIONS):
        stops.append(f"{name[0]},{name},{50 + 0.045 * index},8,")
        stops += [f"{name[0]}{way},{name} {way},{50 + 0.045 * index},8,{name[0]}" for way in (1, 2)]
    times = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled"]
    for trip, stopping in trips.items():
        first = STATIONS.index(stopping[0][0])
        way = 1 + (first > STATIONS.index(stopping[-1][0]))
        for order, (name, came, left) in enumerate(stopping):
            along = abs(STATIONS.index(name) - first) * metres if metres else ""
            times.append(f"{trip},{clock(came)},{clock(left)},{name[0]}{way},{order * 10},{along}")
    return {
        "stops.txt": stops,
        "routes.txt": ["route_id,route_short_name,route_type", "r,R1,106", "b,Bus,3"],
        "trips.txt": ["route_id,service_id,trip_id", *(f"r,week,{trip}" for trip in trips)],
        "stop_times.txt": times,
        "calendar.txt": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "week,1,1,1,1,1,0,0,20260302,20260331",
        ],
    }


def zipped(feed, folder="", encoding="utf-8", newline="\n"):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, rows in feed.items():
            archive.writestr(folder + name, (newline.join(rows) + newline).encode(encoding))
    return out.getvalue()


def single_track_day():
    """A train each way every half hour, crossing at Cedar."""
    starts = range(360, 1320, 30)
    waits = {"Cedar": 2}
    return {
        f"{way}{start}": calls(start, way == "u", waits=waits) for way in "du" for start in starts
    }


def double_track_day():
    """Locals at uneven gaps, and every hour an express that overtakes one at Cedar."""
    trips = {f"u{start}": calls(start, up=True) for start in range(361, 1380, 17)}
    for hour in range(360, 1500, 60):
        trips[f"l{hour}"] = calls(hour, waits={"Cedar": 7})
        trips[f"m{hour}"] = calls(hour + 29)
        trips[f"x{hour}"] = calls(hour + 8, run=4, skip=STATIONS[1:4])
    return trips


def plain_tables(trips, posts):
    """A feed with one stop for each station, placed at its kilometre post."""
    stops = [f"{name},{name},{50 + km / 111.195:.6f},8" for name, km in posts.items()]
    times = [
        f"{trip},{clock(came)},{clock(left)},{name},{order}"
        for trip, stopping in trips.items()
        for order, (name, came, left) in enumerate(stopping)
    ]
    return tables({}) | {
        "stops.txt": ["stop_id,stop_name,stop_lat,stop_lon", *stops],
        "trips.txt": ["route_id,service_id,trip_id", *(f"r,week,{trip}" for trip in trips)],
        "stop_times.txt": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *times],
    }
