"""`railcap spacing`."""

from collections.abc import Mapping
from typing import Annotated

import typer

from railcap_cli.commands import options, output, searching
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.commands.saving import save_line
from railcap_cli.errors import refuse
from railcap_cli.files import check_writable
from railcap_cli.render.spacing import spacing_view
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.studies.spacing.study import study_spacing, study_works
from railcap_cli.studies.spacing.works import MAX_SIDINGS

Write = Annotated[
    str | None, typer.Option("--write", metavar="FILE", help="Save the line with the works done.")
]
MaxSidings = Annotated[
    int,
    options.parsed(
        "--max-sidings", options.whole_number(1, 6), "K", "Most sidings to build for one direction."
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
    out: searching.Out = None,
    force: searching.Force = False,
) -> None:
    """How far apart loops may be, and the cheapest works for a target or a service.

    With --every, the works are confirmed by a timetable, which --out saves.

    \b
    Example:
      railcap spacing line.yaml --target 200 --write upgraded.yaml
    """
    check_plot(plot, [path])
    if every:
        for_formulas = {"--target": target, "--trains": trains, "--max-wait": max_wait}
        for_formulas |= {"--require": require, "--max-utilisation": max_utilisation}
        for_formulas |= {"--ignore": bool(ignore) or None, "--explain": explain or None}
        _refuse_given(for_formulas, "does not go with --every", "Leave out one of the two.")
        from railcap_cli.commands.service_works import Files, works_for_service
        from railcap_cli.studies.plan.result import Wishes

        wishes = Wishes(every, slack, pathing, max_stretch)
        files = Files(path, write, out, plot, force)
        works_for_service(files, settings, wishes, max_sidings, effort, time_limit, output_format)
        return
    for_service = {"--slack": slack, "--pathing": pathing or None, "--max-stretch": max_stretch}
    for_service |= {"--effort": effort != "normal" or None, "--time-limit": time_limit}
    _refuse_given(for_service | {"--out": out}, "is for a service", "Add --every CLASS=MIN.")
    if write is not None:
        if target is None:
            raise refuse("--write saves the works for a target", "Add --target N, or --every.")
        check_writable(write, [path])
    draft = options.load_draft(path, settings, max_wait)
    line = options.planned_line(draft, trains)
    if target is None:
        result = study_spacing(line, ignore or (), ladder=plot is not None)
    else:
        result = study_works(line, target, ignore or (), max_sidings)
    failures = capacity_gates(
        line, (result.after or result.before).trains, require, max_utilisation
    )
    output.emit(spacing_view(result, explain), output_format)
    save_plot(plot, [path], "spacing", result)
    if write is not None and result.plan:
        save_line(write, draft, result.plan.line, path)
    if result.obstacles:
        worst = min(result.obstacles, key=lambda obstacle: obstacle.trains)
        failures.append(
            f"{result.target:g} trains a day are out of reach: {worst.where} needs {worst.needs}"
        )
    output.enforce(failures)


def _refuse_given(values: Mapping[str, object], cause: str, remedy: str) -> None:
    for flag, value in values.items():
        if value is not None:
            raise refuse(f"{flag} {cause}", remedy)
