"""`railcap fit`."""

from typing import Annotated, Any, cast

import typer

from railcap_cli.commands import options, output, retiming, searching
from railcap_cli.commands.plotting import save_plot
from railcap_cli.commands.retiming import seconds
from railcap_cli.commands.saving import save_timetable
from railcap_cli.errors import quoted
from railcap_cli.line import values
from railcap_cli.line.fields import minutes
from railcap_cli.line.model import DIRECTIONS, Direction
from railcap_cli.planning.paths.extra import MOST_PATHS
from railcap_cli.render.fit import fit_failures, fit_graph, fit_view
from railcap_cli.studies.retiming.fit import Wanted, study_fit
from railcap_cli.timetable.days import DAY_FORMS, parse_days
from railcap_cli.timetable.sheets.reader import read_timetable


def _weekdays(text: object) -> int:
    days = parse_days(str(text))
    if days is None:
        raise ValueError(f"{quoted(text)} names no days. {DAY_FORMS}")
    return days


Add = Annotated[str, typer.Option("--add", metavar="CLASS", help="The class of the new trains.")]
Between = Annotated[
    Any, options.parsed("--between", values.parse_window, "FROM-TO", "When they may leave.")
]
Way = Annotated[str, options.choice("--direction", ("both", *DIRECTIONS), "WAY", "Their direction")]
MaxJourneyWait = Annotated[
    float | None,
    options.parsed(
        "--max-journey-wait", minutes, "DURATION", "The most that each may wait in all."
    ),
]
Count = Annotated[
    int | None,
    options.parsed(
        "--count", options.whole_number(1, MOST_PATHS), "N", "Add N trains; exit 1 if fewer fit."
    ),
]
Days = Annotated[
    int | None,
    options.parsed("--days", _weekdays, "DAYS", "When they run. Default: the timetable's days."),
]


def fit(
    path: options.LineFile,
    timetable: options.TimetableFile,
    add: Add,
    between: Between = None,
    direction: Way = "both",
    max_journey_wait: MaxJourneyWait = None,
    count: Count = None,
    days: Days = None,
    pathing: searching.Pathing = 0.0,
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
    """Find the most extra trains that fit in a timetable, moving no other.

    \b
    Example:
      railcap fit line.yaml timetable.csv --add freight --between 09:00-16:00 --out more.csv
    """
    inputs = [path, timetable]
    retiming.check_files(inputs, out, force, plot)
    wanted = Wanted(
        train_class=add,
        direction=None if direction == "both" else cast(Direction, direction),
        between_s=between and (seconds(between[0]), seconds(between[1])),
        max_wait_s=None if max_journey_wait is None else seconds(max_journey_wait),
        pathing=pathing,
        count=count,
        days=days,
        terms=retiming.terms_of(tolerance, period, grid),
    )
    line = options.load_line(path, settings)
    given = read_timetable(timetable, line)
    with searching.searching(effort, time_limit) as budget:
        result = study_fit(line, given, wanted, budget)
    output.emit(fit_view(result), output_format)
    failures = fit_failures(result)
    if out is not None and not failures:
        save_timetable(out, result.timetable, line, inputs, force=force)
    if plot:
        save_plot(plot, inputs, "diagram", fit_graph(result, window))
    output.enforce(failures)
