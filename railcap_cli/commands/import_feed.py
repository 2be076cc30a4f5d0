"""`railcap import`."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from railcap_cli.commands import options, output
from railcap_cli.commands.saving import save
from railcap_cli.errors import refuse
from railcap_cli.importing.feeds.formats import read_feed
from railcap_cli.importing.feeds.gtfs.calendar import parse_date
from railcap_cli.importing.service import Request
from railcap_cli.line.values import parse_clock
from railcap_cli.render.imported import import_view
from railcap_cli.render.timetable import render_timetable
from railcap_cli.studies.imported import study_import


def _text(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help)


def import_feed(
    feed: Annotated[
        str, typer.Argument(metavar="FEED", help="A GTFS zip or folder, or a .oud or .oud2 file.")
    ],
    out: Annotated[str, _text("--out", "DIR", "Where to write line.yaml and timetable.csv.")],
    start: Annotated[
        str | None, _text("--from", "STATION", "The first station: name or id.")
    ] = None,
    end: Annotated[str | None, _text("--to", "STATION", "The last station: name or id.")] = None,
    date: Annotated[
        Any,
        options.parsed(
            "--date", parse_date, "DATE", "GTFS: the day. Default: the busiest weekday."
        ),
    ] = None,
    routes: Annotated[
        list[str] | None,
        _text("--route", "ROUTE", "GTFS: only this route, by id or name. Repeatable."),
    ] = None,
    diagram: Annotated[
        str | None, _text("--diagram", "NAME", "OuDia: the diagram. Default: the first.")
    ] = None,
    day_start: Annotated[
        float | None,
        options.parsed(
            "--day-start", parse_clock, "TIME", "OuDia: earlier trains belong to the day's end."
        ),
    ] = None,
    track: Annotated[
        Any, options.choice("--track", ("single", "double"), "TRACK", "Overrule the inferred track")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
    output_format: options.Format = "table",
) -> None:
    """Make a line file and a timetable from a GTFS feed or an OuDia file.

    \b
    Example:
      railcap import feed.zip --from Ash --to Elm --date 2026-03-04 --out valley
    """
    paths = {"line": Path(out, "line.yaml"), "timetable": Path(out, "timetable.csv")}
    if os.path.lexists(out) and not os.path.isdir(out):
        raise refuse("this is not a folder", "Give --out a folder.", out)
    for path in paths.values():
        if os.path.lexists(path) and not force:
            raise refuse(
                "it exists already",
                "Pass --force to replace it, or choose another --out.",
                str(path),
            )
    with output.progress("Reading the feed") as progress:
        day_start_s = None if day_start is None else round(day_start * 60)
        service = read_feed(
            feed,
            Request(start, end, date, routes or (), diagram, day_start_s, False, out, progress),
        )
    result = study_import(service, feed, track)
    contents = result.line_text, render_timetable(result.timetable, result.line)
    try:
        os.makedirs(out, exist_ok=True)
    except (OSError, ValueError) as error:
        raise refuse(f"cannot make the folder: {error}", "Choose another --out.", out) from None
    save(dict(zip(map(str, paths.values()), contents, strict=True)), [feed])
    output.emit(import_view(result, {key: str(path) for key, path in paths.items()}), output_format)
