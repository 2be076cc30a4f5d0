"""The functions' arguments. A value may be a number, or text as it is typed on the command line.

A parser raises `ValueError("cause. Remedy.")`, and the command line's options use the same ones.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from railcap_cli.errors import quoted, refuse
from railcap_cli.line import values
from railcap_cli.line.fields import minutes, within
from railcap_cli.studies.limits.catalogue import limit_names

T = TypeVar("T")

FilePath = str | os.PathLike[str]
Duration = float | str
"""Minutes, or text such as `90s` or `4:30`."""
Count = float | str
"""Trains a day each way, or text such as `6/h`."""
Share = float | str
"""A fraction, or text such as `85%`."""
Names = str | Iterable[str]
Pairs = Mapping[str, Any] | Names
"""A mapping, or texts of the form `KEY=VALUE`."""

utilisation = within(values.parse_fraction, 0, 10, "a fraction such as 0.85, or 85%")


def whole_number(low: int, high: int) -> Callable[[object], int]:
    bounded = within(values.parse_whole, low, high, f"a whole number from {low:,} to {high:,}")
    return lambda value: int(bounded(value))


def one_of(choices: Sequence[str]) -> Callable[[object], Any]:
    return lambda value: values.parse_keyword(value, choices)


seed = whole_number(0, 2**32 - 1)


def seconds(duration_min: float) -> int:
    return round(60 * duration_min)


def required(name: str, parse: Callable[[Any], T], value: object) -> T:
    """Return an argument's value, or raise an `InputError` that names the argument."""
    try:
        return parse(value)
    except ValueError as error:
        raise refuse(str(error), source=name) from None


def optional(name: str, parse: Callable[[Any], T], value: object) -> T | None:
    return None if value is None else required(name, parse, value)


def several(name: str, parse: Callable[[Any], T], given: object) -> list[T]:
    """Return the values of an argument whose flag is repeatable. A mapping gives `KEY=VALUE`s."""
    if isinstance(given, Mapping):
        given = [f"{key}={listed(value)}" for key, value in given.items()]
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [] if given is None else [given]
    return [required(name, parse, value) for value in given]


def listed(value: object) -> str:
    """Return a value as it would be typed: several are joined by commas."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return str(value)
    return ",".join(map(str, value))


def limits(ignore: Names | None) -> list[str]:
    return several("ignore", one_of(limit_names()), ignore)


def window(value: object) -> tuple[float, float]:
    """Read `06:00-09:00`, or its two times as a pair."""
    return values.parse_window("-".join(map(str, value)) if isinstance(value, tuple) else value)


def train_and_delay(text: object) -> tuple[str, int]:
    name, equals, delay = str(text).replace("＝", "=").rpartition("=")
    if not equals:
        raise ValueError(f"{quoted(text)} has no delay. Write TRAIN=MIN, such as 101=5.")
    return name.strip(), seconds(minutes(delay))


def file_name(name: str, path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise refuse(f"{quoted(path)} is not the name of a file", "Give a path.", name)
    return os.fsdecode(path)


def warn(messages: Iterable[str]) -> None:
    """Pass on what a command would print, where there is no result to hold it."""
    for message in messages:
        warnings.warn(message, stacklevel=3)
