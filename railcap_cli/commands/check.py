"""`railcap check`."""

import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import PurePath
from typing import Annotated

import typer

from railcap_cli.checking.finding import ERROR, RULES
from railcap_cli.commands import gating, options, output
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.errors import refuse
from railcap_cli.files import STDIN
from railcap_cli.line.values import DAY_MIN, parse_clock, parse_window
from railcap_cli.render.check import check_view
from railcap_cli.render.findings import check_report, tally
from railcap_cli.render.graph import TrainGraph
from railcap_cli.studies.check import Check, Policy, study_check
from railcap_cli.text import chosen_encoding, folded
from railcap_cli.timetable.sheets.grid import load
from railcap_cli.timetable.sheets.reader import read_saved


def _hour_start(text: object) -> float:
    """Read the minute at which an hour starts, from `8`, `07:30` or `07:30-08:30`."""
    typed = folded(str(text))
    if "-" not in typed:
        return parse_clock(f"{typed}:00" if len(typed) <= 2 and typed.isdigit() else text) % DAY_MIN
    start, end = parse_window(text)
    if end - start != 60:
        raise ValueError("this is not one hour. Give its start, such as 07:30.")
    return start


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
    typer.Option("--baseline", metavar="OLD", help="Fail only on what is new or worse since OLD."),
]
BaselineLine = Annotated[
    str | None,
    typer.Option("--baseline-line", metavar="OLD", help="The line file that the baseline ran on."),
]
Hour = Annotated[
    float | None,
    options.parsed("--hour", _hour_start, "TIME", "Also give occupancy for the hour from TIME."),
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
    policy = Policy(
        tolerance_s=round(tolerance * 60),
        ignore=frozenset(ignore or ()),
        max_occupancy=max_occupancy,
        strict=strict,
        require=require,
        max_utilisation=max_utilisation,
        period_s=None if period is None else round(period * 60),
        hour_s=None if hour is None else round(hour * 60),
    )
    with gating.reporting_bad_input("check", output_format, inputs):
        if inputs.count(STDIN) > 1:
            raise refuse("only one file can come from stdin", "Name the others.")
        check_plot(plot, inputs)
        line = options.load_line(path, settings)
        old_line = options.load_line(baseline_line) if baseline_line else None
        file = load(timetable)
        new = read_saved(file, line).timetable
        old = None
        if baseline or old_line:
            # Where only the line has changed, the old timetable is this one.
            old = read_saved(load(baseline) if baseline else file, old_line or line).timetable
        result = study_check(line, new, old, policy=policy, baseline_line=old_line)
    gating.emit(partial(check_view, result), partial(check_report, result), output_format)
    if plot:
        save_plot(plot, inputs, "diagram", TrainGraph(result.timed, result.findings, window))
    output.enforce(_failures(result, [path, timetable], settings or ()))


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
        if encoding := chosen_encoding():
            command += ["--encoding", encoding]
        command += ["--out", f"{PurePath(files[-1]).stem}-repaired.csv".removeprefix("--")]
        failures[-1] += f". For the least change that clears the errors: {shlex.join(command)}"
    return failures
