"""`railcap plan`."""

from typing import Annotated

import typer

from railcap_cli.commands import options, output, searching
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.commands.saving import save_timetable
from railcap_cli.files import check_writable
from railcap_cli.render.plan import plan_failures, plan_view
from railcap_cli.studies.plan.day import Day
from railcap_cli.studies.plan.result import Plan, Wishes
from railcap_cli.studies.plan.study import day_of, study_most, study_plan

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
    out: searching.Out = None,
    force: searching.Force = False,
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
    wishes = Wishes(every or (), slack, pathing, max_stretch)
    with searching.searching(effort, time_limit) as budget:
        result = (study_most if most else study_plan)(line, wishes, budget)
    day = day_of(result)
    output.emit(plan_view(result, day), output_format)
    output.enforce(save_plan(result, day, path, plot, out))


def save_plan(result: Plan, day: Day, path: str, plot: str | None, out: str | None) -> list[str]:
    """Write the picture and the day that are asked for, and return the reasons to exit 1."""
    if not result.feasible:
        return plan_failures(result)
    save_plot(plot, [path], "plan", result)
    if out is None:
        return []
    if day.timetable is None:
        return [f"there is no day to write to {out}"]
    save_timetable(out, day.timetable, result.line, [path])
    return []
