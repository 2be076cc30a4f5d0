"""The binding limit's formula with the line's own numbers, so that it can be checked by hand."""

from collections.abc import Callable, Iterator

import numpy as np

from railcap_cli.formulas import double_track, nclass, overtaking, single_track
from railcap_cli.formulas.arrays import Array, Number
from railcap_cli.formulas.double_track import TwoClasses
from railcap_cli.studies.capacity.result import Explanation
from railcap_cli.studies.limits.double import DoubleSections, shared_loops
from railcap_cli.studies.limits.single import SingleSections
from railcap_cli.studies.limits.worked import LimitRows, WorkedLine

YAMADA = "Yamada 1962, 複線区間における線路容量の求め方 (finding the capacity of double track)"
YOKOTA = "Yokota 1979, Performance analysis of passing track and planning principles for its layout"
OURS = "railcap's own; see docs/models.md"


def explain(worked: WorkedLine, rows: LimitRows, place: int) -> Explanation:
    trains, line_trains = float(rows.trains[0, place]), float(rows.line_trains[0, place])
    if rows.name == "shared-loop":
        source, lines = f"{YOKOTA}, eqs. 11-15", _shared_loop(worked, place, trains)
    elif rows.track == "single":
        source, single = _SINGLE[rows.name]
        lines = single(worked.single_section(place), trains)
    else:
        source, double = (_NCLASS if worked.model.nclass else _DOUBLE)[rows.name]
        lines = double(worked.double_section(place), trains)
    result = [f"N = {trains:.2f} trains a day each way, with P = {worked.model.line.day_min:g} min"]
    if line_trains > trains * (1 + 1e-9):
        result.append(
            f"{trains / line_trains:.1%} of all trains run here: {line_trains:.2f} in all"
        )
    return Explanation(source, (*lines, *result))


def _show(value: Number) -> str:
    return ", ".join(f"{number:.4g}" for number in np.ravel(value))


def _given(**values: Number) -> str:
    return "  " + "; ".join(f"{name} = {_show(value)}" for name, value in values.items())


def _mix(section: DoubleSections) -> Iterator[str]:
    yield "Classes from the fastest, with share γ, time T and headway t in minutes:"
    yield _given(γ=section.shares, T=section.times)
    yield _given(t=section.headways, **{"s + r": section.margins})


def _headway(section: DoubleSections, _: float) -> Iterator[str]:
    yield "N = P / Σ γ·t"
    yield _given(γ=section.shares, t=section.headways)


def _least_split(section: DoubleSections, limits: Array) -> TwoClasses:
    columns = np.broadcast_arrays(*section.splits)
    return TwoClasses(*(column.flat[limits.argmin()] for column in columns))


def _split(pair: TwoClasses, trains: float) -> Iterator[str]:
    gamma, mean = pair.fast_share, pair.day_min / (pair.fast_share * trains)
    yield _given(**{"γ₁": gamma, "γ₂": 1 - gamma, "μ₁ = P/(γ₁N)": mean})
    yield _given(Δ=pair.run_gap_min, D=pair.line_gap_min, **{"s + r": pair.margins_min})
    yield _given(**{"t₁": pair.fast_headway_min, "t₂": pair.slow_headway_min})


def _saturation(section: DoubleSections, trains: float) -> Iterator[str]:
    sidings, use = section.loop_terms
    pair = _least_split(section, double_track.saturation_limit(section.splits, sidings, use))
    yield "γ₂/γ₁ = G(η, t₂) + G(ξ, h) − G(η, h): slow trains fill every gap"
    yield "  ξ = Δ + s + r; η = D + s + r; h = max(t₂, fΔ/K)/f"
    yield "  G(x, h) = Σ S(x + m·h); S(x) = min(1, exp(−(x − t₁)/(μ₁ − t₁)))"
    yield from _split(pair, trains)
    yield _given(K=sidings, f=use)


