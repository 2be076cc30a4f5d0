import io
import random
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from railcap_cli.line.reader import parse_line
from railcap_cli.render.timetable import render_timetable, timetable_file
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.sheets.reader import read_timetable
from tests.timetable.workbooks import workbook

LINE = parse_line("""
track: double
trains: [{name: local, per_day: 1, dwell: 30s}, {name: express, per_day: 1}]
stations: [{name: Ash}, {name: Birch, run: 5}, {name: Cedar, run: 5}, {name: Elm, run: 5}]
""")
LONG = """\
Winter timetable
Train;Type;Days;Station;Arr;Dep;Platform;Driver
101;local;Mo-Fr;Ash;;6:00;1;Ann
101;local;;Birch;|;|;;through
101;local;;Elm;6:20;;2;
# late trains
2;express;Sat,Sun;Elm;;23:55;;Bo
2;express;;Ash;0:10;;;
"""
REPEATING = """\
train,class,station,arrival,departure,every,until,note
s,local,Ash,,08:00,30,09:00,a
s,local,Elm,08:20,,,,b
"""
PRINTED = """\
Winter,,,
km,station,101,2
,class,local,express
,days,Mon-Fri,
,set,A,B
0,Ash,6:00,7:20
4,Birch arr,6:06,|
,Birch dep,6:07,|
,platform,2,
9,Elm,6:20,7:00
"""
SHUTTLE = """\
train,class,days,station,arrival,departure,every,until
s,local,Fri,Ash,,23:00,30,23:30
s,,,Cedar,23:12,23:20,,
s,,,Ash,23:32,,,
"""
AGAIN = """\
train,class,station,arrival,departure
s,local,Ash,,08:00
s,local,Birch,08:06,
s,local,Cedar,,10:15
s,local,Elm,10:21,
"""
DATED = """\
train,class,station,arrival,departure
1,local,Ash,,2026-03-04 23:50
1,local,Elm,2026-03-05 00:10,
1,local,Ash,,2026-03-05 23:50
1,local,Elm,2026-03-06 00:10,
2,local,Elm,,2026-03-08 00:01
2,local,Ash,2026-03-08 00:21,
"""
TWO_ROWS = "train,class,station,arrival,departure\n" + "".join(
    f"1,local,{row}\n" for row in ("Ash,,0:02", "Birch,0:08,", "Birch,,0:09", "Elm,0:20,")
)


@pytest.fixture
def read(save):
    return lambda content: read_timetable(save(content, "t"), LINE)


def moved(timetable, train, seconds):
    shift = seconds * (timetable.train == train)
    return replace(
        timetable, arrival=timetable.arrival + shift, departure=timetable.departure + shift
    )


def fully_timed(timetable, train):
    """The timetable with a train's untimed stations timed, evenly between the others."""
    own = timetable.only([train])
    step = np.sign(own.station[-1] - own.station[0])
    stations = np.arange(own.station[0], own.station[-1] + step, step)
    before = np.searchsorted(own.station * step, stations * step, side="right") - 1
    is_new = own.station[before] != stations
    time = own.departure[before] + 60 * np.abs(stations - own.station[before])
    copy = own.picked(np.array([0]), before, np.zeros(len(before), dtype=int))
    timed = replace(
        copy,
        station=stations,
        arrival=np.where(is_new, time, copy.arrival),
        departure=time,
        platform=np.where(is_new, "", copy.platform),
    )
    return timetable.only(np.arange(len(timetable.names)) != train).joined(timed)


def runs(timetable):
    """Each run in a week, whatever it is called and whichever day it is counted from."""
    found = []
    for train in range(len(timetable.names)):
        own = timetable.only([train])
        days = [own.date[0]] if own.date[0] else [d for d in range(7) if own.days[0] >> d & 1]
        for day in days:
            times = np.nan_to_num([own.arrival, own.departure], nan=0.5) + day * 86_400
            times = times if own.date[0] else times % (7 * 86_400)
            found.append((times.tolist(), own.station.tolist(), own.platform.tolist()))
    return sorted(found)


def test_an_unchanged_file_is_written_as_it_was(read):
    file = timetable_file("out.csv", read(LONG.replace("\n", "\r\n")), LINE)
    assert (file.content.decode(), file.notes) == (LONG.replace("\n", "\r\n"), ())


def test_only_the_times_that_moved_are_written_again(read):
    file = timetable_file("out.csv", moved(read(LONG), 1, 600), LINE)
    assert file.content.decode() == LONG.replace("23:55", "24:05").replace("0:10", "24:20")


