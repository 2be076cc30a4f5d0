"""Every number of a line that the capacity models read, for one scenario or many at once."""

from dataclasses import dataclass, fields

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line


@dataclass(frozen=True)
class Figures:
    """The first axis of every array is the scenario. NaN stands for a value that is not set."""

    planned: Array
    day: Array
    headway: Array
    departure_headway: Array
    arrival_headway: Array
    buffer: Array
    handling: Array
    risk: Array
    slow_path_use: Array
    max_wait: Array
    max_total_wait: Array
    share: Array
    class_headway: Array
    spread: Array
    """These three are by class."""
    run: Array
    """By direction, class and link."""
    dwell: Array
    """By class and station."""

    @staticmethod
    def of(line: Line) -> "Figures":
        limits, classes = line.limits, line.classes
        numbers = (
            line.planned_trains_per_day,
            line.day_min,
            line.headway,
            line.departure_headway,
            line.arrival_headway,
            line.buffer,
            line.handling,
            limits.risk,
            limits.slow_path_use,
            limits.max_wait,
            limits.max_total_wait,
            [train.share for train in classes],
            [train.headway for train in classes],
            [train.spread for train in classes],
            [[train.run_down for train in classes], [train.run_up for train in classes]],
            [train.dwell for train in classes],
        )
        return Figures(*(np.array([number], dtype=float) for number in numbers))

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, scenarios: Array) -> "Figures":
        return Figures(**{name: array[scenarios] for name, array in self.arrays().items()})
