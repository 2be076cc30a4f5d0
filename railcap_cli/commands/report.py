"""`railcap report`."""

from typing import Annotated

import typer

from railcap_cli.api import report as api
from railcap_cli.commands import options, output
from railcap_cli.studies.gates import capacity_gates


def report(
    path: options.LineFile,
    out: Annotated[str, typer.Option("--out", metavar="FILE.html", help="The page to write.")],
    timetable: Annotated[
        str | None, typer.Argument(metavar="TIMETABLE", help="A timetable to check and draw.")
    ] = None,
    target: options.Target = None,
    tolerance: options.Tolerance = 0,
    window: options.TypedWindow = None,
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
    line = options.load_line(path, settings, trains, max_wait)
    result = api.report(
        line, timetable, out=out, target=target, tolerance=tolerance, window=window, ignore=ignore
    )
    failures = capacity_gates(line, result.study.capacity.trains, require, max_utilisation)
    output.emit(result.view, output_format)
    for message in (*result.backups, f"wrote {out}"):
        output.tell(message)
    output.enforce(failures)
