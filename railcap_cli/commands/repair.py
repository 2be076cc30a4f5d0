"""`railcap repair`."""

from typing import Annotated, Any, cast

import typer

from railcap_cli.commands import options, output, retiming, searching
from railcap_cli.commands.plotting import save_plot
from railcap_cli.commands.saving import save_timetable
from railcap_cli.errors import quoted
from railcap_cli.line.fields import minutes
from railcap_cli.render.repair import repair_failures, repair_graph, repair_view
from railcap_cli.studies.retiming.repair import AIMS, Aim, Brief, study_repair
from railcap_cli.timetable.sheets.reader import read_timetable


def _train_and_delay(text: object) -> tuple[str, int]:
    name, equals, delay = str(text).replace("＝", "=").rpartition("=")
    if not equals:
        raise ValueError(f"{quoted(text)} has no delay. Write TRAIN=MIN, such as 101=5.")
    return name.strip(), retiming.seconds(minutes(delay))


Minimise = Annotated[str, options.choice("--minimise", AIMS, "AIM", "What to keep least")]
Keep = Annotated[
    list[str] | None,
    typer.Option("--keep", metavar="TRAIN_OR_CLASS", help="Do not move it. Repeatable."),
]
Late = Annotated[
    list[Any] | None,
    options.parsed("--late", _train_and_delay, "TRAIN=MIN", "Start a train late. Repeatable."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Clear conflicts that are warnings too.")]


def repair(
    path: options.LineFile,
    timetable: options.TimetableFile,
    minimise: Minimise = "change",
    keep: Keep = None,
    late: Late = None,
    strict: Strict = False,
    grid: retiming.Round = None,
    tolerance: options.Tolerance = 0,
    period: options.Period = None,
    effort: searching.SearchEffort = "normal",
    time_limit: searching.TimeLimit = None,
    out: searching.Out = None,
    force: searching.Force = False,
    plot: options.Plot = None,
    window: options.Window = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
) -> None:
    """Find the least change that clears a timetable's conflicts.

    With --minimise lateness, no train runs early and the lateness at destinations is least. It
    exits 1 if it has no repair.

    \b
    Example:
      railcap repair line.yaml timetable.csv --keep express --out repaired.csv
    """
    inputs = [path, timetable]
    retiming.check_files(inputs, out, force, plot)
    terms = retiming.terms_of(tolerance, period, grid)
    brief = Brief(cast(Aim, minimise), keep or (), late or (), strict, terms)
    line = options.load_line(path, settings)
    given = read_timetable(timetable, line)
    with searching.searching(effort, time_limit) as budget:
        result = study_repair(line, given, brief, budget)
    output.emit(repair_view(result), output_format)
    if out is not None and result.timetable:
        save_timetable(out, result.timetable, line, inputs, force=force)
    save_plot(plot, inputs, "diagram", repair_graph(result, window))
    output.enforce(repair_failures(result))
