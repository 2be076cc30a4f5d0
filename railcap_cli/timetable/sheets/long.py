"""The long layout: a row for each train at each station."""

import re
from itertools import compress

from railcap_cli.errors import Problem, nearest, quoted
from railcap_cli.timetable.sheets.calls import Calls, role_of, time_text
from railcap_cli.timetable.sheets.grid import Sheet

_COLUMNS = ("train", "class", "station", "arrival", "departure")
HEADER = ",".join(_COLUMNS)
_SEARCHED_ROWS = 100


def find_header(sheet: Sheet) -> int | None:
    """The row that names three or more of the columns, a time among them."""
    for index, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        roles = {role_of(cell) for cell in row[:200] if len(cell.strip()) > 1 or not cell.isascii()}
        if len(roles - {None}) >= 3 and roles & {"arrival", "departure", "time"}:
            return index
    return None


def read_long(sheet: Sheet, header: int, calls: Calls) -> None:
    titles = sheet.rows[header]
    columns = _columns(titles, sheet, header, calls)
    if columns is None:
        return
    rows, lines = sheet.rows[header + 1 :], sheet.lines[header + 1 :]
    station, width = columns["station"], len(titles)
    for row, line in zip(sheet.rows[:header], sheet.lines, strict=False):
        if sum(map(bool, row)) > 3 and any(re.search(r"\d:\d\d", cell) for cell in row):
            calls.problems.append(
                Problem(
                    "this row of times is above the header", "Move it below.", sheet.source, line
                )
            )
    keep = [True] * len(rows)
    for index, row in enumerate(rows):
        if len(row) != width or not row[station].strip() or row[station] == titles[station]:
            keep[index] = _mend(row, titles, columns, sheet.source, lines[index], calls)
    rows = list(compress(rows, keep))
    cells = {role: [row[column] for row in rows] for role, column in columns.items()}
    blank = [""] * len(rows)
    calls.train += _filled_down(cells["train"])
    calls.train_class += cells.get("class", blank)
    calls.station += cells["station"]
    for role, times in (("arrival", calls.arrival), ("departure", calls.departure)):
        times += map(time_text, cells.get(role, blank))
    calls.line += compress(lines, keep)
    calls.source += [sheet.source] * len(rows)


def _columns(titles: list[str], sheet: Sheet, header: int, calls: Calls) -> dict[str, int] | None:
    """Each column's position. The heading that is exactly ours wins over another word for it."""
    found: dict[str, list[int]] = {}
    for position, title in enumerate(titles):
        found.setdefault(role_of(title) or "", []).append(position)
    if "departure" not in found and "time" in found:
        found["departure"] = found["time"]
    faults, columns = [], {}
    for role in _COLUMNS:
        exact = [i for i in found.get(role, []) if titles[i].strip().lower() == role]
        positions = exact or found.get(role, [])
        slip = nearest(role, (titles[i] for i in found.get("", [])))
        if len(positions) > 1:
            faults.append((f"two columns could be '{role}'", "Remove or rename one."))
        elif positions:
            columns[role] = positions[0]
        elif slip is not None:
            faults.append((f"unknown column {quoted(slip)}", f"Did you mean '{role}'?"))
        elif role in ("train", "station"):
            faults.append((f"there is no column '{role}'", f"The header is {HEADER}."))
    calls.problems += (Problem(*fault, sheet.source, sheet.lines[header]) for fault in faults)
    return None if faults else columns


def _mend(
    row: list[str], titles: list[str], columns: dict[str, int], source: str, line: int, calls: Calls
) -> bool:
    """Pad an odd row if it is a call, and say whether it is."""
    filled = [cell for cell in row if cell.strip()]
    if not filled or [cell.strip() for cell in filled] == [t.strip() for t in titles if t.strip()]:
        return False
    if any(cell.strip() for cell in row[len(titles) :]):
        cause = f"this row has {len(row)} cells, and the header {len(titles)}"
        calls.problems.append(
            Problem(cause, "Quote any cell that holds the separator.", source, line)
        )
        return False
    row += [""] * (len(titles) - len(row))
    is_text = len(filled) == 1 and not re.search(r"\d[:.]\d\d", filled[0])
    if not row[columns["station"]].strip() and (is_text or filled[0].lstrip().startswith("#")):
        calls.skip(source, line, row)
        return False
    return True


def _filled_down(names: list[str]) -> list[str]:
    """A blank cell, as under a merged one, repeats the one above."""
    if not all(names):
        for index in range(1, len(names)):
            names[index] = names[index] or names[index - 1]
    return names
