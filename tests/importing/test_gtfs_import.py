import csv
import random
import shlex
import zipfile

import pytest
from pytest import approx

from railcap_cli.line.reader import read_line
from tests.importing import gtfs


def errors(railcap, files):
    findings = railcap("check", *files, "--format", "json").json["findings"]
    return [finding for finding in findings if finding["severity"] == "error"]


def test_a_single_track_line(railcap, run_import, files):
    data = run_import(gtfs.tables(gtfs.single_track_day())).json
    assert (data["stations"], data["trains"]) == (5, {"down": 32, "up": 32})
    line = read_line(files[0])
    assert (set(line.tracks), line.pattern) == ({"single"}, "regular")
    assert [station.loop for station in line.stations] == [
        "none",
        "none",
        "crossing",
        "none",
        "none",
    ]
    assert (line.classes[0].run_down, line.classes[0].dwell) == ((6,) * 4, (0, 0.5, 2, 0.5, 0))
    assert (line.stations[-1].km, line.operating_hours) == (20.8, 16)
    assert "32 crossings seen" in files[0].read_text()
    assert "busiest weekday was taken: Monday 2026-03-02" in data["notes"][0]
    assert "may be understated" in data["notes"][-1]
    assert railcap("check", *files, "--ignore", "occupancy", "--strict").code == 0


def test_a_double_track_line_with_an_express(railcap, run_import, files):
    run_import(gtfs.tables(gtfs.double_track_day()))
    line = read_line(files[0])
    assert set(line.tracks) == {"double"}
    assert [(c.name, len(c.stops)) for c in line.classes] == [("express", 2), ("local", 5)]
    assert [station.loop for station in line.stations] == ["none", "none", "down", "none", "none"]
    assert "24:08:00" in files[1].read_text()
    assert errors(railcap, files) == []


def test_a_feed_whose_arrivals_only_repeat_its_departures(railcap, run_import, files):
    trips = {}
    for start in range(360, 1320, 30):
        trips[f"d{start}"] = gtfs.calls(start, waits={"Cedar": 4})
        trips[f"u{start}"] = gtfs.calls(start + 2, up=True)
    run_import(
        gtfs.tables({name: [(s, left, left) for s, _, left in c] for name, c in trips.items()})
    )
    line = read_line(files[0])
    assert (set(line.tracks), line.stations[2].loop) == ({"single"}, "crossing")
    assert errors(railcap, files) == []


@pytest.mark.parametrize("metres", [5200, 5.2, 5.2 / 1.609344, 5200 / 0.3048])
def test_distances_in_any_unit(run_import, files, metres):
    run_import(gtfs.tables(gtfs.single_track_day(), metres))
    assert read_line(files[0]).stations[-1].km == 20.8


@pytest.mark.parametrize("metres", [None, 77])
def test_distances_from_the_map(run_import, files, metres):
    run_import(gtfs.tables(gtfs.single_track_day(), metres))
    assert read_line(files[0]).stations[-1].km == approx(20.02, abs=0.02)


def quoted(rows):
    return [",".join(f'"{cell}"' for cell in row.split(",")) for row in rows]


def shuffled(rows):
    return [rows[0], *random.Random(1).sample(rows[1:], len(rows) - 1)]


@pytest.mark.parametrize(
    ("change", "packing"),
    [
        (list, {"folder": "gtfs 2026/feed/"}),
        (list, {"encoding": "utf-8-sig", "newline": "\r\n"}),
        (list, {"encoding": "utf-16"}),
        (quoted, {}),
        (lambda rows: [row.replace(",", ", ") for row in rows], {}),
        (lambda rows: ["", rows[0].upper(), "", *rows[1:], ""], {}),
        (lambda rows: [f"{rows[0]},note", *(f'{row},"a, ""b""\nc"' for row in rows[1:])], {}),
        (lambda rows: [*rows, *rows[1:]], {}),
        (lambda rows: shuffled(rows) if "stop_sequence" in rows[0] else rows, {}),
    ],
)
def test_feeds_as_they_are_really_packed(run_import, files, change, packing):
    feed = gtfs.tables(gtfs.single_track_day())
    run_import(feed)
    clean = [path.read_text() for path in files]
    assert (
        run_import(gtfs.zipped({name: change(rows) for name, rows in feed.items()}, **packing)).code
        == 0
    )
    assert [path.read_text() for path in files] == clean


def test_a_folder(railcap, save, tmp_path):
    zipfile.ZipFile(
        save(gtfs.zipped(gtfs.tables(gtfs.single_track_day()), "inner/"), "f.zip")
    ).extractall(tmp_path / "f")
    result = railcap(
        "import", tmp_path / "f", "--from", "elm", "--to", "A1", "--out", tmp_path / "out"
    )
    assert (result.code, read_line(tmp_path / "out/line.yaml").name) == (0, "Elm to Ash")


