"""`--vary KEY=FROM:TO:STEP` and `--vary KEY=A,B,C`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from railcap_cli.errors import refuse
from railcap_cli.line.draft import Draft, KeyPath
from railcap_cli.line.fields import train_count
from railcap_cli.line.overrides import find_paths
from railcap_cli.line.values import key_form, parse_duration, parse_number
from railcap_cli.text import plain

MAX_COMBINATIONS = 250_000
_TRAFFIC_KEYS = ("trains", "planned", "trains_per_day", "planned_trains_per_day")
_FORMS = "Write KEY=FROM:TO:STEP or KEY=A,B,C, such as headway=2:4:0.5."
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
        raise refuse("nothing is varied", f"Add --vary. {_FORMS}")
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
        values = _values(plain(text))
        for value in () if paths else values:
            train_count(value)
    except ValueError as error:
        raise refuse(str(error), source=origin) from None
    return Axis(key, values, paths)


def _values(text: str) -> tuple[str, ...]:
    # Commas inside brackets belong to one value, such as a list of stops.
    items = tuple(item.strip() for item in re.findall(r"(?:\[[^\]]*\]|\{[^}]*\}|[^,])+", text))
    if not all(items) or not items:
        raise ValueError(f"no values are given. {_FORMS}")
    if len(items) > 1 or ":" not in text or text[0] in "[{":
        return items
    parts = [part.strip() for part in text.split(":")]
    if len(parts) != 3:
        raise ValueError(f"a range needs its two ends and a step. {_FORMS}")
    units = {part.lstrip("+-.0123456789e") for part in parts}
    unit = units.pop() if len(units) == 1 else None
    if unit is None:
        start, end, step = map(parse_duration, parts)
    else:
        start, end, step = (parse_number(part, unit.casefold()) for part in parts)
    if step == 0 or (end - start) / step < 0:
        raise ValueError(
            "the range is empty. Give a step that leads from the first value to the last."
        )
    if (steps := (end - start) / step + 1e-9) >= MAX_COMBINATIONS:
        raise ValueError(f"the range is past the limit of {MAX_COMBINATIONS:,} values. {_TOO_MANY}")
    return tuple(f"{round(start + i * step, 12):.12g}{unit or ''}" for i in range(int(steps) + 1))
