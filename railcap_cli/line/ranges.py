"""Several values in one option: `FROM:TO:STEP`, or `A,B,C`."""

import re

from railcap_cli.line.values import parse_duration, parse_number
from railcap_cli.text import plain

FORMS = "Write FROM:TO:STEP or A,B,C, such as 2:4:0.5."


def parse_values(text: str, most: int) -> tuple[str, ...]:
    """Each value as it would be written in a line file. Raises `ValueError("cause. Remedy.")`."""
    text = plain(text)
    # Commas inside brackets belong to one value, such as a list of stops.
    items = tuple(item.strip() for item in re.findall(r"(?:\[[^\]]*\]|\{[^}]*\}|[^,])+", text))
    if not all(items) or not items:
        raise ValueError(f"no values are given. {FORMS}")
    if len(items) > 1 or ":" not in text or text[0] in "[{":
        return items
    parts = [part.strip() for part in text.split(":")]
    if len(parts) != 3:
        raise ValueError(f"a range needs its two ends and a step. {FORMS}")
    units = {part.lstrip("+-.0123456789e") for part in parts}
    unit = units.pop() if len(units) == 1 else None
    if unit is None:
        start, end, step = map(parse_duration, parts)
    else:
        start, end, step = (parse_number(part, unit.casefold()) for part in parts)
    if step == 0 or (end - start) / step < 0:
        raise ValueError("the range is empty. Give a step that leads from its start to its end.")
    if (steps := (end - start) / step + 1e-9) >= most:
        raise ValueError(f"the range is past the limit of {most:,} values. Take larger steps.")
    return tuple(f"{round(start + i * step, 12):.12g}{unit or ''}" for i in range(int(steps) + 1))
