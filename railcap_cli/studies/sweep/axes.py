"""`--vary KEY=FROM:TO:STEP` and `--vary KEY=A,B,C`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from railcap_cli.errors import refuse
from railcap_cli.line.draft import Draft, KeyPath
from railcap_cli.line.fields import train_count
from railcap_cli.line.overrides import find_paths
from railcap_cli.line.ranges import parse_values
from railcap_cli.line.values import key_form

MAX_COMBINATIONS = 250_000
_TRAFFIC_KEYS = ("trains", "planned", "trains_per_day", "planned_trains_per_day")
_TOO_MANY = "Take larger steps, or vary fewer keys."


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[str, ...]
    """As they would be written in the file."""
    paths: tuple[KeyPath, ...]
    """Empty for the planned total, which is no key of the file."""

    @property
    def origin(self) -> str:
        return f"--vary {self.key}"


def parse_axes(draft: Draft, variations: Sequence[str]) -> list[Axis]:
    if not variations:
        raise refuse("nothing is varied", "Add --vary, such as --vary headway=2:4:0.5.")
    axes = [_axis(draft, variation) for variation in variations]
    paths = [path for axis in axes for path in axis.paths or [()]]
    if len(set(paths)) < len(paths):
        raise refuse("the same key is varied twice", "Give each key one --vary.")
    if (size := math.prod(len(axis.values) for axis in axes)) > MAX_COMBINATIONS:
        raise refuse(f"{size:,} combinations are past the limit of {MAX_COMBINATIONS:,}", _TOO_MANY)
    return axes


def _axis(draft: Draft, variation: str) -> Axis:
    key, _, text = (part.strip() for part in variation.partition("="))
    origin = f"--vary {key}"
    paths = () if key_form(key) in _TRAFFIC_KEYS else tuple(find_paths(draft, key, origin))
    try:
        values = parse_values(text, MAX_COMBINATIONS)
        for value in () if paths else values:
            train_count(value)
    except ValueError as error:
        raise refuse(str(error), source=origin) from None
    return Axis(key, values, paths)
