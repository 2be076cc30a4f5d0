"""`railcap sweep`."""

from typing import Annotated

import typer

from railcap_cli.api import sweep as api
from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.studies.sweep.study import sweep_gates

Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help="A key as for --set, or `trains` for the planned total, with FROM:TO:STEP or a list "
        "A,B,C. Repeatable.",
    ),
]


def sweep(
    path: options.LineFile,
    vary: Vary = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    trains: options.Trains = None,
    max_wait: options.MaxWait = None,
    ignore: options.Ignore = None,
    explain: options.Explain = False,
    plot: options.Plot = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
) -> None:
    """Capacity, bottleneck and wait for every combination of some values.

    The gates fail if any combination does, and --explain shows the one that carries least.

    \b
    Example:
      railcap sweep line.yaml --vary headway=2:4:0.5 --vary stations.Birch.loop=shared,separate
    """
    check_plot(plot, [path])
    line = options.load_line(path, settings, max_wait=max_wait)
    with output.progress("Sweeping") as progress:
        result = api.sweep(
            line, vary, trains=trains, ignore=ignore, explain=explain, progress=progress
        )
    failures = sweep_gates(result.study, require, max_utilisation)
    output.emit(result.view_for(output_format), output_format)
    plot_result(plot, [path], result)
    output.enforce(failures)
