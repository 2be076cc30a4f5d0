"""The options that commands share, each defined once."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar

import typer

from railcap_cli.api import arguments
from railcap_cli.api.files import line_of, read_line
from railcap_cli.errors import refuse
from railcap_cli.line import values
from railcap_cli.line.fields import minutes, positive_minutes, train_count
from railcap_cli.line.model import Line
from railcap_cli.studies.limits.catalogue import limit_names
from railcap_cli.text import printable

T = TypeVar("T")

FORMATS = ("table", "json", "csv", "markdown")
_HOURS_TO_DRAW = "The hours to draw, such as 06:00-09:00."


def parsed(
    name: str, parse: Callable[[Any], T], metavar: str, help: str, also: str = "", **more: Any
) -> Any:
    """An option read by one of our own parsers. `also` is an older name that still works."""

    def parser(text: Any) -> T:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(printable(str(error))) from None

    names = filter(None, (name, also))
    return typer.Option(*names, parser=parser, metavar=metavar, help=help, **more)


def choice(name: str, choices: Sequence[str], metavar: str, help: str) -> Any:
    """An option that takes one of some keywords, in any letter case."""

    def complete(incomplete: str) -> list[str]:
        return [word for word in choices if word.startswith(incomplete)]

    def parse(text: object) -> str:
        return values.parse_keyword(text, choices)

    return parsed(name, parse, metavar, f"{help}: {', '.join(choices)}.", autocompletion=complete)


def checked(name: str, parse: Callable[[Any], object], metavar: str, help: str) -> Any:
    """An option that is checked here, so that a fault names its flag, and is passed on as typed."""

    def as_typed(text: str) -> str:
        parse(text)
        return text

    return parsed(name, as_typed, metavar, help)


LineFile = Annotated[str, typer.Argument(metavar="LINE", help="A line file, or - for stdin.")]
LineFiles = Annotated[
    list[str], typer.Argument(metavar="LINE", help="Line files; several are compared.")
]
TimetableFile = Annotated[
    str, typer.Argument(metavar="TIMETABLE", help="A CSV, TSV or xlsx file, or - for stdin.")
]
Period = Annotated[
    float | None,
    parsed(
        "--period", positive_minutes, "DURATION", "The trains repeat after this: 60 for an hour."
    ),
]
Format = Annotated[str, choice("--format", FORMATS, "FORMAT", "Output format")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a value of the line, such as headway=2.5, trains.local.per_day=60 or "
        "stations.Birch.loop=separate. Repeatable.",
    ),
]
Trains = Annotated[
    float | None,
    parsed("--trains", train_count, "N", "Plan N trains a day each way, or 6/h, in the same mix."),
]
MaxWait = Annotated[
    float | None,
    parsed("--max-wait", positive_minutes, "DURATION", "Longest accepted mean wait at one loop."),
]
Ignore = Annotated[
    list[str] | None,
    choice("--ignore", limit_names(), "LIMIT", "Make a limit advisory; repeatable"),
]
Explain = Annotated[
    bool,
    typer.Option("--explain", help="Show the formula with this line's numbers, and its source."),
]
Require = Annotated[
    float | None,
    parsed("--require", train_count, "N", "Exit 1 if capacity is below N a day each way, or 6/h."),
]
MaxUtilisation = Annotated[
    float | None,
    parsed(
        "--max-utilisation", arguments.utilisation, "X", "Exit 1 if planned / capacity is above X."
    ),
]
Plot = Annotated[
    str | None, typer.Option("--plot", metavar="FILE", help="Draw a picture: .svg, .png or .pdf.")
]
Window = Annotated[
    Any,
    parsed("--window", values.parse_window, "FROM-TO", _HOURS_TO_DRAW),
]
TypedWindow = Annotated[
    str | None, checked("--window", values.parse_window, "FROM-TO", _HOURS_TO_DRAW)
]
Target = Annotated[
    float | None,
    parsed("--target", train_count, "N", "Find the cheapest works for N a day each way, or 6/h."),
]
Tolerance = Annotated[
    float,
    parsed(
        "--tolerance", minutes, "DURATION", "Pass a rule that is missed by no more than this: 30s."
    ),
]
Out = Annotated[str | None, typer.Option("--out", metavar="FILE", help="Save the timetable.")]
Force = Annotated[bool, typer.Option("--force", help="Replace an existing file.")]
Seed = Annotated[
    int,
    parsed("--seed", arguments.seed, "S", "The same seed gives the same output."),
]


def either_out(out: str | None, force: bool, older: str | None) -> tuple[str | None, bool]:
    """Return the file to write and whether it may be replaced, as an older flag always may."""
    if out is not None and older is not None:
        raise refuse("two files are named for one output", "Give only --out.")
    return (out, force) if older is None else (older, True)


def load_line(
    path: str,
    settings: Sequence[str] | None = None,
    trains: float | None = None,
    max_wait: float | None = None,
) -> Line:
    """The line in a file, as the shared options change it."""
    return line_of(read_line(path, settings or ()), trains, max_wait)
