"""Bad input, described so that the user can mend it."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One fault: where it is, what is wrong, and what to do about it."""

    cause: str
    remedy: str = ""
    source: str = ""
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.source, self.line, self.column) if part)
        text = f"{self.cause}. {self.remedy}" if self.remedy else self.cause
        return f"{place}: {text}" if place else text


class InputError(Exception):
    """The input cannot be used. The command line prints every problem and exits 2."""

    def __init__(self, *problems: Problem, hint: str = "") -> None:
        """`hint` is our own text, printed after the problems with its line breaks."""
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems
        self.hint = hint


def refuse(
    cause: str,
    remedy: str = "",
    source: str = "",
    line: int | None = None,
    column: int | None = None,
) -> InputError:
    """An error of one problem, to raise."""
    return InputError(Problem(cause, remedy, source, line, column))


def quoted(text: object) -> str:
    """A user's value in quotes, cut short if it would swamp the message."""
    text = str(text)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a slip for."""
    from difflib import get_close_matches

    by_folded = {choice.casefold()[:100]: choice for choice in choices}
    matches = get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=0.6)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown word: the likely slip, or else the choices."""
    options = list(choices)
    if match := nearest(word, options):
        return f"Did you mean {quoted(match)}?"
    more = ", ..." if len(options) > 20 else "."
    return f"Choose from {', '.join(options[:20])}{more}"
