"""Peak-hour delay for the file's timetable, and for a grid of others."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railcap_cli.errors import InputError, Problem, refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.line.rush_spec import Peak
from railcap_cli.operations.railway import Railway
from railcap_cli.simulation.estimates import Estimate, Progress, Tally, batches
from railcap_cli.simulation.peak import PeakLine, Schedules, run_peaks

RUNS = 2000
MAX_RUNS = 1_000_000
MAX_STOPS = 5 * 10**10
"""Runs x timetables x trains x stations."""
MAX_GRID = 2500
USUAL_MAX_DELAY_S = 60.0
_STEP_S = 5
_CELLS_AT_ONCE = 1_000_000
_EXAMPLE = """\
Add this to the line file, with your own figures:

peak:
  interval: 150s         # between trains
  scheduled_dwell: 45s
  dwell_mean: 40s
  dwell_sd: 7s
  reoccupation: 80s      # from one train leaving a platform to the next arriving
  reoccupation_sd: 0s
  duration: 1h
"""


@dataclass(frozen=True)
class PeakTimetable:
    interval_s: float
    scheduled_dwell_s: float
    recovery: bool
    max_delay_s: Estimate
    """The largest departure delay of a peak, averaged over the runs."""
    trains_per_hour: Estimate


@dataclass(frozen=True)
class StationDelay:
    name: str
    scheduled_dwell_s: float
    margin_s: float
    max_delay_s: float
    mean_delay_s: float


class LeastInterval(NamedTuple):
    seconds: float
    cause: str


@dataclass(frozen=True)
class Delay:
    line: Line
    runs: int
    seed: int
    own: PeakTimetable
    other_recovery: PeakTimetable
    percentile_95_s: float
    stations: tuple[StationDelay, ...]
    grid: tuple[PeakTimetable, ...]
    allowed_s: float
    recommended: PeakTimetable | None
    least_interval: LeastInterval
    warnings: tuple[str, ...]

    @property
    def margin_s(self) -> float:
        """Interval less mean dwell less reoccupation, at the tightest station."""
        return min(station.margin_s for station in self.stations)


def study_delay(
    line: Line,
    runs: int = RUNS,
    seed: int = 0,
    allowed_s: float = USUAL_MAX_DELAY_S,
    intervals_s: Sequence[float] = (),
    dwells_s: Sequence[float] = (),
    progress: Progress = lambda _done: None,
) -> Delay:
    if (peak := line.peak) is None:
        raise InputError(Problem("there is no `peak` block", source=line.source), hint=_EXAMPLE)
    scheduled, model = _stations(line, peak)
    interval = round(peak.interval * 60, 6)
    dwell = round(peak.scheduled_dwell * 60, 6)
    intervals_s = intervals_s or _intervals(interval, model)
    dwells_s = dwells_s or _dwells(dwell, peak)
    if len(intervals_s) * len(dwells_s) > MAX_GRID:
        raise refuse(f"the grid is past the limit of {MAX_GRID:,} timetables", "Take larger steps.")
    cases = [(interval, dwell, peak.recovery), (interval, dwell, not peak.recovery)]
    cases += [(gap, stay, peak.recovery) for gap in intervals_s for stay in dwells_s]
    gaps, stays, recovery = map(np.array, zip(*cases, strict=True))
    trains = np.ceil(peak.duration * 60 / gaps - 1e-9).astype(int)
    _check_size(line, trains, runs)
    dwells = np.maximum(scheduled + (stays - dwell)[:, None], 0)
    schedules = Schedules(gaps, np.maximum(trains, 2), dwells, recovery)

    rng = np.random.default_rng(seed)
    delays = [Tally() for _ in cases]
    hourly = [Tally() for _ in cases]
    own_delays = []
    by_station = np.zeros((2, len(line.stations)))
    for batch in batches(runs, dwells.size, _CELLS_AT_ONCE, progress):
        peaks = run_peaks(model, schedules, len(batch), rng)
        for index in range(len(cases)):
            delays[index].add(peaks.largest_delay[index])
            hourly[index].add(peaks.trains_per_hour[index])
        own_delays.append(peaks.largest_delay[0].copy())
        by_station += np.sum([peaks.station_largest, peaks.station_mean], axis=-1) / runs
    own, other, *grid = (
        PeakTimetable(*case, delay.estimate(), rate.estimate())
        for case, delay, rate in zip(cases, delays, hourly, strict=True)
    )
    margins = interval - model.dwell_mean - model.reoccupation
    figures = np.vstack([scheduled, margins, by_station]).T.tolist()
    least = _least_interval(line)
    # A peak that itself ignores the line's limit shows that the limit was not meant for it.
    shortest = least.seconds if interval >= least.seconds else 0
    punctual = [
        case
        for case in (own, *grid)
        if (case.max_delay_s.mean or 0) <= allowed_s and case.interval_s >= shortest
    ]
    return Delay(
        line=line,
        runs=runs,
        seed=seed,
        own=own,
        other_recovery=other,
        percentile_95_s=float(np.percentile(np.concatenate(own_delays), 95)),
        stations=tuple(
            StationDelay(station.name, *row)
            for station, row in zip(line.stations, figures, strict=True)
        ),
        grid=tuple(grid),
        allowed_s=allowed_s,
        recommended=max(punctual, key=_merit, default=None),
        least_interval=least,
        warnings=(*line.warnings, *_warnings(line, peak, least, allowed_s)),
    )


def _least_interval(line: Line) -> LeastInterval:
    """The shortest even interval that the headways and termini allow the class that stops most."""
    railway = Railway(line)
    stopping = np.array(railway.stops.sum(axis=1).argmax())
    train = line.classes[int(stopping)]
    links = np.arange(train.first, train.last)
    headway = np.maximum(
        railway.departure_headway(links, stopping, stopping),
        railway.arrival_headway(links, stopping, stopping),
    )
    link = int(links[headway.argmax()])
    limits = [LeastInterval(float(headway.max()), f"the headway in {line.span(link, link + 1)}")]
    for end in {train.first, train.last} & {0, len(line.tracks)}:
        if platforms := line.stations[end].platforms:
            holds = float(railway.turnaround[stopping, end] + railway.reoccupation[end])
            cause = f"turning at {line.stations[end].name}"
            limits.append(LeastInterval(holds / platforms, cause))
    return max(limits)


def _merit(case: PeakTimetable) -> tuple[float, float]:
    """The most trains an hour; of those within a twentieth of a train, the least delay."""
    return round((case.trains_per_hour.mean or 0) * 20), -(case.max_delay_s.mean or 0)


def _stations(line: Line, peak: Peak) -> tuple[Array, PeakLine]:
    """Each station's scheduled dwell, and the line's dwell and reoccupation, in seconds."""

    def at_stations(key: str) -> Array:
        own = (getattr(station.peak, key, None) for station in line.stations)
        return 60 * np.array(
            [getattr(peak, key) if value is None else value for value in own], dtype=float
        )

    scheduled, mean = at_stations("scheduled_dwell"), at_stations("dwell_mean")
    mean = np.where(np.isnan(mean), scheduled, mean)
    reoccupation = Railway(line).reoccupation.astype(float)
    if peak.reoccupation is not None:
        reoccupation[:] = peak.reoccupation * 60
    model = PeakLine(mean, at_stations("dwell_sd"), reoccupation, peak.reoccupation_sd * 60)
    return scheduled, model


def _intervals(own: float, line: PeakLine) -> list[float]:
    """From a little under what the busiest platform needs to where delay has all but gone."""
    needed = (line.dwell_mean + line.reoccupation).max()
    noise = math.hypot(line.dwell_sd.max(), line.reoccupation_sd)
    step = _STEP_S * max(math.ceil(4 * noise / 8 / _STEP_S), 1)
    first = math.floor((needed - own) / step + 1e-9) - 1
    return sorted({own, *(own + step * n for n in range(first, first + 9) if own + step * n > 0)})


def _dwells(own: float, peak: Peak) -> list[float]:
    mean = own if peak.dwell_mean is None else peak.dwell_mean * 60
    first = math.floor((mean - own) / _STEP_S + 1e-9) - 1
    steps = (own + _STEP_S * n for n in range(first, first + 5))
    return sorted({own, *(dwell for dwell in steps if dwell >= 0)})


def _check_size(line: Line, trains: Array, runs: int) -> None:
    if trains[0] < 2:
        raise refuse(
            "the peak has only one train", "Make `duration` longer than `interval`.", line.source
        )
    stops = int(trains.max()) * len(line.stations)
    if stops > 500_000 or stops * len(trains) * runs > MAX_STOPS:
        cause = (
            f"{runs:,} runs of {len(trains)} timetables of {stops:,} stops are past the limit of "
            f"500,000 stops a run or {MAX_STOPS:,} in all"
        )
        raise refuse(cause, "Ask for fewer --runs, or shorten the peak.", line.source)


def _warnings(line: Line, peak: Peak, least: LeastInterval, allowed_s: float) -> Iterator[str]:
    if round(peak.interval * 60, 6) < least.seconds:
        yield (
            f"The peak has a train every {peak.interval * 60:g} s, but {least.cause} allows only "
            f"one every {least.seconds:g} s. These figures leave that out."
        )
    if peak.reoccupation is None and not any(station.reoccupation for station in line.stations):
        yield "Neither the line nor its `peak` gives `reoccupation`, so it is taken as 0."
    if "single" in line.tracks:
        yield "The delay model follows one direction on its own track; it ignores single track."
    if allowed_s >= 1200:
        yield f"--max-delay is {allowed_s / 60:g} minutes. For seconds, write 60s."
