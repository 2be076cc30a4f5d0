"""`railcap punctuality`."""

from functools import partial
from typing import Annotated

import typer

from railcap_cli.api import arguments
from railcap_cli.api import punctuality as api
from railcap_cli.commands import gating, options, output
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.errors import refuse
from railcap_cli.files import STDIN
from railcap_cli.line.fields import minutes
from railcap_cli.render.punctuality_words import failed_gates, punctuality_report
from railcap_cli.studies.punctuality.result import DISPATCHES
from railcap_cli.studies.punctuality.study import DAYS

Days = Annotated[
    int | None,
    options.parsed(
        "--days", api.day_count, "N", f"Days to run. Default: {DAYS}, or fewer for first-come."
    ),
]
Within = Annotated[
    float, options.parsed("--within", minutes, "DURATION", "The most delay that counts as on time.")
]
Dispatch = Annotated[
    str, options.choice("--dispatch", DISPATCHES, "ORDER", "The order in which trains go")
]
Late = Annotated[
    list[str] | None,
    options.checked(
        "--late",
        arguments.train_and_delay,
        "TRAIN[@STATION]=MIN",
        "Follow this incident, and draw no other delay. Repeatable.",
    ),
]
MinOnTime = Annotated[
    float | None,
    options.parsed(
        "--min-on-time",
        api.share_on_time,
        "X",
        "Exit 1 if less than X (90%) of trains are on time.",
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option(
        "--baseline", metavar="OLD", help="Run OLD on the same delays; exit 1 if this is worse."
    ),
]


def punctuality(
    path: options.LineFile,
    timetable: options.TimetableFile,
    days: Days = None,
    seed: options.Seed = 0,
    within: Within = api.WITHIN_MIN,
    dispatch: Dispatch = "planned",
    late: Late = None,
    min_on_time: MinOnTime = None,
    baseline: Baseline = None,
    tolerance: options.Tolerance = 0,
    plot: options.Plot = None,
    window: options.Window = None,
    output_format: gating.Format = "table",
    settings: options.Settings = None,
) -> None:
    """How late a timetable will run, where delay spreads, and what is fragile.

    \b
    Example:
      railcap punctuality line.yaml timetable.csv --min-on-time 90% --baseline old.csv
      railcap punctuality line.yaml timetable.csv --late 101@Birch=10 --plot incident.svg
    """
    inputs = [path, *filter(None, [baseline]), timetable]
    with gating.reporting_bad_input("punctuality", output_format, inputs):
        if inputs.count(STDIN) > 1:
            raise refuse("only one file can come from stdin", "Name the others.")
        check_plot(plot, inputs)
        line = options.load_line(path, settings)
        with output.progress("Running days") as progress:
            result = api.punctuality(
                line,
                timetable,
                days=days,
                seed=seed,
                within=within,
                dispatch=dispatch,
                late=late,
                min_on_time=min_on_time,
                baseline=baseline,
                tolerance=tolerance,
                progress=progress,
            )
    gating.emit(result.make_view, partial(punctuality_report, result.study), output_format)
    if window and not (plot and late):
        output.warn(["--window does nothing here: it is for the --plot of a --late incident."])
    plot_result(plot, inputs, result, window)
    output.enforce(list(failed_gates(result.study).values()))
