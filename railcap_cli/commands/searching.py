"""What the commands that build timetables share: their options and their progress."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from railcap_cli.api.searching import class_and_interval, share_of_time
from railcap_cli.commands import options
from railcap_cli.line.fields import minutes, positive_minutes
from railcap_cli.planning.solver import EFFORTS
from railcap_cli.text import inert, printable

Every = Annotated[
    list[str] | None,
    options.checked(
        "--every",
        class_and_interval,
        "CLASS=MIN",
        "Run this class at this interval. Repeatable; only the classes that are named run.",
    ),
]
Slack = Annotated[
    float | None,
    options.parsed(
        "--slack", minutes, "DURATION", "Let the gaps between a class's trains be this uneven."
    ),
]
SearchEffort = Annotated[
    str, options.choice("--effort", tuple(EFFORTS), "EFFORT", "How much work to give the search")
]
TimeLimit = Annotated[
    float | None,
    options.parsed(
        "--time-limit",
        positive_minutes,
        "DURATION",
        "Stop with the best so far after this long: 30s. A bare number is minutes.",
    ),
]
Pathing = Annotated[
    float,
    options.parsed(
        "--pathing", share_of_time, "X%", "Let a train run slower or stop longer by this much."
    ),
]
MaxStretch = Annotated[
    float | None,
    options.parsed(
        "--max-stretch", share_of_time, "X%", "Let no journey take more than this much longer."
    ),
]


@contextmanager
def status(is_wanted: bool = True) -> Iterator[Callable[[str], None]]:
    """Show a spinner with the latest news on stderr, on a terminal only."""
    if not (is_wanted and sys.stderr.isatty()):
        yield lambda _text: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Searching") as status:
        yield lambda text: status.update(Text(inert(printable(text))))
