"""`railcap fit`."""

from typing import Annotated

import typer

from railcap_cli.api import retiming as api
from railcap_cli.commands import options, output, retiming, searching
from railcap_cli.commands.plotting import plot_result
from railcap_cli.commands.saving import save_timetable
from railcap_cli.line import values
from railcap_cli.line.fields import minutes
from railcap_cli.render.fit import fit_failures

Add = Annotated[str, typer.Option("--add", metavar="CLASS", help="The class of the new trains.")]
Between = Annotated[
    str | None, options.checked("--between", values.parse_window, "FROM-TO", "When they may leave.")
]
Way = Annotated[str, options.choice("--direction", api.WAYS, "WAY", "Their direction")]
MaxJourneyWait = Annotated[
    float | None,
    options.parsed(
        "--max-journey-wait", minutes, "DURATION", "The most that each may wait in all."
    ),
]
Count = Annotated[
    int | None,
    options.parsed("--count", api.path_count, "N", "Add N trains; exit 1 if fewer fit."),
]
On = Annotated[
    str | None,
    options.checked("--on", api.weekdays, "DAYS", "The days they run. Default: the timetable's."),
]


def fit(
    path: options.LineFile,
    timetable: options.TimetableFile,
    add: Add,
    between: Between = None,
    direction: Way = "both",
    max_journey_wait: MaxJourneyWait = None,
    count: Count = None,
    on: On = None,
    pathing: searching.Pathing = 0.0,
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
    """Find the most extra trains that fit in a timetable, moving no other.

    \b
    Example:
      railcap fit line.yaml timetable.csv --add freight --between 09:00-16:00 --out more.csv
    """
    inputs = [path, timetable]
    retiming.check_files(inputs, out, force, plot)
    line = options.load_line(path, settings)
    with searching.status() as progress:
        result = api.fit(
            line,
            timetable,
            add,
            between=between,
            direction=direction,
            max_journey_wait=max_journey_wait,
            count=count,
            on=on,
            pathing=pathing,
            round=grid,
            tolerance=tolerance,
            period=period,
            effort=effort,
            time_limit=time_limit,
            progress=progress,
        )
    output.emit(result.view, output_format)
    failures = fit_failures(result.study)
    if out is not None and not failures:
        save_timetable(out, result.timetable, line, inputs, force=force)
    plot_result(plot, inputs, result, window)
    output.enforce(failures)
