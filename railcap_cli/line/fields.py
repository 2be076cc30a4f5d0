"""The kinds of value in a line file: how each is parsed, bounded and shown in the schema."""

from collections.abc import Callable
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, WithJsonSchema

from railcap_cli.errors import quoted
from railcap_cli.line import values
from railcap_cli.text import tidy_name

MAX_NAME = 200
MAX_TRAINS = 100_000
_NUMERIC: dict[str, Any] = {"type": ["number", "string"]}
_NUMBER_SCHEMA = WithJsonSchema(_NUMERIC)


class Spec(BaseModel):
    """A block of the file, exactly as it was given: defaults that depend on other keys are None."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def within(
    parse: Callable[[object], float], low: float, high: float, span: str
) -> Callable[[object], float]:
    """`parse`, refusing values outside `low` to `high`, which `span` puts into words."""

    def bounded(value: object) -> float:
        number = parse(value)
        if not low <= number <= high:
            raise ValueError(f"{quoted(value)} is out of range. Give {span}.")
        return number

    return bounded


def number(low: float, high: float, unit: str = "") -> PlainValidator:
    span = f"a number from {low:g} to {high:g} {unit}".strip()
    parse = within(lambda value: values.parse_number(value, unit), low, high, span)
    return PlainValidator(parse, json_schema_input_type=float | str)


def whole(low: int, high: int) -> PlainValidator:
    parse = within(values.parse_whole, low, high, f"a whole number from {low} to {high}")
    return PlainValidator(parse, json_schema_input_type=int)


def fraction(low: float, high: float) -> PlainValidator:
    span = f"a fraction from {low:g} to {high:g}, or a percentage with its % sign"
    parse = within(values.parse_fraction, low, high, span)
    return PlainValidator(parse, json_schema_input_type=float | str)


def keyword(literal: object) -> BeforeValidator:
    return BeforeValidator(lambda value: values.parse_keyword(value, get_args(literal)))


def parse_name(value: object) -> str:
    if isinstance(value, list | dict):
        raise ValueError("expected a name, not a list or a block. Put the name in quotes.")
    name = tidy_name(str(value))
    if not 0 < len(name) <= MAX_NAME:
        raise ValueError(f"a name has 1 to {MAX_NAME} characters. Give another.")
    return name


def _by_class(parse: Callable[[object], float]) -> PlainValidator:
    """One duration for every class, or one for each class by name."""

    def either(value: object) -> float | dict[str, float]:
        if not isinstance(value, dict):
            return parse(value)
        times, faults = {}, {}
        for name, time in value.items():
            try:
                times[name] = parse(time)
            except ValueError as error:
                faults[name] = str(error)
        if faults:
            raise EntryErrors(faults)
        return times

    return PlainValidator(either)


class EntryErrors(ValueError):
    """Faults in the entries of a block, each to be reported at its own place."""

    def __init__(self, faults: dict[str, str]) -> None:
        super().__init__(" ".join(faults.values()))
        self.faults = faults


positive_minutes = within(
    values.parse_duration, 0.001, values.DAY_MIN, "a duration above zero, up to 24 hours"
)
train_count = within(
    values.parse_count, 1e-6, MAX_TRAINS, f"a number of trains above 0, up to {MAX_TRAINS:,}"
)
minutes = within(values.parse_duration, 0, values.DAY_MIN, "a duration from zero to 24 hours")
_BY_CLASS_SCHEMA = WithJsonSchema(
    {"anyOf": [_NUMERIC, {"type": "object", "additionalProperties": _NUMERIC}]}
)

Name = Annotated[str, PlainValidator(parse_name), WithJsonSchema({"type": ["string", "number"]})]
Flag = Annotated[bool, BeforeValidator(values.parse_flag)]
Minutes = Annotated[float, PlainValidator(minutes), _NUMBER_SCHEMA]
PositiveMinutes = Annotated[float, PlainValidator(positive_minutes), _NUMBER_SCHEMA]
Metres = Annotated[float, number(1, 100_000, "m")]
RunTimes = Annotated[float | dict[str, float], _by_class(positive_minutes), _BY_CLASS_SCHEMA]
DwellTimes = Annotated[float | dict[str, float], _by_class(minutes), _BY_CLASS_SCHEMA]
