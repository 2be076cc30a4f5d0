"""What the functions that build timetables share: their budget, and the terms of a service."""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace

from railcap_cli.api import arguments
from railcap_cli.api.arguments import Duration
from railcap_cli.errors import quoted
from railcap_cli.line import values
from railcap_cli.line.fields import positive_minutes, within
from railcap_cli.planning.solver import EFFORTS, Budget, stopping_gently
from railcap_cli.render.view import View

News = Callable[[str], None] | None
"""What to call with a few words as the search goes on."""

_percentage = within(values.parse_fraction, 0, 10, "a percentage such as 10%")


def share_of_time(value: object) -> float:
    """Read `10%` or `0.1`. A bare `10` is far more often a slip than ten times as long."""
    share = _percentage(value)
    is_plain = isinstance(value, float) or "%" in unicodedata.normalize("NFKC", str(value))
    if share > 1 and not is_plain:
        raise ValueError(f"{quoted(value)} would be {share:.0%}. Write it with its % sign.")
    return share


def class_and_interval(text: object) -> tuple[str | None, float]:
    name, equals, interval = unicodedata.normalize("NFKC", str(text)).rpartition("=")
    if not equals and not any(map(str.isdigit, interval)):
        raise ValueError(f"{quoted(text)} has no interval. Write CLASS=MIN, such as local=30.")
    return (name.strip() if equals else None), positive_minutes(interval)


@dataclass
class Search:
    budget: Budget
    warnings: list[str] = field(default_factory=list)

    def noted(self, view: View) -> View:
        """Return the view of what was found, saying so if the search was cut short."""
        return replace(view, warnings=[*self.warnings, *view.warnings])


@contextmanager
def searching(
    effort: str, time_limit: Duration | None, progress: News, is_long: bool = True
) -> Iterator[Search]:
    """Give a search its budget, and let Ctrl-C end a long one with its best so far."""
    limit_min = arguments.optional("time_limit", positive_minutes, time_limit)
    budget = Budget(
        arguments.required("effort", arguments.one_of(tuple(EFFORTS)), effort),
        None if limit_min is None else 60 * limit_min,
        progress or (lambda _text: None),
    )
    search = Search(budget)
    with stopping_gently(budget) if is_long else nullcontext():
        yield search
        if is_long and budget.is_spent:
            cause = "Ctrl-C" if budget.interrupted else "the time limit"
            search.warnings.append(
                f"{cause} ended the search, so this is the best that it had found"
            )
