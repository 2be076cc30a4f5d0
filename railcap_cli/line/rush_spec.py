"""The line file's blocks for the rush hour: `peak` and `tidal`. Durations are minutes."""

from typing import Annotated

from pydantic import Field

from railcap_cli.line.fields import Flag, Minutes, PositiveMinutes, Spec, number, whole


class StationPeak(Spec):
    """Peak-hour dwell at one station, where it differs from the line's."""

    scheduled_dwell: Minutes | None = None
    dwell_mean: Minutes | None = None
    dwell_sd: Minutes | None = None


class Peak(Spec):
    """The peak-hour service, for `railcap delay`."""

    interval: PositiveMinutes
    scheduled_dwell: Minutes
    dwell_mean: Minutes | None = None
    dwell_sd: Minutes = 0.0
    reoccupation: Minutes | None = Field(None, description="Default: each station's.")
    reoccupation_sd: Minutes = 0.0
    duration: PositiveMinutes = 60.0
    recovery: Flag = True


class Tidal(Spec):
    """The rush-hour service and demand, for `railcap tidal`. Down is inbound."""

    interval: PositiveMinutes
    separation: Minutes | None = None
    cars: Annotated[float, number(1, 1000)]
    return_cars: Annotated[float, number(1, 1000)] | None = None
    passengers_per_car: Annotated[float, number(1, 10_000)]
    fleet: Annotated[float, number(1, 1e6)]
    repeating: Flag = False
    sidings: Annotated[int, whole(0, 5000)] | None = None
    trips: str | list[list[str | float]] = Field(description="A matrix, or a CSV file's path.")
