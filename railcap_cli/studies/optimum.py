"""How many trains do the most transport work, and in what mix."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas import optimum as formulas
from railcap_cli.formulas.arrays import Array, Number, floats, solve
from railcap_cli.line.model import Line
from railcap_cli.operations.layout import WAYS
from railcap_cli.studies.best_mix import best_shares
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.limits.model import LineModel

NEAR_BEST = 0.99


@dataclass(frozen=True)
class ClassSpeed:
    """Speeds are km/h, and None on a line without kilometres."""

    name: str
    share: float
    overtake_loss_min: float | None
    free_min: float | None
    peak_min: float | None
    recommended_min: float | None
    """Journey times: without waiting, at the peak, and at the recommended traffic."""
    distance_km: float | None

    def speed(self, journey_min: float | None) -> float | None:
        if self.distance_km is None or journey_min is None:
            return None
        return self.distance_km / journey_min * 60


@dataclass(frozen=True)
class Optimum:
    capacity: Capacity
    peak: float | None
    """None when no class overtakes another, so that the work never stops rising."""
    peak_work: float | None
    on_cap: bool
    near_best: tuple[float, float] | None
    recommended: float | None
    recommended_work: float | None
    work_unit: str
    classes: tuple[ClassSpeed, ...]
    curve: tuple[Array, Array]
    """Trains a day, and the work at each."""
    warnings: tuple[str, ...]
    best_mix: "Optimum | None" = None

    @property
    def above_capacity(self) -> bool:
        return self.peak is not None and self.peak > self.capacity.trains


@dataclass(frozen=True)
class _Zone:
    """The links that have one mix of classes, taken together as a line of their own."""

    length: float
    belongs: Array
    """By group, fastest first, and class."""
    services: formulas.Services


class _Work:
    """The line's transport work for some shares: that of its zones, weighted by their lengths."""

    def __init__(self, model: LineModel, shares: Array) -> None:
        line = model.line
        lengths = _link_lengths(model)
        self.total_length = float(lengths.sum())
        self.zones = [
            _zone(model, mix.belongs, shares, model.mix_of_link == number, lengths)
            for number, mix in enumerate(model.mixes)
            if mix is not None and shares[mix.members].any()
        ]
        caps = [
            formulas.overtake_cap_limit(z.services, line.limits.overtake_cap) for z in self.zones
        ]
        self.cap = float(min(caps))

    def __call__(self, trains: Number) -> Array:
        parts = (z.length * formulas.transport_work(trains, z.services) for z in self.zones)
        return floats(sum(parts)) / self.total_length

    def peak(self) -> float:
        def falling(trains: Array) -> Array:
            return -floats(
                sum(z.length * formulas.marginal_work(trains, z.services) for z in self.zones)
            )

        return float(solve(falling, self.cap))

    def journeys_min(self, trains: float) -> Array:
        """By class; infinite for one that stands still."""
        total = np.zeros(self.zones[0].belongs.shape[1])
        for zone in self.zones:
            hours = zone.length / formulas.speeds_with_waiting(trains, zone.services)
            total += 60 * hours @ zone.belongs
        return np.where(total > 1e12, np.inf, total)


def _link_lengths(model: LineModel) -> Array:
    """Kilometres, placed by run time where a station has none; or else shares of a length of 1."""
    line = model.line
    runs = model.figures.run[0].mean(axis=0)
    elapsed = np.cumsum([0, *(runs.sum(axis=0) / np.maximum((runs > 0).sum(axis=0), 1) + 1e-9)])
    if line.distance_km(0, len(line.tracks)) is None:
        return np.diff(elapsed) / elapsed[-1]
    posts = {i: station.km for i, station in enumerate(line.stations) if station.km is not None}
    return np.abs(np.diff(np.interp(elapsed, elapsed[list(posts)], list(posts.values()))))


def _zone(model: LineModel, belongs: Array, shares: Array, links: Array, lengths: Array) -> _Zone:
    line = model.line
    belongs = belongs[belongs @ shares > 0]
    share = belongs @ shares
    weights = belongs * shares / share[:, None]
    times = weights @ model.link_min[0][..., links].sum(axis=-1).mean(axis=0)
    order = np.argsort(times, kind="stable")
    belongs, share, weights, times = belongs[order], share[order], weights[order], times[order]
    section_count = np.mean([len(set(model.layout.section_of_link[way, links])) for way in WAYS])
    losses = np.zeros(len(share))
    for group in range(len(share) - 1):
        slower = np.average(times[group + 1 :], weights=share[group + 1 :])
        usual = line.departure_headway + line.arrival_headway
        usual += (slower - times[group]) / section_count / 2
        losses[group] = weights[group] @ [train.overtake_loss or usual for train in line.classes]
    values = weights @ [train.weight for train in line.classes]
    length = float(lengths[links].sum())
    return _Zone(
        length, belongs, formulas.services(share, length / times * 60, losses, values, line.day_min)
    )


