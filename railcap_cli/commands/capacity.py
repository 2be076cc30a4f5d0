"""`capacity`, `double-track`, `single-track` and `nclass`: one study, with the same options."""

from collections.abc import Callable
from typing import Annotated

import typer

from railcap_cli.api import capacity as api
from railcap_cli.commands import options, output, searching
from railcap_cli.commands.plotting import check_plot, save_plot
from railcap_cli.errors import InputError, refuse
from railcap_cli.files import check_writable
from railcap_cli.render.capacity import comparison_view
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.gates import capacity_gates

FormulasOnly = Annotated[
    bool, typer.Option("--formulas-only", help="Build no timetable, even for a regular pattern.")
]
Prove = Annotated[bool, typer.Option("--prove", help="Check the formulas by building timetables.")]
Out = Annotated[
    str | None,
    typer.Option("--out", metavar="FILE", help="Save a timetable that proves the capacity."),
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
        force: options.Force = False,
        effort: searching.SearchEffort = "normal",
        time_limit: searching.TimeLimit = None,
    ) -> None:
        check_plot(plot, lines)
        _check_out(out, lines, force)
        results, failures = [], []
        for path in lines:
            try:
                line = options.load_line(path, settings, trains, max_wait)
                with searching.status(line.pattern == "regular" or prove) as progress:
                    result = api.capacity(
                        line,
                        ignore=ignore,
                        explain=explain,
                        formulas_only=formulas_only,
                        prove=prove or out is not None,
                        model=name,
                        effort=effort,
                        time_limit=time_limit,
                        progress=progress,
                    )
                failures += capacity_gates(line, result.study.trains, require, max_utilisation)
                results.append(result)
            except InputError as error:
                output.report_error(error)
        studies = [result.study for result in results]
        if len(lines) == 1 or output_format == "json":
            for result in results:
                output.emit(result.view, output_format)
        elif results:
            output.emit(comparison_view(studies, explain), output_format)
            for result in results:
                output.warn(sorted(set(result.view.warnings) - set(result.study.warnings)))
        if plot and results:
            save_plot(plot, lines, "capacity", studies, [result.wait_curve() for result in results])
        if out is not None and results:
            failures += _save_proof(out, studies[0], lines, force)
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
