"""A timetable on a line. Times are seconds after midnight, and may pass a day."""

from dataclasses import dataclass

from railcap_cli.formulas.arrays import Array

DAY_S = 86_400
HOUR_S = 3600


@dataclass(frozen=True)
class Timetable:
    """Its calls are grouped by train, each train's in running order."""

    source: str
    names: tuple[str, ...]
    train_class: Array
    """These two are by train; the arrays below are by call."""
    train: Array
    station: Array
    arrival: Array
    departure: Array
    """NaN where the timetable gives no time. A train's first and last calls have both."""
    passes: Array
    """Whether the call is marked as passing without a stop."""
    row: Array
    """The line of the file."""
    warnings: tuple[str, ...] = ()


def clock(seconds: float, wrap: bool = True) -> str:
    """`06:05:30`. With `wrap`, hours past 24 start again from 0."""
    minutes, second = divmod(round(seconds) % DAY_S if wrap else round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
