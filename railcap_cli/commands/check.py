"""`railcap check`."""

from functools import partial
from typing import Annotated

import typer

from railcap_cli.checking.finding import RULES
from railcap_cli.commands import gating, options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.errors import refuse
from railcap_cli.files import STDIN
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import lay
from railcap_cli.render.check import check_view
from railcap_cli.render.findings import check_report, tally
from railcap_cli.render.graph import TrainGraph
from railcap_cli.studies.check import Policy, study_check
from railcap_cli.timetable.sheets.reader import read_timetable

TimetableFile = Annotated[
    str, typer.Argument(metavar="TIMETABLE", help="A CSV, TSV or xlsx file, or - for stdin.")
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
    output_format: gating.Format = "table",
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
    with gating.reporting_bad_input("check", output_format, [*inputs, timetable]):
        if inputs.count(STDIN) > 1:
            raise refuse("only one file can come from stdin", "Name the others.")
        check_plot(plot, inputs)
        line = options.load_line(path, settings)
        policy = Policy(
            tolerance_s=round(tolerance * 60),
            ignore=frozenset(ignore or ()),
            max_occupancy=max_occupancy,
            strict=strict,
            require=require,
            max_utilisation=max_utilisation,
        )
        timetables = (read_timetable(name, line) for name in inputs[1:])
        result = study_check(line, *timetables, policy=policy)
    gating.emit(partial(check_view, result), partial(check_report, result), output_format)
    if plot:
        timed = lay(result.timetable, Railway(line))
        save_plot(plot, inputs, "diagram", TrainGraph(timed, result.findings, window))
    failures = list(result.failed_gates.values())
    if result.unfinished or any(map(result.fails, result.findings)):
        failures.append(f"{result.timetable.source}: {tally(result)}")
    output.enforce(failures)
