"""`railcap check`."""

import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import PurePath
from typing import Annotated

import typer

from railcap_cli.api import arguments
from railcap_cli.api import check as api
from railcap_cli.checking.finding import ERROR, RULES
from railcap_cli.commands import gating, options, output
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.errors import refuse
from railcap_cli.files import STDIN
from railcap_cli.render.findings import check_report, tally
from railcap_cli.studies.check import Check
from railcap_cli.text import chosen_encoding

Ignore = Annotated[
    list[str] | None, options.choice("--ignore", tuple(RULES), "RULE", "Skip a rule; repeatable")
]
MaxOccupancy = Annotated[
    float | None,
    options.parsed(
        "--max-occupancy", arguments.utilisation, "X", "Make occupancy above X (0.8, 80%) an error."
    ),
]
Baseline = Annotated[
    str | None,
    typer.Option("--baseline", metavar="OLD", help="Fail only on what is new or worse since OLD."),
]
BaselineLine = Annotated[
    str | None,
    typer.Option("--baseline-line", metavar="OLD", help="The line file that the baseline ran on."),
]
Hour = Annotated[
    str | None,
    options.checked(
        "--hour", api.hour_start, "TIME", "Also give occupancy for the hour from TIME."
    ),
]
Strict = Annotated[bool, typer.Option("--strict", help="Exit 1 on warnings too.")]


def check(
    path: options.LineFile,
    timetable: options.TimetableFile,
    output_format: gating.Format = "table",
    settings: options.Settings = None,
    strict: Strict = False,
    tolerance: options.Tolerance = 0,
    ignore: Ignore = None,
    max_occupancy: MaxOccupancy = None,
    baseline: Baseline = None,
    baseline_line: BaselineLine = None,
    period: options.Period = None,
    hour: Hour = None,
    plot: options.Plot = None,
    window: options.Window = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
) -> None:
    """Whether a timetable can run on a line; exits 1 if not.

    \b
    Example:
      railcap check line.yaml timetable.csv --hour 07:30
      railcap check line.yaml timetable.csv --baseline old.csv --baseline-line old.yaml
    """
    inputs = [path, *filter(None, [baseline_line, baseline]), timetable]
    with gating.reporting_bad_input("check", output_format, inputs):
        if inputs.count(STDIN) > 1:
            raise refuse("only one file can come from stdin", "Name the others.")
        check_plot(plot, inputs)
        line = options.load_line(path, settings)
        result = api.check(
            line,
            timetable,
            baseline=baseline,
            baseline_line=baseline_line,
            tolerance=tolerance,
            period=period,
            hour=hour,
            ignore=ignore,
            strict=strict,
            max_occupancy=max_occupancy,
            require=require,
            max_utilisation=max_utilisation,
        )
    gating.emit(result.make_view, partial(check_report, result.study), output_format)
    plot_result(plot, inputs, result, window)
    output.enforce(_failures(result.study, [path, timetable], settings or ()))


def _failures(result: Check, files: Sequence[str], settings: Sequence[str]) -> list[str]:
    """Say why the check fails, and how to mend what moving trains can mend."""
    failures, policy = list(result.failed_gates.values()), result.policy
    if result.unfinished or any(map(result.fails, result.findings)):
        failures.append(f"{result.timetable.source}: {tally(result)}")
    if any(finding.severity == ERROR and finding.trains for finding in result.findings):
        command = ["railcap", "repair", *files]
        for setting in settings:
            command += ["--set", setting]
        for flag, seconds in (("--tolerance", policy.tolerance_s), ("--period", policy.period_s)):
            command += [flag, f"{seconds}s"] if seconds else []
        command += ["--strict"] if policy.strict else []
        if encoding := chosen_encoding():
            command += ["--encoding", encoding]
        command += ["--out", f"{PurePath(files[-1]).stem}-repaired.csv".removeprefix("--")]
        failures[-1] += f". For the least change that clears the errors: {shlex.join(command)}"
    return failures
