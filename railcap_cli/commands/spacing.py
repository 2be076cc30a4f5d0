"""`railcap spacing`."""

from pathlib import Path
from typing import Annotated

import typer

from railcap_cli.api import spacing as api
from railcap_cli.api.files import draft_of, line_of
from railcap_cli.commands import options, output, searching
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.commands.saving import save_day, save_line
from railcap_cli.errors import refuse
from railcap_cli.files import check_writable
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.studies.spacing.study import Spacing
from railcap_cli.studies.spacing.works import MAX_SIDINGS

Write = Annotated[
    str | None, typer.Option("--write", metavar="FILE", help="Save the line with the works done.")
]
MaxSidings = Annotated[
    int,
    options.parsed(
        "--max-sidings", api.siding_count, "K", "Most sidings to build for one direction."
    ),
]


def spacing(
    path: options.LineFile,
    target: options.Target = None,
    every: searching.Every = None,
    write: Write = None,
    max_sidings: MaxSidings = MAX_SIDINGS,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    trains: options.Trains = None,
    max_wait: options.MaxWait = None,
    ignore: options.Ignore = None,
    explain: options.Explain = False,
    plot: options.Plot = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
    slack: searching.Slack = None,
    pathing: searching.Pathing = 0.0,
    max_stretch: searching.MaxStretch = None,
    effort: searching.SearchEffort = "normal",
    time_limit: searching.TimeLimit = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """How far apart loops may be, and the cheapest works for a target or a service.

    With --every, the works are confirmed by a timetable, which --out saves.

    \b
    Example:
      railcap spacing line.yaml --target 200 --write upgraded.yaml
    """
    check_plot(plot, [path])
    if every:
        gates = {"--require": require, "--max-utilisation": max_utilisation}
        api.refuse_given(gates, "does not go with --every", "Leave out one of the two.")
    else:
        api.refuse_given({"--out": out}, "is for a service", "Add --every CLASS=MIN.")
    if write is not None and target is None and not every:
        raise refuse("--write saves the works for a target", "Add --target N, or --every.")
    # With --target, --write has always replaced its file.
    _check_files(path, write, out, force or not every)
    line = options.load_line(path, settings)
    with searching.status(bool(every)) as progress:
        result = api.spacing(
            line,
            target,
            every=every or None,
            max_sidings=max_sidings,
            ladder=plot is not None,
            trains=trains,
            max_wait=max_wait,
            ignore=ignore,
            explain=explain,
            slack=slack,
            pathing=pathing,
            max_stretch=max_stretch,
            effort=effort,
            time_limit=time_limit,
            progress=progress,
        )
    study = result.study
    failures = _failures(study, require, max_utilisation) if isinstance(study, Spacing) else []
    output.emit(result.view, output_format)
    plot_result(plot, [path], result)
    if write is not None and result.upgraded:
        save_line(write, draft_of(line_of(line, max_wait=max_wait)), result.upgraded, path)
    if result.upgraded:
        failures += save_day(out, result.timetable, result.upgraded, path)
    elif not isinstance(study, Spacing):
        from railcap_cli.render.plan import plan_failures

        failures += plan_failures(study.plan)
    output.enforce(failures)


def _check_files(line: str, write: str | None, out: str | None, force: bool) -> None:
    if write and out and Path(write).resolve() == Path(out).resolve():
        raise refuse("--write and --out name the same file", "Choose another name.", out)
    for path in (write, out):
        if path is not None:
            check_writable(path, [line], force)


def _failures(study: Spacing, require: float | None, max_utilisation: float | None) -> list[str]:
    trains = (study.after or study.before).trains
    failures = capacity_gates(study.before.line, trains, require, max_utilisation)
    if study.obstacles:
        worst = min(study.obstacles, key=lambda obstacle: obstacle.trains)
        failures.append(
            f"{study.target:g} trains a day are out of reach: {worst.where} needs {worst.needs}"
        )
    return failures
