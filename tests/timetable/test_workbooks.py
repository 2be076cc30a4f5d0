"""What a workbook can hide from a reader."""

import datetime
import re

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from railcap_cli.errors import InputError
from railcap_cli.line.reader import parse_line
from railcap_cli.timetable.sheets.reader import read_timetable
from railcap_cli.timetable.sheets.trips import read_trips
from tests.timetable.workbooks import edited, workbook

LINE = parse_line("""
track: double
trains: [{name: local, per_day: 1}]
stations: [{name: A}, {name: B, run: 5}, {name: C, run: 5}]
""")
HEADER = ["train", "station", "arrival", "departure"]


@pytest.fixture
def read(save):
    return lambda content: read_timetable(save(content, "t.xlsx"), LINE)


def long(cell, *more):
    return [HEADER, [1, "A", None, "6:00"], [1, "B", "6:05", cell, *more], [1, "C", "6:14"]]


def unaddressed(xml):
    return re.sub(r' r="[A-Z]*\d+"', "", xml)


def prefixed(xml):
    return re.sub(r"<(/?)(?=[a-z])", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


@pytest.mark.parametrize("edit", [str, unaddressed, prefixed])
@pytest.mark.parametrize(
    ("cell", "words"),
    [("#REF!", "holds #REF!"), ("#N/A", "holds #N/A"), ("=C3+0.01", "holds a formula with no")],
)
def test_a_lost_value_is_refused_by_its_cell(read, edit, cell, words):
    rows = [[value or "" for value in row] for row in long(cell)]
    rows[1][2] = "-"
    with pytest.raises(InputError, match=f"t.xlsx:3: cell D3 {words}"):
        read(edited(workbook({"S": rows}), edit))


def test_a_lost_value_in_the_printed_layout_or_in_trips(read, save):
    with pytest.raises(InputError, match="cell B3 holds #REF!"):
        read(workbook({"S": [["train", 1], ["A", "6:00"], ["B", "#REF!"], ["C", "6:14"]]}))
    trips = workbook({"S": [[0, 1, "#DIV/0!"], [1, 0, 1], [1, 1, 0]]})
    with pytest.raises(InputError, match="cell C1 holds #DIV/0!"):
        read_trips(LINE, str(save(trips, "trips.xlsx")))


def test_formulas_that_were_never_worked_out_may_be_stored_as_zero(read):
    zeros = edited(workbook({"S": long("=C3")}), lambda xml: re.sub("<v ?/>", "<v>0</v>", xml))
    with pytest.raises(InputError, match="cell D3 holds a formula"):
        read(zeros)


@pytest.mark.parametrize(("stored", "departure_s"), [("6:09", 22_140), ("", None)])
def test_a_formula_with_a_stored_value_is_read(read, stored, departure_s):
    def store(xml):
        return re.sub("<v ?/>", f"<v>{stored}</v>", xml.replace('r="D3"', 'r="D3" t="str"'))

    departure = read(edited(workbook({"S": long("=E3")}), store)).departure[1]
    assert departure == departure_s if departure_s else departure != departure


def test_a_lost_value_in_an_unused_column_is_only_a_warning(read):
    rows = long("6:09", "#REF!")
    rows[0] = [*HEADER, "note"]
    assert any("cell E3" in warning for warning in read(workbook({"S": rows})).warnings)


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, [1, "A", None, "6:00"], [1, "B", "6:06"], ["Total", None, "=COUNTA(C2:C3)"]],
        [["train", 1], ["A", "6:00"], ["B", "6:06"], ["Total", "=COUNTA(B2:B3)"]],
    ],
    ids=["long", "printed"],
)
def test_a_lost_total_below_the_table_is_only_a_warning(read, rows):
    timetable = read(workbook({"S": rows}))
    assert timetable.names == ("1",)
    assert any("4 holds a formula" in warning for warning in timetable.warnings)


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, [1, "A", None, "6:00"], [1, "B", "6:06"], ["#REF!"] * 3],
        [["train", 1], ["A", "6:00"], ["B", "6:06"], ["C", "#REF!"]],
        [["train", 1], ["A", "6:00"], ["B", "6:06"], ["#REF!", "#REF!"]],
    ],
)
def test_a_lost_last_call_is_refused(read, rows):
    with pytest.raises(InputError, match="4 holds #REF!"):
        read(workbook({"S": rows}))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_skipped_and_named(read, state):
    old = [HEADER, [9, "A", None, "6:01"], [9, "B", "6:06"]]
    book = workbook(
        {"New": long(None), "Old": old}, lambda b: setattr(b["Old"], "sheet_state", state)
    )
    timetable = read(book)
    assert timetable.names == ("1",)
    assert "skipped the hidden sheet 'Old'" in timetable.warnings[0]


@pytest.mark.parametrize(
    ("leaves", "arrives", "is_1904", "arrival_s"),
    [
        (datetime.datetime(2026, 3, 4, 23, 50), datetime.datetime(2026, 3, 5), False, 86_400),
        (datetime.time(23, 50), datetime.datetime(1904, 1, 2), True, 86_400),
        (datetime.time(23, 50), datetime.datetime(1900, 1, 1), False, 86_400),
        (datetime.datetime(1900, 1, 1, 1), datetime.timedelta(hours=26), False, 93_600),
    ],
)
def test_cells_at_and_past_midnight(read, leaves, arrives, is_1904, arrival_s):
    rows = [HEADER, [1, "A", None, leaves], [1, "C", arrives]]
    change = (lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)) if is_1904 else repr
    assert read(workbook({"S": rows}, change)).arrival[-1] == arrival_s


def test_a_time_that_the_spreadsheet_made_into_a_date_is_not_midnight(read):
    with pytest.raises(InputError, match=r"t\.xlsx:3: a date stands here"):
        read(workbook({"S": long(datetime.date(2026, 9, 6))}))


def test_the_limit_on_rows_holds_for_workbooks(read):
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read(workbook({"S": long(None)}, lambda book: book["S"].cell(1_000_001, 1, "x")))
