import pytest

from railcap_cli.errors import InputError
from railcap_cli.line.reader import parse_line
from railcap_cli.text import decode
from railcap_cli.timetable.sheets.trips import read_trips

LINE = """\
track: single
trains: [{{name: local, per_day: 10}}]
stations: [{{name: {}}}, {{name: {}, run: 5}}]
"""
TIMETABLE = "train,station,arrival,departure\n1,{},,6:00\n1,{},6:05,\n"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Łódź Poznań"),
        ("cp1250", "Břeclav Přerov"),
        ("cp1250", "Győr Hódmezővásárhely"),
        ("cp1254", "İzmir Eskişehir"),
        ("cp1257", "Šiauliai Klaipėda"),
        ("cp1251", "МОСКВА ТВЕРЬ"),
        ("cp1251", "Київ Львів"),
        ("koi8-r", "Москва Тверь"),
        ("cp1253", "Αθήνα Λάρισα"),
        ("big5", "臺北 板橋"),
        ("gbk", "广州东 樟木头"),
        ("euc-kr", "서울 부산"),
        ("euc-jp", "東京 品川"),
    ],
)
def test_a_guessed_code_page_is_read_and_named(railcap, save, encoding, names):
    path = save(LINE.format(*names.split()).encode(encoding))
    data = railcap("capacity", path, "--format", "json").json
    assert data["binding"]["where"] == names.replace(" ", " - ")
    assert any("--encoding" in warning for warning in data["warnings"])


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("cp1252", "Zürich, Köln"), ("cp1252", "Århus – Køge"), ("cp932", "黒磯, 白坂")],
)
def test_the_usual_code_pages_need_no_warning(encoding, text):
    warnings = []
    assert (decode(text.encode(encoding), "f", warnings.append), warnings) == (text, [])


def test_western_text_with_odd_signs_still_opens():
    assert decode("a÷b, c¤d, e¶f".encode("cp1252"), "f") == "a÷b, c¤d, e¶f"


@pytest.mark.parametrize("encoding", ["cp1257", "iso8859-13", "cp775"])
def test_the_encoding_can_be_named_beside_a_file_in_utf_8(railcap, save, encoding):
    line = save(LINE.format("Rīga", "Ogre").encode(encoding))
    timetable = save(TIMETABLE.format("Rīga", "Ogre"), "t.csv")
    result = railcap("check", line, timetable, "--encoding", encoding.upper())
    assert (result.code, result.err) == (0, "")
    assert "Rīga - Ogre" in result.out


def test_the_lines_names_settle_a_timetables_code_page(railcap, save):
    timetable = save(TIMETABLE.format("Rīga", "Ogre").encode("cp1257"), "t.csv")
    result = railcap("check", save(LINE.format("Rīga", "Ogre")), timetable)
    assert (result.code, result.err) == (0, "")


@pytest.mark.parametrize("name", ["klingon", "rot13", "unicode_escape", "ascii"])
def test_an_encoding_that_does_not_fit_is_refused(railcap, save, name):
    path = save(LINE.format("Rīga", "Ogre").encode("cp1257"))
    assert railcap("capacity", path, "--encoding", name).code == 2


@pytest.mark.parametrize("text", ["Zürich", "Łódź", "Москва", "黒磯", "서울"])
def test_utf_8_with_a_stray_byte_is_not_read_as_something_else(text):
    with pytest.raises(InputError, match="f:2: the file is not in UTF-8"):
        decode(f"{text}\n".encode() + b"caf\xe9\n", "f")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("9.000;1,5", [9000, 1.5]),
        ("9.000;1.5", [9, 1.5]),
        ("9 000;1.234.567", [9000, 1_234_567]),
        ("9'000;1.200,5", [9000, 1200.5]),
        ("9.000;800", None),
        ("9,000;800", None),
    ],
)
def test_thousands_in_a_table_of_trips(save, cells, expected):
    there, back = cells.split(";")
    path = str(save(f"from;A;B\nA;0;{there}\nB;{back};0\n", "trips.csv"))
    line = parse_line(LINE.format("A", "B"))
    if expected is None:
        with pytest.raises(InputError, match=r"trips.csv:2: .* is ambiguous"):
            read_trips(line, path)
    else:
        assert read_trips(line, path)[[0, 1], [1, 0]].tolist() == expected
