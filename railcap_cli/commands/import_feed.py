"""`railcap import`."""

from typing import Annotated, Any

import typer

from railcap_cli.api import import_feed as api
from railcap_cli.commands import options, output
from railcap_cli.errors import refuse
from railcap_cli.importing.feeds.gtfs.calendar import parse_date
from railcap_cli.importing.known_tracks import parse_track
from railcap_cli.line.values import parse_clock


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
        str | None,
        options.checked(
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
        str | None,
        options.checked(
            "--day-start", parse_clock, "TIME", "OuDia: earlier trains belong to the day's end."
        ),
    ] = None,
    week: Annotated[
        bool, typer.Option("--week", help="Write every day of the week, with a days column.")
    ] = False,
    tracks: Annotated[
        list[str] | None,
        options.checked(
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
    with output.progress("Reading the feed") as progress:
        result = api.import_feed(
            feed,
            start,
            end,
            out=out,
            date=date,
            route=routes,
            diagram=diagram,
            day_start=day_start,
            week=week,
            track=tracks,
            force=force,
            progress=progress,
        )
    if out is None:
        raise refuse("--out is needed", "Name a folder for line.yaml and timetable.csv.")
    for message in result.backups:
        output.tell(message)
    output.emit(result.view, output_format)
