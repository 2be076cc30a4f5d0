"""A repair: what it costs, and each change."""

from dataclasses import asdict

from railcap_cli.checking.finding import ERROR
from railcap_cli.render.findings import plural
from railcap_cli.render.graph import TrainGraph
from railcap_cli.render.occupancy import peak_hour
from railcap_cli.render.view import Column, Table, Text, View, numeric
from railcap_cli.studies.retiming.changes import duration
from railcap_cli.studies.retiming.repair import Repair

_FIELDS = "train", "change_s", "lateness_s", "message"


def repair_view(result: Repair) -> View:
    records = [asdict(change) for change in result.changes]
    data = {
        "line": result.line.name,
        "timetable": result.given.source,
        "minimise": result.brief.minimise,
        "feasible": result.feasible,
        "proved": result.proved,
        f"{result.brief.minimise}_s": result.cost_s,
        "bound_s": result.bound_s,
        "changes": records,
        "errors_before": _errors(result),
        "warnings_after": len(result.left) if result.feasible else None,
        "filled_times": result.filled,
        "obstacle": asdict(result.unmet[0]) if result.unmet else None,
        "without_keep_s": result.without_keeping_s,
    }
    blocks: list[Table | Text] = [*_changes(result), *_in_the_way(result), *_notes(result)]
    warnings = *result.line.warnings, *result.given.warnings
    title = f"{result.line.name}: {result.given.source}"
    answer = _answer(result)
    if busiest := result.busiest():
        answer.append(peak_hour(result.line, busiest))
    return View(title, answer, blocks, data, records, warnings, _FIELDS)


def repair_graph(result: Repair, window_min: tuple[float, float] | None = None) -> TrainGraph:
    """The changed trains over their old paths; or with no repair, the conflicts."""
    if result.after is None:
        return TrainGraph(result.before, result.found, window_min)
    changed = [change.train for change in result.changes]
    return TrainGraph(result.after, (), window_min, changed, "Retimed", result.before)


def repair_failures(result: Repair) -> list[str]:
    return [] if result.feasible else [f"{result.given.source}: {_verdict(result)}"]


def off_the_grid(left_out: int) -> list[str]:
    """The note on missing times that `--round` leaves as they came."""
    times = plural(left_out, "missing time")
    return [f"The grid of --round has no room for {times}, left out as before."] if left_out else []


def _errors(result: Repair) -> int:
    return sum(finding.severity == ERROR for finding in result.found)


def _verdict(result: Repair) -> str:
    return "no repair exists" if result.is_impossible else "no repair was found"


def _answer(result: Repair) -> list[tuple[str, str]]:
    if result.cost_s is None:
        return [("Repair", _verdict(result)), ("Instead", _instead(result))]
    if not result.changes:
        return [
            ("Repair", f"none is needed: no errors in {plural(len(result.given.names), 'train')}")
        ]
    trains = f"{len(result.changes):,} of {plural(len(result.given.names), 'train')}"
    cleared = f", which clears {plural(_errors(result), 'error')}" if _errors(result) else ""
    standing = "proved the least" if result.proved else "not proved the least"
    if result.bound_s and not result.proved:
        standing += f", which is {duration(result.bound_s)} or more"
    return [
        ("Repair", f"retime {trains}{cleared}"),
        (result.brief.minimise.capitalize(), f"{duration(result.cost_s)} in all; {standing}"),
    ]


def _instead(result: Repair) -> str:
    if result.without_keeping_s is not None:
        cost = duration(result.without_keeping_s)
        return f"without --keep, {cost} of {result.brief.minimise} clears every conflict"
    if result.unmet:
        return f"take out one of {', '.join(result.unmet[0].trains)}, or change the line with --set"
    return "try --effort thorough, or repair a part of the day at a time"


def _changes(result: Repair) -> list[Table]:
    if not result.changes:
        return []
    is_lateness = result.brief.minimise == "lateness"
    costs = [each.lateness_s if is_lateness else each.change_s for each in result.changes]
    rows = [[f"{cost:,}", each.message] for cost, each in zip(costs, result.changes, strict=True)]
    columns = [*numeric("Seconds"), Column("What changes")]
    return [Table("Changes", columns, rows, importance=costs)]


def _in_the_way(result: Repair) -> list[Table]:
    rows = [[each.where, each.message] for each in result.unmet]
    return [Table("In the way", [Column("Where"), Column("Conflict")], rows)] if rows else []


def _notes(result: Repair) -> list[Text]:
    notes = []
    if result.feasible and result.filled:
        notes.append(f"Filling in {plural(result.filled, 'missing time')} counts as no change.")
    notes += off_the_grid(result.left_out)
    if result.left:
        more = "" if result.brief.strict else " --strict clears those that are conflicts."
        notes.append(f"`check` still gives {plural(len(result.left), 'warning')}.{more}")
    if result.rests_on_turns and not result.proved:
        notes.append("Not every way of turning the trains at a terminus was tried.")
    elif result.feasible and not result.proved:
        notes.append("--effort thorough may find a smaller repair, or prove this one.")
    return [Text("Notes", notes)] if notes else []
