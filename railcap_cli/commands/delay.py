"""`railcap delay`."""

from typing import Annotated, Any

import typer

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.line.fields import minutes, positive_minutes
from railcap_cli.line.ranges import parse_values
from railcap_cli.render.delay import delay_view
from railcap_cli.studies.delay import MAX_GRID, MAX_RUNS, RUNS, USUAL_MAX_DELAY_S, study_delay


def _intervals(text: str) -> list[float]:
    return sorted({round(60 * positive_minutes(v), 6) for v in parse_values(text, MAX_GRID)})


def _dwells(text: str) -> list[float]:
    return sorted({round(60 * minutes(value), 6) for value in parse_values(text, MAX_GRID)})


Runs = Annotated[
    int, options.parsed("--runs", options.whole_number(1, MAX_RUNS), "N", "Peaks to run.")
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
    Any,
    options.parsed(
        "--intervals", _intervals, "VALUES", "The grid's intervals, such as 110s:140s:5s."
    ),
]
Dwells = Annotated[
    Any,
    options.parsed("--dwells", _dwells, "VALUES", "The grid's scheduled dwells, such as 40s,50s."),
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
    runs: Runs = RUNS,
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
    draft = options.load_draft(path, settings, None)
    if recovery is not None and isinstance(draft.data.get("peak"), dict):
        draft.data["peak"]["recovery"] = str(recovery)
    line = options.planned_line(draft, None)
    allowed = USUAL_MAX_DELAY_S if max_delay is None else max_delay * 60
    with output.progress("Running peaks") as progress:
        result = study_delay(line, runs, seed, allowed, intervals or (), dwells or (), progress)
    output.emit(delay_view(result, explain), output_format)
    save_plot(plot, [path], "delay", result)
    if max_delay is not None and (largest := result.own.max_delay_s.mean or 0) > allowed:
        output.enforce(
            [f"{line.source} has a largest delay of {largest:.1f} s; {allowed:g} s is allowed"]
        )
