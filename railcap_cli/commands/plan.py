"""`railcap plan`."""

from typing import Annotated

import typer

from railcap_cli.api import plan as api
from railcap_cli.commands import options, output, searching
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.commands.saving import save_day
from railcap_cli.files import check_writable
from railcap_cli.render.plan import plan_failures

Most = Annotated[
    bool, typer.Option("--most", help="Find the shortest cycle for the line's mix of classes.")
]


def plan(
    path: options.LineFile,
    every: searching.Every = None,
    most: Most = False,
    slack: searching.Slack = None,
    pathing: searching.Pathing = 0.0,
    max_stretch: searching.MaxStretch = None,
    effort: searching.SearchEffort = "normal",
    time_limit: searching.TimeLimit = None,
    out: options.Out = None,
    force: options.Force = False,
    plot: options.Plot = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    trains: options.Trains = None,
) -> None:
    """Build the clock-face timetable with the least wait, or say why there is none.

    Without --every, it builds the service nearest the line's counts. It exits 1 if it has no
    timetable.

    \b
    Example:
      railcap plan line.yaml --every local=30 --every express=60 --out day.csv
    """
    check_plot(plot, [path])
    if out is not None:
        check_writable(out, [path], force)
    line = options.load_line(path, settings, trains)
    with searching.status() as progress:
        result = api.plan(
            line,
            every,
            most=most,
            slack=slack,
            pathing=pathing,
            max_stretch=max_stretch,
            effort=effort,
            time_limit=time_limit,
            progress=progress,
        )
    output.emit(result.view, output_format)
    plot_result(plot, [path], result)
    if result.study.feasible:
        output.enforce(save_day(out, result.timetable, line, path))
    else:
        output.enforce(plan_failures(result.study))
