"""`railcap report`."""

from typing import Annotated

import typer

from railcap_cli.commands import options, output
from railcap_cli.commands.plotting import require_matplotlib
from railcap_cli.commands.saving import save
from railcap_cli.files import check_writable
from railcap_cli.studies.gates import capacity_gates
from railcap_cli.studies.report import study_report
from railcap_cli.timetable.sheets.reader import read_timetable


def report(
    path: options.LineFile,
    out: Annotated[str, typer.Option("--out", metavar="FILE.html", help="The page to write.")],
    timetable: Annotated[
        str | None, typer.Argument(metavar="TIMETABLE", help="A timetable to check and draw.")
    ] = None,
    target: options.Target = None,
    tolerance: options.Tolerance = 0,
    window: options.Window = None,
    output_format: options.Format = "table",
    settings: options.Settings = None,
    trains: options.Trains = None,
    max_wait: options.MaxWait = None,
    ignore: options.Ignore = None,
    require: options.Require = None,
    max_utilisation: options.MaxUtilisation = None,
) -> None:
    """Everything about a line, with pictures, in one HTML file.

    \b
    Example:
      railcap report line.yaml timetable.csv --target 150 --out report.html
    """
    inputs = [path, *filter(None, [timetable])]
    check_writable(out, inputs)
    require_matplotlib()
    from railcap_cli.render.report.layout import render_report, report_view

    line = options.load_line(path, settings, trains, max_wait)
    checked = None if timetable is None else read_timetable(timetable, line)
    result = study_report(line, checked, target, ignore or (), round(tolerance * 60))
    failures = capacity_gates(line, result.capacity.trains, require, max_utilisation)
    page, warnings = render_report(result, window)
    save({out: page}, inputs)
    output.emit(report_view(result, out, warnings), output_format)
    output.tell(f"wrote {out}")
    output.enforce(failures)
