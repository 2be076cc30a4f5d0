"""Peak-hour delay for the file's timetable, and for a grid of others."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from railcap_cli.errors import InputError, Problem, refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.line.rush_spec import Peak
from railcap_cli.simulation.estimates import Estimate, Tally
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
    progress: Callable[[float], None] = lambda _done: None,
) -> Delay:
    if (peak := line.peak) is None:
        raise InputError(Problem("there is no `peak` block", source=line.source), hint=_EXAMPLE)
    scheduled, model = _stations(line, peak)
    interval, dwell = round(peak.interval * 60, 6), round(peak.scheduled_dwell * 60, 6)
    intervals_s, dwells_s = (
        intervals_s or _intervals(interval, model),
        dwells_s or _dwells(dwell, peak),
    )
    if len(intervals_s) * len(dwells_s) > MAX_GRID:
        raise refuse(f"the grid is past the limit of {MAX_GRID:,} timetables", "Take larger steps.")
    cases = [(interval, dwell, peak.recovery), (interval, dwell, not peak.recovery)]
    cases += [(gap, stay, peak.recovery) for gap in intervals_s for stay in dwells_s]
    gaps, stays, recovery = map(np.array, zip(*cases, strict=True))
    trains = np.ceil(peak.duration * 60 / gaps - 1e-9).astype(int)
    _check_size(line, trains, runs)
    schedules = Schedules(
        gaps, np.maximum(trains, 2), np.maximum(scheduled + (stays - dwell)[:, None], 0), recovery
    )

    rng, size = np.random.default_rng(seed), max(_CELLS_AT_ONCE // schedules.dwell.size, 16)
    delays, hourly = [Tally() for _ in cases], [Tally() for _ in cases]
    own_delays, by_station = [], np.zeros((2, len(line.stations)))
    for start in range(0, runs, size):
        batch = run_peaks(model, schedules, min(size, runs - start), rng)
        for tally, values in zip(
            (*delays, *hourly), (*batch.largest_delay, *batch.trains_per_hour), strict=True
        ):
            tally.add(values)
        own_delays.append(batch.largest_delay[0].copy())
        by_station += np.sum([batch.station_largest, batch.station_mean], axis=-1) / runs
        progress(min((start + size) / runs, 1))
    own, other, *grid = (
        PeakTimetable(*case, delay.estimate(), rate.estimate())
        for case, delay, rate in zip(cases, delays, hourly, strict=True)
    )
    margins = interval - model.dwell_mean - model.reoccupation
    figures = np.vstack([scheduled, margins, by_station]).T.tolist()
    punctual = [case for case in (own, *grid) if (case.max_delay_s.mean or 0) <= allowed_s]
    return Delay(
        line,
        runs,
        seed,
        own,
        other,
        float(np.percentile(np.concatenate(own_delays), 95)),
        tuple(
            StationDelay(station.name, *row)
            for station, row in zip(line.stations, figures, strict=True)
        ),
        tuple(grid),
        allowed_s,
        max(punctual, key=_merit, default=None),
        (*line.warnings, *_warnings(line, allowed_s)),
    )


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
    return scheduled, PeakLine(
        mean, at_stations("dwell_sd"), peak.reoccupation * 60, peak.reoccupation_sd * 60
    )


def _intervals(own: float, line: PeakLine) -> list[float]:
    """From a little under what the busiest platform needs to where delay has all but gone."""
    needed = line.dwell_mean.max() + line.reoccupation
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


def _warnings(line: Line, allowed_s: float) -> Iterator[str]:
    if "single" in line.tracks:
        yield "The delay model follows one direction on its own track; it ignores single track."
    if allowed_s >= 1200:
        yield f"--max-delay is {allowed_s / 60:g} minutes. For seconds, write 60s."