def test_a_train_moved_to_before_midnight_runs_the_day_before(read):
    early = read("train,class,days,station,departure\n1,local,Mon,Ash,0:05\n1,,,Elm,0:25\n")
    assert render_timetable(moved(early, 0, -600), LINE).splitlines()[1:] == [
        "1,local,Sun,Ash,23:55,",
        "1,,Sun,Elm,,24:15",
    ]


def test_a_newly_timed_station_takes_its_marked_row_or_a_new_one(read):
    rows = render_timetable(fully_timed(read(LONG), 0), LINE).splitlines()
    assert rows[3:5] == [
        "101,local,Mo-Fr,Birch,06:01,06:01,,through",
        "101,local,Mo-Fr,Cedar,06:02,06:02,,",
    ]


def test_a_new_train_is_added_with_the_columns_that_it_needs(read):
    times = np.array([36_000.0, 37_230])
    calls = np.array([0, 0]), np.array([3, 0]), times, times, np.zeros(2, bool), np.zeros(2, int)
    platforms = np.array(["3", ""], dtype=object)
    extra = Timetable("", ("=X1",), np.array([1]), *calls, days=np.array([96]), platform=platforms)
    timetable = read(REPEATING).joined(extra)
    text = render_timetable(timetable, LINE)
    assert text.splitlines() == [
        "train,class,station,arrival,departure,every,until,note,days,platform",
        "s,local,Ash,,08:00,30,09:00,a,,",
        "s,local,Elm,08:20,,,,b,,",
        '\'=X1,express,Elm,,10:00,,,,"Sat,Sun",3',
        '\'=X1,express,Ash,10:20:30,,,,,"Sat,Sun",',
    ]
    assert read(text).names == timetable.names


def test_a_repeating_train_is_written_out_when_one_run_moves(read):
    assert render_timetable(moved(read(REPEATING), 1, 60), LINE).splitlines()[1:] == [
        "s,local,Ash,,08:00,,,a",
        "s,local,Elm,08:20,,,,b",
        "s (08:30),local,Ash,,08:31,,,a",
        "s (08:30),local,Elm,08:51,,,,b",
        "s (09:00),local,Ash,,09:00,,,a",
        "s (09:00),local,Elm,09:20,,,,b",
    ]


def test_a_printed_table_keeps_its_other_rows_as_columns_and_names_what_is_left(read):
    file = timetable_file("out.csv", read(PRINTED), LINE)
    assert file.content.decode().splitlines()[:3] == [
        "train,class,station,arrival,departure,days,platform,set,km",
        "101,local,Ash,,6:00,Mon-Fri,,A,0",
        "101,local,Birch,6:06,6:07,Mon-Fri,2,A,4",
    ]
    assert "as one table" in file.notes[0]
    assert file.notes[1].endswith("t:1")


def test_a_workbook_is_written_as_a_workbook_of_text(read):
    down, up = ([row.split(",") for row in text.splitlines()] for text in (REPEATING, AGAIN))
    down[1][-1] = "'=1+1"
    timetable = read(workbook({"Weekdays": down, "Sunday": up, "About": [["By Ann"]]}))
    file = timetable_file("out.xlsx", timetable, LINE)
    assert runs(read(file.content)) == runs(timetable)
    assert "the sheet 'About'" in file.notes[-1]
    sheet = openpyxl.load_workbook(io.BytesIO(file.content)).active
    assert {cell.data_type for row in sheet for cell in row if cell.value} == {"s"}


def test_a_stop_that_is_left_out_stays_marked_as_passed(read):
    timetable = read(TWO_ROWS.replace("0:08,\n1,local,Birch,,0:09", ",(0:08)"))
    assert read(render_timetable(replace(timetable, file=None), LINE)).passes.tolist()[1]


@pytest.mark.parametrize(
    "content", [LONG, REPEATING, PRINTED, SHUTTLE, AGAIN, DATED, TWO_ROWS], ids=range(7)
)
def test_whatever_is_changed_reads_back_the_same(read, content):
    rng, original = random.Random(1), read(content)
    for _ in range(12):
        timetable = original
        for _ in range(2):
            train = rng.randrange(len(timetable.names))
            if rng.random() < 0.3:
                timetable = fully_timed(timetable, train)
            else:
                timetable = moved(timetable, train, rng.choice([-3600, -200, 45, 900, 3600]))
        if len(timetable.names) > 1 and rng.random() < 0.2:
            timetable = timetable.only(np.arange(1, len(timetable.names)))
        for source in (timetable, replace(timetable, file=None)):
            assert runs(read(render_timetable(source, LINE))) == runs(timetable)
