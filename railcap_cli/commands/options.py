"""The options that commands share, each defined once."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar

import typer

from railcap_cli.line import values
from railcap_cli.line.draft import Draft
from railcap_cli.line.fields import minutes, positive_minutes, train_count, within
from railcap_cli.line.model import Line
from railcap_cli.line.reader import read_draft, to_line
from railcap_cli.studies.limits.catalogue import limit_names
from railcap_cli.text import printable

T = TypeVar("T")

FORMATS = ("table", "json", "csv", "markdown")


def parsed(name: str, parse: Callable[[Any], T], metavar: str, help: str, **more: Any) -> Any:
    """An option read by one of our own parsers, which refuse nan and inf and give a remedy."""

    def parser(text: Any) -> T:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(printable(str(error))) from None

    return typer.Option(name, parser=parser, metavar=metavar, help=help, **more)


def choice(name: str, choices: Sequence[str], metavar: str, help: str) -> Any:
    """An option that takes one of some keywords, in any letter case."""

    def complete(incomplete: str) -> list[str]:
        return [word for word in choices if word.startswith(incomplete)]

    def parse(text: object) -> str:
        return values.parse_keyword(text, choices)

    return parsed(name, parse, metavar, f"{help}: {', '.join(choices)}.", autocompletion=complete)


def whole_number(low: int, high: int) -> Callable[[object], float]:
    return within(values.parse_whole, low, high, f"a whole number from {low:,} to {high:,}")


utilisation = within(values.parse_fraction, 0, 10, "a fraction such as 0.85, or 85%")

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
    parsed("--max-utilisation", utilisation, "X", "Exit 1 if planned / capacity is above X."),
]
Plot = Annotated[
    str | None, typer.Option("--plot", metavar="FILE", help="Draw a picture: .svg, .png or .pdf.")
]
Window = Annotated[
    Any,
    parsed("--window", values.parse_window, "FROM-TO", "The hours to draw, such as 06:00-09:00."),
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
Seed = Annotated[
    int,
    parsed("--seed", whole_number(0, 2**32 - 1), "S", "The same seed gives the same output."),
]


def load_line(
    path: str,
    settings: Sequence[str] | None = None,
    trains: float | None = None,
    max_wait: float | None = None,
) -> Line:
    """The line in a file, as the shared options change it."""
    return planned_line(load_draft(path, settings, max_wait), trains)


def load_draft(path: str, settings: Sequence[str] | None, max_wait: float | None) -> Draft:
    cap = [] if max_wait is None else [f"limits.max_wait={max_wait!r}"]
    return read_draft(path, [*(settings or ()), *cap])


def planned_line(draft: Draft, trains: float | None) -> Line:
    line = to_line(draft)
    return line if trains is None else line.with_trains(trains)
