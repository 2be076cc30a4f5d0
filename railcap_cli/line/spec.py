"""The keys of a line file, format 1. Durations are minutes."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema

from railcap_cli.line import values
from railcap_cli.line.fields import (
    MAX_TRAINS,
    DwellTimes,
    Minutes,
    Name,
    PositiveMinutes,
    RunTimes,
    Spec,
    fraction,
    keyword,
    number,
    whole,
    within,
)
from railcap_cli.line.model import Block, Loop, Pattern, Track, Traffic, WaitsAt
from railcap_cli.line.rush_spec import Peak, StationPeak, Tidal
from railcap_cli.text import folded

FORMAT = 1
MAX_STATIONS = 5000
MAX_CLASSES = 50
MAX_SIDINGS = 20


def _format(value: object) -> int:
    if values.parse_whole(value) != FORMAT:
        raise ValueError(f"this railcap reads format {FORMAT}, not {value}. Upgrade railcap.")
    return FORMAT


def _cost(value: object) -> float:
    if folded(str(value)) == "never":
        return math.inf
    return within(values.parse_number, 0, 1e12, "a cost of zero or more, or never")(value)


def _no_means_none(value: object) -> object:
    return "none" if folded(str(value)) in ("no", "false") else value


def _stops(value: object) -> object:
    if not isinstance(value, str):
        return value
    return None if folded(value) == "all" else [value]


def _windows(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("the range is empty. Put the smaller share first.")
    return ends


_hours = within(values.parse_hours, 0.01, 24, "hours above zero, up to 24")
_total_wait = within(values.parse_duration, 0.001, 1e7, "a duration above zero")
_Share = Annotated[float, fraction(0, 1)]
_Window = Annotated[
    tuple[float, float],
    PlainValidator(values.parse_window),
    WithJsonSchema({"type": ["string", "array", "object"], "examples": ["01:00-04:30"]}),
]


class ClassSpec(Spec):
    """A class of trains."""

    name: Name
    per_day: Annotated[float, number(0, MAX_TRAINS)] | None = Field(
        None, description="Trains a day in each direction."
    )
    share: _Share | None = Field(None, description="Share of all trains, in place of per_day.")
    speed: Annotated[float, number(0.1, 2000, "km/h")] | None = Field(
        None, description="Average running speed in km/h, used where `run` gives no time."
    )
    stops: Annotated[
        list[Name] | None,
        BeforeValidator(_stops, json_schema_input_type=list[Name] | Literal["all"]),
    ] = Field(None, description="Stations where it stops. Default: all.")
    supplement: Annotated[float, fraction(0, 10)] = Field(
        0.0, description="Share by which its scheduled run times exceed the least ones given."
    )
    dwell: Minutes = Field(0.0, description="Time standing at each stop.")
    headway: PositiveMinutes | None = Field(None, description="Default: the line's.")
    from_: Name | None = Field(None, alias="from", description="One end of its route.")
    to: Name | None = Field(None, description="The other end of its route.")
    waits_at: Annotated[WaitsAt, keyword(WaitsAt)] = Field(
        "any", description="Loops where it may wait to be overtaken."
    )
    spread: Annotated[float, fraction(0, 3)] = Field(
        0.0, description="Coefficient of variation of its run-time gap to other classes."
    )
    weight: Annotated[float, number(0, 1e9)] = Field(1.0, description="Its value, for optimum.")
    overtake_loss: PositiveMinutes | None = Field(
        None, description="Time that a slower train loses when this class overtakes it."
    )
    share_range: Annotated[tuple[_Share, _Share], AfterValidator(_rising)] | None = Field(
        None, description="Least and greatest share, for optimum."
    )


class StationSpec(StationPeak):
    """A station, and the stretch from the station before it."""

    name: Name
    km: Annotated[float, number(-1e6, 1e6, "km")] | None = Field(
        None, description="Kilometre post, rising or falling."
    )
    run: RunTimes | None = Field(None, description="Run time from the previous station.")
    run_up: RunTimes | None = Field(None, description="Run time back to it. Default: run.")
    dwell: DwellTimes | None = Field(None, description="Replaces the classes' dwell here.")
    track: Annotated[Track, keyword(Track)] | None = Field(
        None, description="Track from the previous station. Default: the line's."
    )
    loop: Annotated[Loop, keyword(Loop), BeforeValidator(_no_means_none)] = "none"
    sidings: Annotated[int, whole(1, MAX_SIDINGS)] = Field(1, description="Sidings in the loop.")
    upgrade_cost: Annotated[float, PlainValidator(_cost, json_schema_input_type=float | str)] = (
        Field(1.0, description="Cost of each new siding here, or never.")
    )
    peak: StationPeak | None = None


class LimitsSpec(Spec):
    """Policy: how much risk and waiting the planner accepts."""

    risk: Annotated[float, fraction(1e-6, 0.5)] = Field(
        0.01, description="Accepted chance that a train meets a forbidden situation."
    )
    max_wait: PositiveMinutes | None = Field(None, description="Mean wait at one loop.")
    max_total_wait: (
        Annotated[float, PlainValidator(_total_wait, json_schema_input_type=float | str)] | None
    ) = Field(None, description="All trains' waiting at one loop in a day.")
    slow_path_use: Annotated[float, fraction(0.01, 1)] = Field(
        1.0, description="Share of the slow paths that are used."
    )
    overtake_cap: Annotated[float, fraction(0.001, 1)] = Field(
        1.0, description="Cap on the waiting term, for optimum."
    )


class LineSpec(Spec):
    """A railcap line file. A bare duration is minutes; 90s, 4:30 and 1h also work."""

    format: Annotated[int, PlainValidator(_format, json_schema_input_type=Literal[1])] = FORMAT
    name: Name | None = None
    track: Annotated[Track, keyword(Track)] | None = Field(
        None, description="Track of every stretch that names none of its own."
    )
    operating_hours: Annotated[
        float, PlainValidator(_hours, json_schema_input_type=float | str)
    ] = Field(24.0, description="Hours a day in which trains run.")
    headway: PositiveMinutes = Field(3.0, description="Least time between following trains.")
    departure_headway: PositiveMinutes | None = Field(None, description="Default: headway.")
    arrival_headway: PositiveMinutes | None = Field(None, description="Default: headway.")
    pattern: Annotated[Pattern, keyword(Pattern)] = "random"
    buffer: Minutes = Field(0.0, description="Margin for each train of a regular pattern.")
    traffic: Annotated[Traffic, keyword(Traffic)] = "mixed"
    closures: Annotated[list[_Window], BeforeValidator(_windows)] = Field(
        [], description="Daily windows without trains."
    )
    block: Annotated[Block, keyword(Block)] = "automatic"
    handling: Minutes | None = Field(
        None, description="Block handling on single track. Default: 45s, or 1:45 for token."
    )
    clearance: Minutes = Field(
        0.5, description="Least time from one train leaving a section to an opposing one entering."
    )
    limits: LimitsSpec = Field(default_factory=LimitsSpec.model_construct)
    peak: Peak | None = None
    tidal: Tidal | None = None
    trains: list[ClassSpec] = Field(min_length=1, max_length=MAX_CLASSES)
    stations: list[StationSpec] = Field(min_length=2, max_length=MAX_STATIONS)


BLOCKS: dict[type[Spec], dict[str, type[Spec]]] = {
    LineSpec: {
        "limits": LimitsSpec,
        "peak": Peak,
        "tidal": Tidal,
        "trains": ClassSpec,
        "stations": StationSpec,
    },
    StationSpec: {"peak": StationPeak},
}
"""For each block, its keys that hold other blocks or lists of them."""


def keys_of(block: type[Spec]) -> list[str]:
    return [field.alias or name for name, field in block.model_fields.items()]
