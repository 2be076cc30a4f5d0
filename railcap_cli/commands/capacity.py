"""`capacity`, `double-track`, `single-track` and `nclass`: one study, with the same options."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated

import typer

from railcap_cli.commands import options, output, searching
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.errors import InputError, refuse
from railcap_cli.files import check_writable
from railcap_cli.render.capacity import capacity_view, comparison_view
from railcap_cli.studies.capacity.answer import answer_capacity
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.capacity.study import wait_curve
from railcap_cli.studies.gates import capacity_gates

FormulasOnly = Annotated[
    bool, typer.Option("--formulas-only", help="Build no timetable, even for a regular pattern.")
]
Prove = Annotated[bool, typer.Option("--prove", help="Set built figures beside the formulas'.")]
Out = Annotated[
    str | None, typer.Option("--out", metavar="FILE", help="Prove, and save the day that does.")
]


def _command(name: str, summary: str, example: str) -> Callable[..., None]:
    def command(
        lines: options.LineFiles,
        output_format: options.Format = "table",
        settings: options.Settings = None,
        trains: options.Trains = None,
        max_wait: options.MaxWait = None,
        ignore: options.Ignore = None,
        explain: options.Explain = False,
        plot: options.Plot = None,
        require: options.Require = None,
        max_utilisation: options.MaxUtilisation = None,
        formulas_only: FormulasOnly = False,
        prove: Prove = False,
        out: Out = None,
        force: searching.Force = False,
        effort: searching.SearchEffort = "normal",
        time_limit: searching.TimeLimit = None,
    ) -> None:
        check_plot(plot, lines)
        _check_out(out, lines, force)
        ignore = ignore or []
        results, failures = [], []
        for path in lines:
            try:
                line = options.load_line(path, settings, trains, max_wait)
                searches = line.pattern == "regular" and not formulas_only
                with (
                    searching.searching(effort, time_limit) if searches else nullcontext() as budget
                ):
                    result = answer_capacity(
                        line,
                        ignore,
                        name,
                        formulas_only=formulas_only,
                        prove=prove or out is not None,
                        budget=budget,
                    )
                failures += capacity_gates(line, result.trains, require, max_utilisation)
                results.append(result)
            except InputError as error:
                output.report_error(error)
        if len(lines) == 1 or output_format == "json":
            for result in results:
                output.emit(capacity_view(result, explain), output_format)
        elif results:
            output.emit(comparison_view(results, explain), output_format)
        if plot and results:
            curves = [wait_curve(result.line, ignore, name == "nclass") for result in results]
            save_plot(plot, lines, "capacity", results, curves)
        if out is not None and results:
            failures += _save_proof(out, results[0], lines, force)
        output.enforce(failures, bad_input=len(results) < len(lines))

    command.__doc__ = f"{summary}\n\n\b\nExample:\n  railcap {name} {example}"
    return command


def _check_out(out: str | None, lines: list[str], force: bool) -> None:
    if out is not None:
        if len(lines) > 1:
            raise refuse("--out saves the timetable of one line", "Give one line file.")
        check_writable(out, lines, force)


def _save_proof(out: str, result: Capacity, lines: list[str], force: bool) -> list[str]:
    """Returns the failure, if there is no day to save."""
    from railcap_cli.commands.saving import save_timetable

    assert result.proof
    if result.proof.timetable is None:
        return [f"there is no day to write to {out}: {'; '.join(result.proof.notes)}"]
    save_timetable(out, result.proof.timetable, result.line, lines, force=force)
    return []


capacity = _command(
    "capacity",
    "Any line: trains a day and an hour, the bottleneck, and the mean wait.",
    "line.yaml --set headway=2.5 --explain",
)
double_track = _command(
    "double-track", "A double-track line, with its loops and sidings.", "line.yaml --max-wait 10"
)
single_track = _command(
    "single-track", "A single-track line, with the queue for each section.", "line.yaml --trains 30"
)
nclass = _command(
    "nclass", "Double track with many classes, by Yamada's n-class model.", "line.yaml --explain"
)
