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
from railcap_cli.importing.known_tracks import parse_track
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
    out: Annotated[
        str | None, _text("--out", "DIR", "Where to write line.yaml and timetable.csv.")
    ] = None,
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
    week: Annotated[
        bool, typer.Option("--week", help="Write every day of the week, with a days column.")
    ] = False,
    tracks: Annotated[
        list[Any] | None,
        options.parsed(
            "--track",
            parse_track,
            "TRACK",
            'The track that you know: single, double or quad, or "Ash..Elm=double". Repeatable.',
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
    output_format: options.Format = "table",
) -> None:
    """Make a line file and a timetable from a GTFS feed or an OuDia file.

    Without --from and --to, it lists a GTFS feed's routes as commands to copy.

    \b
    Example:
      railcap import feed.zip --from Ash --to Elm --date 2026-03-04 --out valley
    """
    if out is not None:
        _refuse_to_replace(out, force)
    with output.progress("Reading the feed") as progress:
        request = Request(
            start=start,
            end=end,
            date=date,
            routes=routes or (),
            diagram=diagram,
            day_start_s=None if day_start is None else round(day_start * 60),
            week=week,
            out=out or Request.out,
            progress=progress,
        )
        service = read_feed(feed, request)
    if out is None:
        raise refuse("--out is needed", "Name a folder for line.yaml and timetable.csv.")
    result = study_import(service, feed, tracks or ())
    timetable = render_timetable(result.inference.timetable, result.line)
    try:
        os.makedirs(out, exist_ok=True)
    except (OSError, ValueError) as error:
        raise refuse(f"cannot make the folder: {error}", "Choose another --out.", out) from None
    paths = _paths(out)
    save({paths["line"]: result.line_text, paths["timetable"]: timetable}, [feed])
    output.emit(import_view(result, paths), output_format)


def _paths(out: str) -> dict[str, str]:
    return {"line": str(Path(out, "line.yaml")), "timetable": str(Path(out, "timetable.csv"))}


def _refuse_to_replace(out: str, force: bool) -> None:
    if os.path.lexists(out) and not os.path.isdir(out):
        raise refuse("this is not a folder", "Give --out a folder.", out)
    for path in _paths(out).values():
        if os.path.lexists(path) and not force:
            remedy = "Pass --force to replace it, or choose another --out."
            raise refuse("it exists already", remedy, path)
