"""The `delays` key: how often trains are late by their own fault, and by how much."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from railcap_cli.line.fields import Minutes, Spec, fraction, keyword

Preset = Literal["long-distance", "regional", "suburban"]
_Chance = Annotated[float, fraction(0, 1)]


class DelaysSpec(Spec):
    """The delays that `railcap punctuality` assumes. Each is exponential about its mean."""

    preset: Annotated[Preset, keyword(Preset)] | None = Field(
        None, description="German planning values for starting late. Default: regional."
    )
    start_chance: _Chance | None = Field(None, description="Share of trains that start late.")
    start_mean: Minutes | None = Field(None, description="Mean delay of those that do.")
    en_route_chance: _Chance | None = Field(
        None, description="Share of trains that lose time on the way. Default: 0."
    )
    en_route_mean: Minutes | None = Field(None, description="Mean loss of those that do.")


@dataclass(frozen=True)
class Delays:
    """Chances are for one journey, and means are minutes."""

    start_chance: float
    start_mean: float
    en_route_chance: float = 0.0
    en_route_mean: float = 0.0
    is_default: bool = False
    """Whether the line file says nothing of them."""


PRESETS: dict[Preset, tuple[float, float]] = {
    "long-distance": (0.5, 5.0),
    "regional": (0.55, 3.25),
    "suburban": (0.225, 1.65),
}
"""The chance and mean of starting late: the middles of the ranges reported for DB's Ril 405."""
USUAL_DELAYS = Delays(*PRESETS["regional"], is_default=True)


def resolve_delays(*blocks: DelaysSpec | None) -> Delays:
    """Apply the line's block and then the class's. Within a block, a key holds over the preset."""
    delays = USUAL_DELAYS
    for block in filter(None, blocks):
        if block.preset:
            chance, mean = PRESETS[block.preset]
            delays = replace(delays, start_chance=chance, start_mean=mean)
        given = {key: value for key, value in block if key != "preset" and value is not None}
        delays = replace(delays, **given, is_default=False)
    return delays
