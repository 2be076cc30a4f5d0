"""A finding, and the rules that can give one."""

from dataclasses import dataclass

ERROR, WARNING = "error", "warning"

RULES = {
    "headway": "trains of one direction keep their separations",
    "overtake": "trains change order only at loops",
    "opposing": "a single-track section holds one direction at a time",
    "sidings": "a station holds no more trains than it has tracks",
    "run-time": "no train runs faster than its class can",
    "dwell": "no train stops for less than its class must",
    "closure": "no train runs while the line is closed",
    "occupancy": "each section stays under its ceilings",
    "capacity": "the number of trains is within what the formulas allow",
}

MAX_FINDINGS = 2000
"""For each rule. A timetable with more is beyond mending train by train."""


@dataclass(frozen=True)
class Finding:
    rule: str
    severity: str
    trains: tuple[str, ...]
    where: str
    time_s: int | None
    message: str
    short_s: int | None = None
    """By how many seconds the rule is missed."""
    shift_s: int | None = None
    """The smallest move of the last of `trains` that clears it; negative for earlier."""
    estimated: bool = False
    row: int | None = None
    stations: tuple[int, ...] = ()
    """Where the last of `trains` is at that time, and where the conflict ends."""

    @property
    def identity(self) -> tuple[object, ...]:
        """What makes it the same finding in another version of the timetable."""
        place = self.where if self.rule == "occupancy" else None
        return self.rule, frozenset(self.trains), place


@dataclass(frozen=True)
class Found:
    findings: list[Finding]
    complete: bool = True
    """False if the search stopped at one of its limits."""


def conflict(
    rule: str,
    trains: tuple[str, ...],
    place: tuple[str, tuple[int, int], int],
    time_s: int,
    text: str,
    short_s: int,
    shift_s: int | None,
    estimated: bool,
) -> Finding:
    """`place` is the name, stations and row. One that rests on an estimate is a warning."""
    if shift_s:
        text += f". Shifting {trains[-1]} by {shift_s:+d} s clears it"
    text += " (from estimated times)." if estimated else "."
    where, stations, row = place
    severity = WARNING if estimated else ERROR
    return Finding(
        rule, severity, trains, where, time_s, text, short_s, shift_s, estimated, row, stations
    )