def test_calendar_exceptions_frequencies_and_buses(run_import):
    feed = gtfs.tables(
        {
            "d": gtfs.calls(0),
            "u": gtfs.calls(0, up=True),
            "extra": gtfs.calls(700),
            "bus": gtfs.calls(800),
        }
    )
    feed["trips.txt"][3:] = ["r,fair,extra", "b,week,bus"]
    feed["frequencies.txt"] = ["trip_id,start_time,end_time,headway_secs", "d,6:00:00,8:00:00,1800"]
    feed["calendar_dates.txt"] = [
        "service_id,date,exception_type",
        "fair,20260311,1",
        "week,20260312,2",
    ]
    busiest = run_import(feed).json
    assert (busiest["service"], busiest["trains"]) == ("Wednesday 2026-03-11", {"down": 5, "up": 1})
    usual = run_import(feed, "--date", "20260310").json
    assert usual["trains"]["down"] == 4
    assert usual["left_out"] == {"are not rail": 1, "do not run that day": 1}
    assert run_import(feed, "--route", "bus").json["trains"] == {"down": 1, "up": 0}
    cancelled = run_import(feed, "--date", "2026-03-12")
    assert (cancelled.code, "try --date 2026-03-11" in cancelled.err) == (2, True)


def test_a_blank_weekday_is_named(run_import):
    feed = gtfs.tables({"d": gtfs.calls(400), "u": gtfs.calls(400, up=True)})
    feed["calendar.txt"][1] = "week,,1,1,1,1,0,0,20260302,20260331"
    result = run_import(feed).json
    assert result["service"] == "Tuesday 2026-03-03"
    assert any("leaves some weekdays blank" in warning for warning in result["warnings"])


def test_station_order_comes_from_all_the_trips(railcap, run_import, files):
    trips = {
        "a": gtfs.calls(400, skip=["Birch", "Cedar"]),
        "b": gtfs.calls(500, skip=["Birch", "Damson"]),
        "c": gtfs.calls(600, up=True)[2:],
        "d": [
            (name, None, None) if name == "Cedar" else (name, *times)
            for name, *times in gtfs.calls(700, skip=["Birch"])
        ],
    }
    run_import(gtfs.tables(trips))
    assert list(read_line(files[0]).station_names.names) == gtfs.STATIONS
    assert ",Cedar,,\n" in files[1].read_text()
    assert errors(railcap, files) == []


def without(table):
    return {
        name: rows for name, rows in gtfs.tables(gtfs.single_track_day()).items() if name != table
    }


def changed(table, old, new):
    feed = without("")
    return feed | {table: [row.replace(old, new) for row in feed[table]]}


@pytest.mark.parametrize(
    ("feed", "ends", "message"),
    [
        (gtfs.zipped(without(""))[:-200], ("Ash", "Elm"), "damaged"),
        (b"<html>Not found</html>", ("Ash", "Elm"), "damaged"),
        (without("trips.txt"), ("Ash", "Elm"), "no table trips.txt"),
        (without("stop_times.txt"), ("Ash", "Elm"), "no table stop_times.txt"),
        (without("calendar.txt"), ("Ash", "Elm"), "neither calendar.txt"),
        (without("") | {"stops.txt": [" " * 30_000_000]}, ("Ash", "Elm"), "past the limit"),
        (
            changed("stop_times.txt", "6:06:00", "6:6x"),
            ("Ash", "Elm"),
            "stop_times.txt:3: '6:6x' is not a time",
        ),
        (
            changed("stop_times.txt", "stop_sequence", "seq"),
            ("Ash", "Elm"),
            "no column stop_sequence",
        ),
        (
            changed("calendar.txt", "20260331", "31/3"),
            ("Ash", "Elm"),
            "calendar.txt:2: '31/3' is not a date",
        ),
        (without(""), ("Oak", "Elm"), "The candidates are Ash, Birch, Cedar, Damson, Elm"),
        (
            changed("stops.txt", "Birch", "Ash"),
            ("Ash", "Elm"),
            "Give one of Ash (id A), Ash (id B)",
        ),
        (
            without("") | {"stops.txt": ["stop_id,stop_name", "Z,Ash"]},
            ("Ash", "Elm"),
            "no stop_id of stop_times.txt is in stops.txt",
        ),
    ],
    ids=range(12),
)
def test_bad_feeds_write_nothing(run_import, tmp_path, feed, ends, message):
    result = run_import(feed, ends=ends)
    assert result.code == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()


def test_rows_of_unknown_trips_are_counted(run_import):
    result = run_import(changed("stop_times.txt", "d360,6:00", "D360,6:00"))
    assert "not in trips.txt: 1. The first is 'D360', line 2." in result.out
    assert "not in trips.txt" not in run_import(without("")).out


def test_frequencies_of_unknown_trips_are_named(run_import):
    rows = ["trip_id,start_time,end_time,headway_secs", "lost,6:00:00,8:00:00,600"]
    assert "not in trips.txt: lost." in run_import(without("") | {"frequencies.txt": rows}).out


def test_a_short_row_is_read_as_far_as_it_goes(run_import, files):
    feed = without("")
    run_import(feed)
    clean = files[1].read_text()
    feed["stop_times.txt"].insert(9, " ")
    feed["trips.txt"].insert(3, ",")
    assert (run_import(feed).code, files[1].read_text()) == (0, clean)


