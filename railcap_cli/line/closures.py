"""An entry of `closures` as it is written: a window, and perhaps a stretch and a direction."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, cast

from pydantic import PlainValidator, WithJsonSchema

from railcap_cli.errors import quoted, suggest
from railcap_cli.line import values
from railcap_cli.line.fields import EntryErrors, parse_name
from railcap_cli.line.model import DIRECTIONS, Direction


class WrittenClosure(NamedTuple):
    window: tuple[float, float]
    from_: str | None = None
    to: str | None = None
    direction: Direction | None = None


def _direction(value: object) -> Direction | None:
    word = values.parse_keyword(value, (*DIRECTIONS, "both"))
    return None if word == "both" else cast(Direction, word)


_PARSERS = {
    "time": values.parse_window,
    "from": parse_name,
    "to": parse_name,
    "direction": _direction,
}


def _closure(value: object) -> WrittenClosure:
    if not isinstance(value, Mapping):
        return WrittenClosure(values.parse_window(value))
    if "time" not in map(values.key_form, value):
        return WrittenClosure(_window_of_two_keys(value))
    given: dict[str, Any] = {}
    faults = {}
    for written, entry in value.items():
        key = values.key_form(written)
        if key not in _PARSERS:
            faults[written] = f"unknown key {quoted(written)}. {suggest(key, _PARSERS)}"
        elif key in given:
            faults[written] = "the key is repeated. Keep one of the two."
        else:
            try:
                given[key] = _PARSERS[key](entry)
            except ValueError as error:
                faults[written] = str(error)
    if faults:
        raise EntryErrors(faults)
    return WrittenClosure(given["time"], given.get("from"), given.get("to"), given.get("direction"))


def _window_of_two_keys(value: Mapping[str, object]) -> tuple[float, float]:
    """Without `time`, `from` and `to` are the times of day at which the whole line is closed."""
    try:
        return values.parse_window(value)
    except ValueError as error:
        example = "{time: 10:00-12:00, from: Ash, to: Elm}"
        raise ValueError(f"{error} To close a stretch, write {example}.") from None


_NAME = {"type": ["string", "number"]}
_SCHEMA = {
    "type": ["string", "array", "object"],
    "examples": ["01:00-04:30", {"time": "10:00-12:00", "from": "Ash", "to": "Elm"}],
    "properties": {
        "time": {"type": ["string", "array", "object"], "description": "The daily window."},
        "from": _NAME | {"description": "One end of the closed stretch."},
        "to": _NAME | {"description": "Its other end."},
        "direction": {"enum": [*DIRECTIONS, "both"]},
    },
}
ClosureEntry = Annotated[WrittenClosure, PlainValidator(_closure), WithJsonSchema(_SCHEMA)]
