"""Punctuality in a planner's words, and as a report for CI."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from railcap_cli.line.delays import Delays
from railcap_cli.render.ci import GATE, CiReport, Remark, gate_remark
from railcap_cli.render.findings import check_report
from railcap_cli.render.view import UNKNOWN, count
from railcap_cli.simulation.estimates import Estimate
from railcap_cli.studies.punctuality.result import Comparison, Figures, Punctuality, TightSpot
from railcap_cli.timetable.model import short_clock

_Show = Callable[[float | None], str]
_FRAGILE = "fragile"
_NOTABLE_GAIN_S = 30
_UNMET = {
    "check": "it cannot run",
    "--min-on-time": "--min-on-time is not met",
    "--baseline": "it is worse than the baseline",
}
_CHANGES = {"worse": "really worse than", "better": "really better than"}


def share(value: float | None) -> str:
    """A percentage that shows as 100.0% only when it is exactly that."""
    if value is None:
        return UNKNOWN
    return f"{value if value > 1 - 1e-9 else min(value, 0.999):.1%}"


def duration(seconds: int) -> str:
    minutes, rest = divmod(seconds, 60)
    parts = [f"{minutes} min"] * bool(minutes) + [f"{rest} s"] * bool(rest or not minutes)
    return " ".join(parts)


def interval(estimate: Estimate, show: _Show, joint: str = "-") -> str:
    if estimate.low is None or estimate.low == estimate.high:
        return show(estimate.mean)
    low, high = (show(end).removesuffix("%") for end in (estimate.low, estimate.high))
    return f"{show(estimate.mean)} ({low}{joint}{high})"


def spot_words(spot: TightSpot) -> str:
    meeting = {
        "turnaround": f"is formed by {spot.ahead}",
        "crossing": f"crosses {spot.ahead}",
        "following": f"follows {spot.ahead}",
        "station track": f"takes its track after {spot.ahead}",
    }[spot.contact]
    gain = spot.gain_s.mean or 0
    return (
        f"{spot.behind} {meeting} at {spot.station}, {short_clock(spot.time_s)}, with "
        f"{duration(spot.slack_s)} to spare; a minute more saves {gain:.0f} s a day"
    )


def changes(change: Figures) -> str:
    points = interval(change.on_time, lambda value: f"{100 * (value or 0):+.2f}", " to ")
    seconds = interval(change.delay_s, lambda value: f"{value or 0:+.1f}", " to ")
    return f"on time {points} points, mean delay {seconds} s"


def baseline_words(comparison: Comparison) -> str:
    judgement = _CHANGES.get(comparison.verdict, "not really different from")
    on_time = share(comparison.figures.on_time.mean)
    return f"{judgement} {comparison.source}, which has {on_time} on time"


def failed_gates(result: Punctuality) -> dict[str, str]:
    """Why each gate fails, by its flag."""
    source, failures = result.check.timetable.source, {}
    if result.is_gated and not result.check.passed:
        failures["check"] = f"{source} fails `railcap check`, so it passes no gate on its delays"
    if result.misses_target:
        on_time, target = result.figures.on_time.mean or 0, result.question.min_on_time or 0
        failures["--min-on-time"] = (
            f"{source} has {on_time:.2%} of trains within {duration(result.question.within_s)}; "
            f"{count(100 * target)}% is required"
        )
    if result.comparison and result.is_worse:
        words = baseline_words(result.comparison)
        failures["--baseline"] = f"{source} is {words}: {changes(result.comparison.change)}"
    return failures


def verdict(result: Punctuality) -> str:
    unmet = "".join(f"{_UNMET[gate]}; " for gate in failed_gates(result))
    on_time = share(result.figures.on_time.mean)
    return f"{'PASSES' if result.passed else 'FAILS'}: {unmet}{on_time} of trains are on time"


def assumed(result: Punctuality) -> Iterator[str]:
    """Name the delays and the dispatching that the figures rest on."""
    if result.incident:
        yield "No other train is late by its own fault."
        if days := result.incident.days:
            yield f"This is for {days}, the first day that fits. Other days may fare worse."
    else:
        running = {group.name for group in result.classes}
        alike: dict[Delays, list[str]] = {}
        for train in result.line.classes:
            if train.name in running:
                alike.setdefault(train.delays, []).append(train.name)
        for delays, names in alike.items():
            yield _delay_words(
                delays, "trains" if len(alike) == 1 else f"{', '.join(names)} trains"
            )
    order = "Trains keep their planned order"
    if result.question.dispatch == "first-come":
        order = "The first train to come goes first where the line allows it"
    margin = duration(round(result.margin_s))
    yield f"{order}. A late train makes up all its margin, {margin} a journey on average."


def _delay_words(delays: Delays, who: str) -> str:
    words = (
        f"{count(100 * delays.start_chance)}% of {who} are assumed to start late, by "
        f"{duration(round(60 * delays.start_mean))} on average, and "
    )
    if delays.en_route_chance and delays.en_route_mean:
        loss = duration(round(60 * delays.en_route_mean))
        return f"{words}{count(100 * delays.en_route_chance)}% to lose {loss} on the way."
    return f"{words}none to lose time on the way."


def punctuality_report(result: Punctuality) -> CiReport:
    """The gates that fail, the errors of `check`, and as warnings the spots worth mending."""
    source = result.check.timetable.source
    remarks = [gate_remark(flag, text, source) for flag, text in failed_gates(result).items()]
    for remark in check_report(result.check).remarks:
        if remark.fails:
            remarks.append(replace(remark, fails=result.is_gated))
    for spot in result.tight_spots:
        if (gain := spot.gain_s.mean or 0) >= _NOTABLE_GAIN_S:
            subject = f"{spot.ahead}, {spot.behind}, {spot.station}"
            message = f"{spot_words(spot)}."
            remarks.append(
                Remark(_FRAGILE, subject, message, source, spot.row, "warning", False, gain)
            )
    rules = {_FRAGILE: "no meeting of two trains is so tight that a minute more would gain much"}
    if result.is_gated:
        rules[GATE] = "the timetable is as punctual as is required"
    cannot_run = "" if result.check.passed else "the timetable fails `check`. "
    said = [*result.warnings, *assumed(result)]
    return CiReport(
        "punctuality", source, cannot_run + verdict(result), remarks, rules, warnings=said
    )