def study_optimum(line: Line, ignore: Iterable[str] = ()) -> Optimum:
    if not any(train.weight * train.share for train in line.classes):
        raise refuse("every class has a weight of 0", "Give one a `weight` above 0.", line.source)
    result = _for_mix(line, ignore)
    if not any(train.share_range for train in line.classes):
        return result
    model = LineModel(_with_shares(line, np.maximum([t.share for t in line.classes], 0.01)))

    def most_work(shares: Array) -> float:
        work = _Work(model, shares)
        return float(work(work.peak())) if math.isfinite(work.cap) else math.inf

    shares = best_shares(line, most_work)
    if shares is None:
        warning = (
            "No best mix is given: `share_range` allows a mix in which no class overtakes another, "
            "and then the work has no peak. Keep two classes' shares above 0."
        )
        return replace(result, warnings=(*result.warnings, warning))
    return replace(result, best_mix=_for_mix(_with_shares(line, shares), ignore))


def _with_shares(line: Line, shares: Array) -> Line:
    pairs = zip(line.classes, shares / shares.sum(), strict=True)
    return replace(
        line, classes=tuple(replace(train, share=float(share)) for train, share in pairs)
    )


def _for_mix(line: Line, ignore: Iterable[str]) -> Optimum:
    capacity = study_capacity(line, ignore)
    work = _Work(LineModel(line), np.array([train.share for train in line.classes]))
    peak = work.peak() if math.isfinite(work.cap) else None
    on_cap = peak is not None and peak >= work.cap * (1 - 1e-9)
    recommended = _recommended(line, peak, on_cap, capacity.trains)
    has_km = line.distance_km(0, len(line.tracks)) is not None
    furthest = work.cap if peak else min(capacity.trains, 1e4) * 1.2
    trains = np.linspace(0, furthest, 201)
    warnings = list(capacity.warnings)
    if "single" in line.tracks:
        warnings.append(
            "The optimum counts only overtaking, not the waits to cross on single track, "
            "so the speeds with waiting are overstated."
        )
    if "quad" in line.tracks:
        warnings.append(
            "The optimum knows nothing of four tracks: it has slow trains wait there too, "
            "so the peak and the speeds with waiting are understated."
        )
    return Optimum(
        capacity=capacity,
        peak=peak,
        peak_work=None if peak is None else float(work(peak)),
        on_cap=on_cap,
        near_best=None if peak is None else _near_best(work, peak),
        recommended=recommended,
        recommended_work=None if recommended is None else float(work(recommended)),
        work_unit="trains a day x km/h" if has_km else "trains a day x journeys an hour",
        classes=_class_speeds(line, work, has_km, peak, recommended),
        curve=(trains, work(trains)),
        warnings=tuple(warnings),
    )


def _recommended(line: Line, peak: float | None, on_cap: bool, capacity: float) -> float | None:
    if peak is None or capacity < peak:
        return capacity if math.isfinite(capacity) else None
    if not on_cap:
        return peak
    # Just under a policy cap the line still works. Just under a cap of 1 it all but stands still.
    return float(math.ceil(peak - 1e-6) - 1) if line.limits.overtake_cap < 1 else None


def _near_best(work: _Work, peak: float) -> tuple[float, float]:
    enough = NEAR_BEST * work(peak)
    low = solve(lambda trains: work(trains) - enough, peak)
    beyond = solve(lambda more: enough - work(peak + more), work.cap - peak)
    return float(low), peak + float(beyond)


def _class_speeds(
    line: Line, work: _Work, has_km: bool, peak: float | None, recommended: float | None
) -> tuple[ClassSpeed, ...]:
    journeys = [None if n is None else work.journeys_min(n) for n in (0, peak, recommended)]
    found = []
    for index, train in enumerate(line.classes):
        zones = [zone for zone in work.zones if zone.belongs[:, index].any()]
        loss = max((z.services.losses_min @ z.belongs[:, index] for z in zones), default=0)
        free, at_peak, advised = (
            None if j is None or not zones else float(j[index]) for j in journeys
        )
        distance = sum(zone.length for zone in zones) if has_km else None
        found.append(
            ClassSpeed(
                train.name, train.share, float(loss) or None, free, at_peak, advised, distance
            )
        )
    return tuple(found)
