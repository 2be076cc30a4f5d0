"""`railcap check`."""

from typing import Annotated

import typer

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.errors import refuse
from railcap_cli.files import STDIN
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import lay
from railcap_cli.render.check import check_view, verdict
from railcap_cli.render.ci import render_github, render_junit
from railcap_cli.render.graph import TrainGraph
from railcap_cli.studies.check import Policy, study_check
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.timetable.conflicts.finding import RULES
from railcap_cli.timetable.sheets.reader import read_timetable

_CI_FORMATS = {"junit": render_junit, "github": render_github}

TimetableFile = Annotated[
    str, typer.Argument(metavar="TIMETABLE", help="A CSV, TSV or xlsx file, or - for stdin.")
]
Format = Annotated[
    str, options.choice("--format", (*options.FORMATS, *_CI_FORMATS), "FORMAT", "Output format")
]
Ignore = Annotated[
    list[str] | None, options.choice("--ignore", tuple(RULES), "RULE", "Skip a rule; repeatable")
]
MaxOccupancy = Annotated[
    float | None,
    options.parsed(
        "--max-occupancy", options.utilisation, "X", "Make occupancy above X (0.8, 80%) an error."
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option("--baseline", metavar="OLD", help="Fail only on findings that OLD does not have."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit 1 on warnings too.")]


def check(
    path: options.LineFile,
    timetable: TimetableFile,
    output_format: Format = "table",
    settings: options.Settings = None,
    strict: Strict = False,
    tolerance: options.Tolerance = 0,
    ignore: Ignore = None,
    max_occupancy: MaxOccupancy = None,
    baseline: Baseline = None,
    plot: options.Plot = None,
    window: options.Window = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
) -> None:
    """Whether a timetable can run on a line; exits 1 if not.

    \b
    Example:
      railcap check line.yaml timetable.csv --baseline old.csv --format github
    """
    inputs = [path, timetable, *filter(None, [baseline])]
    if inputs.count(STDIN) > 1:
        raise refuse("only one file can come from stdin", "Name the others.")
    check_plot(plot, inputs)
    line = options.load_line(path, settings)
    policy = Policy(round(tolerance * 60), frozenset(ignore or ()), max_occupancy, strict)
    result = study_check(line, *(read_timetable(name, line) for name in inputs[1:]), policy=policy)
    failures = capacity_gates(
        result.capacity.line, result.capacity.trains, require, max_utilisation
    )
    if output_format in _CI_FORMATS:
        output.write(_CI_FORMATS[output_format](result))
        output.warn(result.warnings)
    else:
        output.emit(check_view(result), output_format)
    if plot:
        timed = lay(result.runs.timetable, Railway(line))
        save_plot(plot, inputs, "diagram", TrainGraph(timed, result.findings, window))
    if not result.passed:
        failures.append(f"{result.runs.timetable.source}: {verdict(result).partition(' ')[2]}")
    output.enforce(failures)
