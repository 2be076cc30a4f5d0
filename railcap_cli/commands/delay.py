"""`railcap delay`."""

from typing import Annotated

import typer

from railcap_cli.api import delay as api
from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.line.fields import positive_minutes
from railcap_cli.studies.delay import RUNS

Days = Annotated[
    int,
    options.parsed("--days", api.day_count, "N", "Peaks to simulate, one a day.", also="--runs"),
]
MaxDelay = Annotated[
    float | None,
    options.parsed(
        "--max-delay",
        positive_minutes,
        "DURATION",
        "Recommend a timetable whose largest delay is under this (default 60s), and exit 1 if "
        "the file's own is not.",
    ),
]
Intervals = Annotated[
    str | None,
    options.checked(
        "--intervals", api.intervals_s, "VALUES", "The grid's intervals, such as 110s:140s:5s."
    ),
]
Dwells = Annotated[
    str | None,
    options.checked(
        "--dwells", api.dwells_s, "VALUES", "The grid's scheduled dwells, such as 40s,50s."
    ),
]
Recovery = Annotated[
    bool | None,
    typer.Option(
        "--recovery/--no-recovery",
        help="Whether late trains may cut their stops short.",
        show_default=False,
    ),
]


def delay(
    path: options.LineFile,
    days: Days = RUNS,
    seed: options.Seed = 0,
    max_delay: MaxDelay = None,
    intervals: Intervals = None,
    dwells: Dwells = None,
    recovery: Recovery = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    explain: options.Explain = False,
    plot: options.Plot = None,
) -> None:
    """Peak-hour delay, and the interval and dwell that carry the most.

    \b
    Example:
      railcap delay line.yaml --max-delay 90s --no-recovery
    """
    check_plot(plot, [path])
    line = options.load_line(path, settings)
    with output.progress("Running peaks") as progress:
        result = api.delay(
            line,
            days=days,
            seed=seed,
            max_delay=max_delay,
            intervals=intervals,
            dwells=dwells,
            recovery=recovery,
            explain=explain,
            progress=progress,
        )
    output.emit(result.view, output_format)
    plot_result(plot, [path], result)
    largest = result.study.own.max_delay_s.mean or 0
    if max_delay is not None and largest > 60 * max_delay:
        allowed = f"{60 * max_delay:g} s is allowed"
        output.enforce([f"{line.source} has a largest delay of {largest:.1f} s; {allowed}"])
