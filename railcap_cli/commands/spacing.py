"""`railcap spacing`."""

from typing import Annotated

import typer

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.commands.saving import save
from railcap_cli.errors import refuse
from railcap_cli.files import check_writable
from railcap_cli.line.writer import rebuilt_text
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
) -> None:
    """How far apart loops may be, and the cheapest works that reach a target.

    \b
    Example:
      railcap spacing line.yaml --target 200 --write upgraded.yaml
    """
    check_plot(plot, [path])
    if write is not None:
        if target is None:
            raise refuse("--write saves the works for a target", "Add --target N.")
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
        text, kept_comments = rebuilt_text(draft, result.plan.line, write)
        save({write: text}, [path])
        output.tell(f"wrote {write}" + ", without the original's comments" * (not kept_comments))
    if result.obstacles:
        worst = min(result.obstacles, key=lambda obstacle: obstacle.trains)
        failures.append(
            f"{result.target:g} trains a day are out of reach: {worst.where} needs {worst.needs}"
        )
    output.enforce(failures)