def test_a_typeset_minus_in_coordinates(run_import, files):
    assert run_import(changed("stops.txt", ",8,", ",\N{MINUS SIGN}8,")).code == 0
    assert read_line(files[0]).stations[-1].km == 20.8


def test_unreadable_coordinates_are_named(run_import, files):
    result = run_import(changed("stops.txt", ",8,", ",(8),"))
    assert "in decimal degrees for Ash and 4 more" in result.out
    assert read_line(files[0]).stations[-1].km is None


def test_existing_files_are_kept_unless_forced(railcap, save, tmp_path):
    feed, mine = save(gtfs.zipped(without("")), "feed.zip"), save("mine", "timetable.csv")
    result = railcap("import", feed, "--from", "Ash", "--to", "Elm", "--out", tmp_path)
    assert (result.code, mine.read_text()) == (2, "mine")
    assert not (tmp_path / "line.yaml").exists()


@pytest.mark.parametrize("name", ["No", "010", "=1+1", "a: b #c", "{x}", "4:30", "*"])
def test_odd_station_names_survive_the_round_trip(railcap, run_import, files, name):
    run_import(changed("stops.txt", "Cedar", name))
    assert read_line(files[0]).stations[2].name == name
    assert errors(railcap, files) == []
    assert ",=" not in files[1].read_text()


def test_a_suffix_of_every_station_is_dropped(run_import):
    feed = without("")
    feed["stops.txt"][1:] = [row.replace(",50", " Railway,50") for row in feed["stops.txt"][1:]]
    result = run_import(feed, "--track", "Ash Railway..Birch=double")
    assert (list(result.line.station_names.names), result.line.name) == (
        gtfs.STATIONS,
        "Ash to Elm",
    )
    assert result.tracks[0] == "D"


def test_without_ends_the_routes_are_listed_as_commands(railcap, save, tmp_path, monkeypatch):
    feed = gtfs.tables(gtfs.single_track_day() | {"bus": gtfs.calls(400)[:2]})
    feed["trips.txt"][-1] = "b,week,bus"
    feed["stops.txt"] = [row.replace("Elm", "Elm's End") for row in feed["stops.txt"]]
    monkeypatch.chdir(tmp_path)
    listing = railcap("import", save(gtfs.zipped(feed), "my feed.zip").name)
    [command] = [line for line in listing.err.splitlines() if line.startswith("railcap import")]
    assert (listing.code, "# R1" in listing.err, "Bus" in listing.err) == (2, True, False)
    assert railcap(*shlex.split(command)[1:]).code == 0
    assert read_line(tmp_path / "line" / "line.yaml").name == "Ash to Elm's End"


def test_routes_of_another_mode_are_pointed_out(run_import):
    feed = gtfs.tables(gtfs.double_track_day() | {"tram": gtfs.calls(200)[:3]})
    feed["routes.txt"].append("t,Tram,0")
    feed["trips.txt"][-1] = "t,week,tram"
    [warning] = run_import(feed).json["warnings"]
    assert ("Tram" in warning, "--route r" in warning) == (True, True)
    assert run_import(feed, "--route", "r").json["warnings"] == []


def test_a_whole_week(run_import):
    """Sunday's trains cross at Birch, at times that would meet the weekdays' head on."""
    sunday = {"sd": gtfs.calls(430, waits={"Birch": 3}), "su": gtfs.calls(418, True)}
    feed = gtfs.tables(
        gtfs.single_track_day() | sunday | {"again": gtfs.calls(360, waits={"Cedar": 2})}
    )
    feed["trips.txt"][-3:] = ["r,sun,sd", "r,sun,su", "r,sat,again"]
    feed["calendar.txt"] += ["sat,0,0,0,0,0,1,0,20260302,20260331"]
    feed["calendar.txt"] += ["sun,0,0,0,0,0,0,1,20260302,20260331"]
    result = run_import(feed, "--week", "--date", "2026-03-11")
    days = {row["train"]: row["days"] for row in csv.DictReader(result.timetable.splitlines())}
    assert (days["d360"], days["d390"], days["sd"]) == ("Mon-Sat", "Mon-Fri", "Sun")
    assert result.json["service"] == "the week from Monday 2026-03-09"
    assert (result.json["planned_trains_per_day"], result.json["changes"]) == (32, [])
    assert (result.loops, result.errors) == ({"Birch": "crossing", "Cedar": "crossing"}, [])


@pytest.mark.parametrize("trip", ["x", 'x"y'], ids=["plain", "quote"])
def test_rows_among_those_of_other_trips_are_all_read(run_import, trip):
    """The text of a trip's id may also stand within a cell of two lines."""
    cell = '"' + trip.replace('"', '""') + '"'
    feed = gtfs.tables({"bus": gtfs.calls(300), cell: gtfs.calls(360), "bus2": gtfs.calls(400)})
    feed["trips.txt"] = [row.replace("r,week,bus", "b,week,bus") for row in feed["trips.txt"]]
    feed["stop_times.txt"][0] += ",stop_headsign"
    feed["stop_times.txt"][1] += ',"to\nx"'
    assert run_import(feed, "--track", "double").timetable.count(",local,") == 5
