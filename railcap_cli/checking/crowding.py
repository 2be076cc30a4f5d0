"""The `occupancy` rule: sections that are above their ceilings, or above a gate."""

import math
from collections.abc import Iterator

from railcap_cli.checking.compression import CEILINGS, QUARTER_S, Hour, Occupancy
from railcap_cli.checking.finding import Breach
from railcap_cli.line.model import Line
from railcap_cli.timetable.model import clock

_NOISE = 1e-9


class Limits:
    """Above a line's ceilings is a warning. Above `gate`, or overfull, is an error."""

    def __init__(self, line: Line, gate: float | None) -> None:
        self.line = line
        self.gate = math.inf if gate is None else gate
        self.hour_ceiling, self.day_ceiling = CEILINGS[line.traffic]
        self.lowest_for_an_hour = min(self.gate, self.hour_ceiling) + _NOISE

    def worst_breach(self, section: Occupancy) -> Iterator[Breach]:
        """Judge the busiest hour and the day together."""
        for hour in section.peak_hours:
            yield from self._judged(section, hour, of_hour=hour.occupancy, of_day=section.day)

    def every_breach(self, section: Occupancy) -> Iterator[Breach]:
        """Judge the day and each busy hour apart, so that each can be held against a baseline."""
        for hour in section.peak_hours:
            yield from self._judged(section, hour, of_day=section.day)
        for hour in section.busy_hours:
            for breach in self._judged(section, hour, of_hour=hour.occupancy):
                yield breach._replace(quarter=hour.start_s // QUARTER_S)

    def _judged(
        self, section: Occupancy, hour: Hour, of_hour: float = 0, of_day: float = 0
    ) -> Iterator[Breach]:
        """Yield a breach if either figure is too high. Its words give the hour and the day."""
        highest = max(of_hour, of_day)
        is_overfull = section.overfull and highest > 1
        is_over_gate = highest > self.gate + _NOISE
        if is_overfull:
            verdict = "more than there is"
        elif is_over_gate:
            verdict = f"above the allowed {self.gate:.1%}"
        elif of_hour > self.hour_ceiling + _NOISE or of_day > self.day_ceiling + _NOISE:
            verdict = f"the ceilings are {self.hour_ceiling:.0%} and {self.day_ceiling:.0%}"
        else:
            return
        where = self.line.span(section.start, section.end)
        yield Breach(
            "occupancy",
            where,
            f"{where} is occupied for {hour.occupancy:.1%} of the hour from "
            f"{clock(hour.start_s)[:5]} and {section.day:.1%} of the day: {verdict}",
            stations=(section.start, section.end),
            time_s=hour.start_s,
            is_advice=not (is_overfull or is_over_gate),
            day=hour.day,
            row=hour.row,
            sheet=hour.sheet,
            load=(of_hour, of_day),
            suspects=hour.trains,
        )
