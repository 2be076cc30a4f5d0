"""`railcap simulate`."""

from typing import Annotated

import typer

from railcap_cli.api import simulate as api
from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import check_plot, plot_result
from railcap_cli.commands.saving import save_timetable
from railcap_cli.files import check_writable
from railcap_cli.render.simulate import witness_words
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.studies.simulate import DAYS

Days = Annotated[int, options.parsed("--days", api.day_count, "N", "Days to build.")]
OlderOut = Annotated[str | None, typer.Option("--timetable", hidden=True)]
"""The older name of `--out`. It needs no `--force`, and keeps a user's own file as `.bak`."""


def simulate(
    path: options.LineFile,
    days: Days = DAYS,
    seed: options.Seed = 0,
    out: options.Out = None,
    force: options.Force = False,
    older_out: OlderOut = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    trains: options.Trains = None,
    max_wait: options.MaxWait = None,
    ignore: options.Ignore = None,
    explain: options.Explain = False,
    plot: options.Plot = None,
    window: options.Window = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
) -> None:
    """Build timetables, and hold the formulas against them.

    With --trains or --out it looks for one day on which every train fits, and exits 1 if
    it finds none.

    \b
    Example:
      railcap simulate line.yaml --trains 100 --out day.csv
    """
    check_plot(plot, [path])
    out, force = options.either_out(out, force, older_out)
    if out is not None:
        check_writable(out, [path], force)
    line = options.load_line(path, settings, trains, max_wait)
    must_fit = out is not None or trains is not None
    with output.progress("Building timetables") as progress:
        result = api.simulate(
            line,
            days=days,
            seed=seed,
            build_day=must_fit or bool(plot),
            ignore=ignore,
            explain=explain,
            progress=progress,
        )
    failures = capacity_gates(line, result.study.capacity.trains, require, max_utilisation)
    output.emit(result.view, output_format)
    plot_result(plot, [path], result, window)
    day = result.study.witness
    if day and day.unplaced and must_fit:
        failures.append(f"timetable: {witness_words(day)}")
    if out is not None and result.timetable:
        save_timetable(out, result.timetable, line, [path], force=force)
    output.enforce(failures)
