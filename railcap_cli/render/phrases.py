"""Limits and capacities in a planner's words."""

import math

from railcap_cli.render.view import capacity, count, percent
from railcap_cli.studies.capacity.result import Capacity, Limit

_MECHANISMS = {
    "headway": "trains at the minimum headway",
    "saturation": "slow trains fill every gap",
    "catch-up": "fast trains catch slow",
    "shared-loop": "both directions need the one siding",
    "crossing": "trains must queue",
    "regular": "the pattern fills the day",
    "room": "a slower class runs out of paths",
    "wait": "waits reach the cap",
    "total-wait": "a day's waiting reaches the cap",
}


def place(limit: Limit) -> str:
    return limit.where if limit.direction == "both" else f"{limit.where}, {limit.direction}"


def binding_words(limit: Limit | None) -> str:
    if limit is None:
        return "nothing: no limit that counts applies"
    preposition = "at" if limit.start == limit.end else "in"
    words = f"{limit.name} {preposition} {place(limit)}: {_MECHANISMS[limit.name]}"
    return (
        words
        if math.isclose(limit.trains or 0, limit.line_trains or 0)
        else f"{words} ({capacity(limit.trains)} fit)"
    )


def both_ways(trains: float) -> str:
    """Twice the rounded figure for one direction, since trains come in whole pairs."""
    return capacity(2 * int(capacity(trains))) if math.isfinite(trains) else capacity(trains)


def capacity_words(result: Capacity) -> str:
    if math.isinf(result.trains):
        return "no limit"
    text = f"{capacity(result.trains)} trains a day each way"
    text += ", all routes" if result.has_part_routes else f" ({both_ways(result.trains)} in all)"
    if result.planned is None or result.utilisation is None:
        return text
    verdict = "OVER at" if result.utilisation > 1 + 1e-9 else "using"
    return f"{text}; {count(result.planned)} planned, {verdict} {percent(result.utilisation)}"


def wait_words(result: Capacity) -> str:
    if result.mean_wait_min is None:
        if result.planned is None and math.isinf(result.trains):
            return "unknown: give --trains"
        if result.line.pattern == "regular":
            return "not estimated: only a regular timetable fits this many trains"
        return "unbounded: at this traffic the queue grows without end"
    traffic = "capacity" if result.planned is None else "the planned traffic"
    wait = f"{result.mean_wait_min:.1f} min"
    if result.line.pattern == "regular" and result.mean_wait_min > 0:
        return f"set by the pattern; at random gaps it would be {wait} for {result.slowest}"
    return f"{wait} a journey for {result.slowest}, at {traffic}"


def answer(result: Capacity) -> list[tuple[str, str]]:
    return [
        ("Capacity", capacity_words(result)),
        ("Binding", binding_words(result.binding)),
        ("Mean wait", wait_words(result)),
    ]
