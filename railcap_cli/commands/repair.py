"""`railcap repair`."""

from typing import Annotated

import typer

from railcap_cli.api import arguments
from railcap_cli.api import retiming as api
from railcap_cli.commands import options, output, retiming, searching
from railcap_cli.commands.plotting import plot_result
from railcap_cli.commands.saving import save_timetable
from railcap_cli.render.repair import repair_failures
from railcap_cli.studies.retiming.repair import AIMS

Minimise = Annotated[str, options.choice("--minimise", AIMS, "AIM", "What to keep least")]
Keep = Annotated[
    list[str] | None,
    typer.Option("--keep", metavar="TRAIN_OR_CLASS", help="Do not move it. Repeatable."),
]
Late = Annotated[
    list[str] | None,
    options.checked(
        "--late", arguments.train_and_delay, "TRAIN=MIN", "Start a train late. Repeatable."
    ),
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
    out: options.Out = None,
    force: options.Force = False,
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
    line = options.load_line(path, settings)
    with searching.status() as progress:
        result = api.repair(
            line,
            timetable,
            minimise=minimise,
            keep=keep,
            late=late,
            strict=strict,
            round=grid,
            tolerance=tolerance,
            period=period,
            effort=effort,
            time_limit=time_limit,
            progress=progress,
        )
    output.emit(result.view, output_format)
    if out is not None and result.timetable:
        save_timetable(out, result.timetable, line, inputs, force=force)
    plot_result(plot, inputs, result, window)
    output.enforce(repair_failures(result.study))