def _wait(section: DoubleSections, trains: float) -> Iterator[str]:
    cap, use = section.model.figures.max_wait[0], section.loop_terms[1]
    limits, sidings = double_track.wait_limit(cap, section.splits, *section.loop_terms)
    pair, used = _least_split(section, limits), sidings.flat[limits.argmin()]
    if used:
        wait = double_track.saturated_wait(trains, pair, used, use)
        yield f"The saturation capacity with the most sidings ({used}) whose wait is allowed:"
        yield f"(γ₁/γ₂)·(k·μ₁ + Δ·G(η, t₂)) − Δ = {_show(wait)} ≤ {cap:g} min"
    else:
        yield "Ours, as the saturated wait is too long even with one siding:"
        wait = double_track.mean_wait(trains, pair)
        yield f"μ₁·(1 − exp(−Δ/(μ₁ − t₁)))/S(Δ + s + r) − Δ = {_show(wait)} ≤ {cap:g} min"
    yield from _split(pair, trains)


def _pairs(pairs: overtaking.Overtakes, label: str = "") -> Iterator[str]:
    spread = {"spread": pairs.spread} if pairs.spread.any() else {}
    yield _given(**{f"{label}γⱼ·γᵢ": pairs.weight, "Δᵢⱼ": pairs.run_gap_min}, **spread)


def _arrivals(section_headway: Array, day: Array, trains: float) -> str:
    mean = day / trains
    rate = 1 / np.maximum(mean - section_headway, 1e-9)
    return _given(c=section_headway, **{"m = P/N": mean, "λ = 1/(m − c)": rate})


def _catch_up(section: DoubleSections, trains: float) -> Iterator[str]:
    yield f"Σ γⱼ·γᵢ·σⱼ^K·g(x) = risk = {_show(section.risk)}, over faster j and slower i"
    yield "  x = λ·max(Δᵢⱼ − K·c, 0); g(x) = x^(K+1)·exp(−x)/(K+1)! up to its peak"
    yield from _pairs(section.pairs)
    yield _given(**{"σⱼ": section.pairs.slower_share, "K": section.spans.sidings})
    yield _arrivals(section.headway, section.day, trains)


def _shared_loop(worked: WorkedLine, place: int, trains: float) -> Iterator[str]:
    [(_, loop)] = shared_loops(worked.model, worked.around_loops[[place]], worked.served)
    down, up, headway, day, widest = loop.terms
    yield f"p_down·p_up·(2 − exp(−λτ_down) − exp(−λτ_up))/(mλ) = risk = {_show(loop.risk)}"
    yield "  p = Σ γⱼ·γᵢ·(1 − exp(−λΔᵢⱼ)); τ = 4c + 1/λ − Δ/(exp(λΔ) − 1)"
    for way, pairs, gap in zip(("down", "up"), (down, up), widest, strict=True):
        hold = overtaking.siding_hold(trains, gap, headway, day)
        yield from (f"{line}; τ = {_show(hold)}" for line in _pairs(pairs, f"{way}: "))
    yield _arrivals(headway, day, trains)


def _regular(section: DoubleSections, _: float) -> Iterator[str]:
    yield "N = P/(Σ ΔT·min(β, 1 − β) + a·t + (1 − a)(s + r)/2 + buffer)"
    yield "  ΔT is each step in time, and β the share of trains faster than it"
    yield "  a = max(2γ − 1, 0) for the commonest class, whose headway is t"
    yield from _mix(section)
    yield _given(buffer=section.model.figures.buffer)


def _total_wait(section: DoubleSections, trains: float) -> Iterator[str]:
    cap = section.model.figures.max_total_wait
    yield f"Σ max(0, γᵢN − N′ᵢ)·wᵢ = {_show(cap)} min a day, over all but the fastest class"
    yield from _mix(section)
    never, held = nclass.room(trains, section.classes)[1], nclass.held_wait(trains, section.classes)
    yield _given(**{"never overtaken N′": never, "wait when held w": held})


def _nclass_saturation(section: DoubleSections, _: float) -> Iterator[str]:
    yield "γₙ/γₙ₋₁ = G(ξₙ₋₁, tₙ); γᵢ₊₁/γᵢ = I(ξᵢ)/μᵢ₊₁; N = P/(γ₁μ₁); ξᵢ = Tᵢ₊₁ − Tᵢ + s + r"
    yield from _mix(section)


