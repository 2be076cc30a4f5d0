"""Writing line files: new ones, and a user's own with some stations rebuilt."""

import json
import os
import re
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from railcap_cli.errors import InputError
from railcap_cli.line.draft import Draft
from railcap_cli.line.model import Line, Station
from railcap_cli.line.reader import parse_line
from railcap_cli.line.tree import Node, parse_tree
from railcap_cli.line.values import key_form
from railcap_cli.text import printable

_NUMBER = r"-?(0|[1-9]\d*)(\.\d+)?(s|h| min)?"
_WORDS = r"[^\W\d][\w.()/'・-]*( [\w.()/'・-]+)*"
_NAME_KEYS = ("name", "from", "to", "stops")
_SPECIAL_WORDS = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")


class Commented(NamedTuple):
    value: Any
    comment: str


def flow(value: Any, is_name: bool = False) -> str:
    """A value as YAML on one line, quoted wherever any YAML reader could take it for another."""
    if isinstance(value, Mapping):
        entries = (
            f"{flow(key, is_name=True)}: {flow(item, key in _NAME_KEYS)}"
            for key, item in value.items()
        )
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(flow(item, is_name) for item in value) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    text = str(value)
    plain = _WORDS if is_name else f"{_NUMBER}|{_WORDS}"
    if re.fullmatch(plain, text) and text.lower() not in _SPECIAL_WORDS:
        return text
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def duration(seconds: float) -> str:
    """`30s`, `4` or `4:30`."""
    minutes, rest = divmod(seconds, 60)
    if not minutes or rest % 1:
        return f"{seconds:g}s"
    return f"{minutes:g}:{rest:02g}" if rest else f"{minutes:g}"


def dump(data: Mapping[str, Any], heading: Iterable[str] = ()) -> str:
    """A line file. Its top-level values, classes and stations may be `Commented`."""
    lines = [f"# {printable(text)}" for text in heading]
    for key, value in data.items():
        if key in ("trains", "stations"):
            lines += ["", f"{key}:"]
            for item in value:
                item, comment = item if isinstance(item, Commented) else (item, "")
                lines += [f"  # {printable(comment)}"] * bool(comment) + [f"  - {flow(item)}"]
        elif isinstance(value, Commented):
            lines.append(f"{f'{key}: {flow(value.value)}':<24} # {printable(value.comment)}")
        else:
            lines.append(f"{key}: {flow(value, key in _NAME_KEYS)}")
    return "\n".join(lines) + "\n"


def rebuilt_text(draft: Draft, line: Line, path: str) -> tuple[str, bool]:
    """The draft's file with the loops and platforms of `line`, to be saved at `path`.

    Also whether that is the user's own text, edited. It is written afresh where editing would
    not give the same line, as after `--set`.
    """
    data = draft.copy().data
    for station, entry in zip(line.stations, data["stations"], strict=True):
        entry |= _built_keys(station, entry)
    trips = data.get("tidal", {}).get("trips")
    if isinstance(trips, str) and not os.path.isabs(trips):
        data["tidal"]["trips"] = os.path.relpath(
            Path(draft.source).parent / trips, Path(path).parent
        )
    fresh = dump(data)
    try:
        edited = _edited(draft.text, line)
        if parse_line(edited) == parse_line(fresh):
            return edited, True
    except (InputError, LookupError):
        pass
    return fresh, False


def _built_keys(station: Station, written: Container[str]) -> dict[str, str]:
    """The keys that works can change: those that are written already, and those now needed."""
    keys = {
        "loop": (station.loop, station.loop != "none"),
        "sidings": (station.sidings, station.sidings != 1),
        "platforms": (station.platforms, station.platforms is not None),
    }
    found = {key: str(value) for key, (value, needed) in keys.items() if needed or key in written}
    if station.platforms is None:
        found.pop("platforms", None)
    if "overtaking" in written and station.loop not in ("none", "crossing"):
        found["overtaking"] = "true"
    return found


def _edited(text: str, line: Line) -> str:
    root = parse_tree(text, "")
    old = parse_line(text).stations
    items = _entries(root)["stations"][1].children or []
    rows = text.split("\n")
    edits = []
    for item, before, after in zip(items, old, line.stations, strict=False):
        written = _entries(item)
        was = _built_keys(before, written)
        changed = _built_keys(after, written).items() - was.items()
        edits += [_edit(item, key, value, rows) for key, value in changed]
    for row, start, end, new in sorted(edits, reverse=True):
        rows[row] = rows[row][:start] + new + rows[row][end:]
    return "\n".join(rows)


def _entries(block: Node | None) -> dict[str, tuple[Node, Node]]:
    pairs = block.pairs() if block else []
    return {key_form(key.text or ""): (key, value) for key, value in pairs}


def _edit(station: Node, key: str, value: str, rows: list[str]) -> tuple[int, int, int, str]:
    """The row, the columns to replace, and their new text."""
    entries = _entries(station)
    if key in entries:
        old = entries[key][1]
        return old.line - 1, old.column - 1, old.end[1] - 1, value
    last_key, last = [pair for pair in entries.values() if pair[1].text is not None][-1]
    row = last.end[0] - 1
    if station.in_flow:
        return row, last.end[1] - 1, last.end[1] - 1, f", {key}: {value}"
    return row, len(rows[row]), len(rows[row]), f"\n{' ' * (last_key.column - 1)}{key}: {value}"
