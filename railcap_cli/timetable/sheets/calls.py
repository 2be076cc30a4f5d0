"""A timetable's calls as text, one entry a train and station, whichever layout they came from."""

import re
from dataclasses import dataclass, field

from railcap_cli.errors import Problem
from railcap_cli.text import folded
from railcap_cli.timetable.sheets.grid import NumberCell

_HEADINGS = {
    "train": "train trains trainno trainnumber trainid trainname number no nr id trip tripid "
    "service 列車 列車番号 列番",
    "class": "class trainclass type traintype category kind 種別 列車種別",
    "station": "station stations stationname stop stopname location 駅 駅名",
    "arrival": "arrival arrivaltime arrive arrives arr a an 着 到着 着時刻 到着時刻",
    "departure": "departure departuretime depart departs dep d ab 発 出発 発車 発時刻 出発時刻",
    "time": "time 時刻",
    "distance": "km kms kilometres kilometers miles distance キロ 営業キロ",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}


def role_of(heading: str) -> str | None:
    """Which of the columns above a heading names."""
    return _ROLES.get(re.sub(r"\(.*\)$|[\W_]", "", folded(heading[:60])))


def time_text(cell: str) -> str:
    """A spreadsheet's 6.1 was typed as 6.10, and its 5 as 0005."""
    if isinstance(cell, NumberCell):
        if re.fullmatch(r"\d+\.\d", cell):
            return f"{cell}0"
        if cell.isdigit() and len(cell) < 3:
            return cell.zfill(4)
    return cell


@dataclass
class Calls:
    """Parallel lists, with the faults found so far."""

    train: list[str] = field(default_factory=list)
    train_class: list[str] = field(default_factory=list)
    station: list[str] = field(default_factory=list)
    arrival: list[str] = field(default_factory=list)
    departure: list[str] = field(default_factory=list)
    line: list[int] = field(default_factory=list)
    source: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def skip(self, source: str, line: int, cells: list[str]) -> None:
        """Say that a row was passed over."""
        text = " ".join(cell.strip() for cell in cells if cell.strip())
        self.warnings.append(f"{source}:{line}: skipped a row that holds no times: {text[:60]}")