def _room(section: DoubleSections, trains: float) -> Iterator[str]:
    yield "γᵢN ≤ Nᵢ = N·βᵢ·Π I(ξⱼ)/μⱼ over faster j; μⱼ = P/(Nβⱼ); ξⱼ = Tⱼ₊₁ − Tⱼ + s + r"
    yield from _mix(section)
    paths = nclass.room(trains, section.classes)[0]
    yield _given(**{"from the second class, γᵢN": section.shares[..., 1:] * trains, "Nᵢ": paths})


def _nclass_wait(section: DoubleSections, trains: float) -> Iterator[str]:
    cap = section.model.figures.max_wait
    yield f"w = μ·(1 − exp(−Δ/(μ − t)))/S(Δ + s + r) − Δ ≤ {_show(cap)} min, faster classes pooled"
    yield from _mix(section)
    yield _given(Δ=section.classes.lags_min, w=nclass.class_mean_waits(trains, section.classes))


def _queue(batch: SingleSections, trains: float) -> Iterator[str]:
    section = batch.section
    kind = "passing" if np.any(section.passing) else "stopping"
    yield _given(
        T=section.slow_min, h=section.handling_min, α=section.fast_share, κ=section.fast_ratio
    )
    times, load = single_track.service(trains, section), single_track.load(trains, section)
    yield _given(**{f"a {kind} section: mean service": times.moment(1), "ρ = 2N·mean/P": load})


def _crossing(batch: SingleSections, trains: float) -> Iterator[str]:
    yield f"(1 − q)(P₄ + ½ηρP₃) + q(P₅ + ½ηρP₄) = risk = {_show(batch.risk)}"
    yield "  Pₙ is the chance of n trains in or waiting for the section (M/G/1)"
    yield from _queue(batch, trains)
    chances = single_track.queue_chances(trains, batch.section)
    yield _given(η=batch.section.neighbour_ratio, q=single_track.overtaking_relief(batch.section))
    yield _given(**{"P₃": chances[3], "P₄": chances[4], "P₅": chances[5]})


def _alternating(batch: SingleSections, _: float) -> Iterator[str]:
    yield "N = P/(T_down + T_up + 2(h + 0.25 + buffer))"
    yield _given(**{"T_down + T_up": 2 * batch.mean_min, "h": batch.section.handling_min})
    yield _given(buffer=batch.model.figures.buffer)


def _crossing_wait(batch: SingleSections, trains: float) -> Iterator[str]:
    waits = single_track.crossing_waits(trains, batch.section)
    yield "W = λE[s²]/(2(1 − ρ)); W_slow = (W − α·W_fast)/(1 − α); λ = 2N/P"
    yield from _queue(batch, trains)
    yield _given(W=waits.mean, W_slow=waits.slow, **{"N·W": trains * waits.mean})


_Double = tuple[str, Callable[[DoubleSections, float], Iterator[str]]]
_DOUBLE: dict[str, _Double] = {
    "headway": ("The definition of headway", _headway),
    "saturation": (f"{YAMADA}, eqs. 3′, 7‴ and 18", _saturation),
    "catch-up": (f"{YOKOTA}, eq. 10 and table 4", _catch_up),
    "regular": (OURS, _regular),
    "wait": (f"{YAMADA}, eqs. 15 and 19", _wait),
    "total-wait": (f"{YAMADA}, eq. 43", _total_wait),
}
_NCLASS: dict[str, _Double] = _DOUBLE | {
    "saturation": (f"{YAMADA}, eqs. 23 and 24", _nclass_saturation),
    "room": (f"{YAMADA}, eqs. 30 and 39", _room),
    "wait": (OURS, _nclass_wait),
}
_SINGLE: dict[str, tuple[str, Callable[[SingleSections, float], Iterator[str]]]] = {
    "crossing": (f"{YOKOTA}, eqs. 20-29 and 37", _crossing),
    "regular": (OURS, _alternating),
    "wait": (f"{YOKOTA}, eqs. 30-33", _crossing_wait),
    "total-wait": (OURS, _crossing_wait),
}
