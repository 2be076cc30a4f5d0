"""The extra trains that fit, and what stops one more."""

from dataclasses import asdict
from typing import Any

from railcap_cli.checking.finding import ERROR, Finding
from railcap_cli.line.model import DIRECTIONS
from railcap_cli.render.findings import plural
from railcap_cli.render.graph import TrainGraph
from railcap_cli.render.occupancy import peak_hour
from railcap_cli.render.repair import off_the_grid
from railcap_cli.render.view import Column, Table, Text, View, fixed, numeric
from railcap_cli.studies.retiming.fit import Fit
from railcap_cli.studies.retiming.new_trains import NewTrain
from railcap_cli.timetable.days import EVERY_DAY, days_text
from railcap_cli.timetable.model import clock

_FIELDS = "train", "direction", "departure", "arrival", "wait_min"
_FINDING_KEYS = "rule", "severity", "trains", "where", "time_s", "message"


def fit_view(result: Fit) -> View:
    records = [_record(train) for train in result.trains]
    obstacles = [asdict(obstacle) for obstacle in result.obstacles]
    data = {
        "line": result.line.name,
        "timetable": result.given.source,
        "class": result.class_name,
        "days": days_text(result.days),
        "asked": result.wanted.count,
        "feasible": result.feasible,
        "proved": result.proved,
        "added": len(result.trains),
        "added_bound": result.bound,
        "wait_proved": result.has_least_wait,
        "paths": records,
        "obstacle": min(obstacles, key=lambda each: each["short_s"], default=None),
        "obstacles": obstacles,
        "conflicts": [{key: getattr(e, key) for key in _FINDING_KEYS} for e in _errors(result)],
        "filled_times": result.filled,
    }
    blocks: list[Table | Text] = [*_paths(result), *_conflicts(result), *_notes(result)]
    warnings = [*result.line.warnings, *result.given.warnings]
    if errors := _errors(result):
        warnings.append(f"{result.given.source} has {plural(len(errors), 'error')} of its own")
    title = f"{result.line.name}: {result.given.source}"
    return View(title, _answer(result), blocks, data, records, warnings, _FIELDS)


def fit_graph(result: Fit, window_min: tuple[float, float] | None = None) -> TrainGraph:
    added = [train.name for train in result.trains]
    return TrainGraph(result.timed(), _errors(result), window_min, added, "Added")


def fit_failures(result: Fit) -> list[str]:
    if result.wanted.count is None or result.feasible:
        return []
    room = "there is room" if result.proved else "room was found"
    return [f"--count {result.wanted.count}: {room} for {_trains(result)}"]


def _record(train: NewTrain) -> dict[str, Any]:
    times = clock(train.departure_s), clock(train.arrival_s)
    return dict(zip(_FIELDS, (train.name, train.direction, *times, train.wait_s / 60), strict=True))


def _errors(result: Fit) -> list[Finding]:
    return [finding for finding in result.found if finding.severity == ERROR]


def _trains(result: Fit) -> str:
    return plural(len(result.trains), f"more {result.class_name} train")


def _answer(result: Fit) -> list[tuple[str, str]]:
    wanted, trains = result.wanted, result.trains
    text = _trains(result)
    if wanted.direction:
        text += f" {wanted.direction}"
    elif trains:
        counts = (sum(train.direction == way for train in trains) for way in DIRECTIONS)
        text += " ({} down, {} up)".format(*counts)
    if wanted.between_s:
        text += ", leaving {}-{}".format(*(clock(time)[:5] for time in wanted.between_s))
    if result.days != EVERY_DAY:
        text += f", on {days_text(result.days)}"
    if len(trains) == wanted.count:
        text += "; as asked"
    else:
        text += "; proved the most" if result.proved else f"; at most {result.bound:,} could fit"
    answer = [("Room", text)]
    if waited := sum(train.wait_s for train in trains):
        standing = "the least" if result.has_least_wait else "not proved the least"
        answer.append(("Wait", f"{waited / len(trains) / 60:.1f} min a train; {standing}"))
    if trains:
        label, words = peak_hour(result.line, result.busiest())
        answer.append((label, f"with them, {words}"))
    return answer + [(f"Next {each.direction}", each.message) for each in result.obstacles]


def _paths(result: Fit) -> list[Table]:
    rows = [
        [
            train.name,
            train.direction,
            clock(train.departure_s),
            clock(train.arrival_s),
            fixed(train.wait_s / 60),
            ", ".join(f"{station} {fixed(held / 60)}" for station, held in train.waits),
        ]
        for train in result.trains
    ]
    columns = [Column("Train"), Column("Direction"), *numeric("Leaves", "Arrives", "Wait min")]
    if any(train.waits for train in result.trains):
        columns.append(Column("Held at, min"))
    return [Table("Paths", columns, [row[: len(columns)] for row in rows])] if rows else []


def _conflicts(result: Fit) -> list[Table]:
    rows = [[error.rule, error.where, error.message] for error in _errors(result)]
    columns = [Column("Rule"), Column("Where"), Column("What happens")]
    note = "`railcap repair` clears them."
    return [Table("Conflicts there already", columns, rows, note=note, most=5)] if rows else []


def _notes(result: Fit) -> list[Text]:
    notes = []
    if result.filled:
        note = f"{plural(result.filled, 'missing time')} had to be filled in first."
        notes.append(note if result.proved else f"{note} The bound holds whatever they are.")
    notes += off_the_grid(result.left_out)
    if result.trains and not result.wanted.between_s and result.line.operating_hours < 24:
        notes.append("Paths are sought at all hours but the line's `closures`. See --between.")
    if result.strands_sets:
        notes.append("They do not pair off, so sets are left at a terminus or missing from one.")
    directions = {train.direction for train in result.trains}
    if result.wanted.direction is None and len(directions) == 1 and len(result.trains) > 2:
        notes.append("The most fit if all run one way. --direction asks for the other.")
    return [Text("Notes", notes)] if notes else []
