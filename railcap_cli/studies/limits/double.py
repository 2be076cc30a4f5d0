"""The limits of double-track sections. Arrays are by scenario, section, and then group or pair."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from railcap_cli.formulas import double_track, nclass, overtaking
from railcap_cli.formulas.arrays import Array, Number, each
from railcap_cli.formulas.double_track import TwoClasses
from railcap_cli.formulas.overtaking import Overtakes
from railcap_cli.studies.limits.model import DOWN, UP, LineModel, Mix, Spans, running_total


class DoubleSections:
    """Sections that have one mix, with its groups ranked in each from the fastest.

    `served` says, by direction and station, where trains can wait. `scale` stretches each section
    to a multiple of its length, on a line that stays as long as it is.
    """

    def __init__(
        self, model: LineModel, mix: Mix, spans: Spans, served: Array, scale: Number = 1.0
    ) -> None:
        self.model, self.mix, self.spans, self.served = model, mix, spans, served
        self.scale = each(scale)
        figures = model.figures
        self.day, self.headway = figures.day[:, None], figures.headway[:, None]
        self.margins = (figures.departure_headway + figures.arrival_headway)[:, None]
        self.risk = figures.risk[:, None]
        elapsed = running_total(mix.averaged(model.link_min)).transpose(0, 1, 3, 2)
        self.group_min = self._over(elapsed, spans.low, spans.high) * self.scale
        self.order = np.argsort(self.group_min.round(9), axis=-1, kind="stable")
        self.times = np.maximum.accumulate(self._ranked(self.group_min), axis=-1)
        self.shares = self._ranked(mix.share[:, None])
        self.headways = self._ranked(mix.headway[:, None])
        self.is_mixed = len(mix.groups) > 1

    def _ranked(self, by_group: Array) -> Array:
        return np.take_along_axis(by_group, self.order, axis=-1)

    def _over(self, elapsed: Array, low: Array, high: Array) -> Array:
        return elapsed[:, self.spans.direction, high] - elapsed[:, self.spans.direction, low]

    def limit(self, name: str) -> Array:
        """Trains a day in each section; NaN if the limit does not apply to this mix."""
        if not self.is_mixed and name not in ("headway", "regular"):
            return np.full(self.times.shape[:2], np.nan)
        return (_NCLASS_LIMITS if self.model.nclass else _LIMITS)[name](self)

    @cached_property
    def splits(self) -> TwoClasses:
        """Every split into a faster and a slower pool, each with its weighted time and headway."""
        faster = self.shares.cumsum(axis=-1)[..., :-1]
        slower = self.shares[..., ::-1].cumsum(axis=-1)[..., -2::-1]

        def pooled(values: Array) -> tuple[Array, Array]:
            weighted = self.shares * values
            behind = weighted[..., ::-1].cumsum(axis=-1)[..., -2::-1]
            return weighted.cumsum(axis=-1)[..., :-1] / faster, behind / slower

        fast_min, slow_min = pooled(self.times)
        gap = np.maximum(slow_min - fast_min, 0)
        fast_pool = (1 << self.order).cumsum(axis=-1)[..., :-1]
        line_gap = self._line_gap(gap, fast_pool, (1 << len(self.mix.groups)) - 1 - fast_pool)
        return TwoClasses(
            np.minimum(faster, 1 - 1e-15),
            gap,
            line_gap,
            *pooled(self.headways),
            self.margins[..., None],
            self.day[..., None],
        )

    @cached_property
    def classes(self) -> nclass.Classes:
        figures, bits = self.model.figures, 1 << self.order
        return nclass.Classes(
            self.shares,
            self.times,
            self.headways,
            self._line_gap(np.diff(self.times), bits[..., :-1], bits[..., 1:]),
            figures.departure_headway[:, None],
            figures.arrival_headway[:, None],
            self.day,
        )

    def _line_gap(self, section_gap: Array, fast_pools: Array, slow_pools: Array) -> Array:
        """D: two pools' gap in the section, plus their positive gaps elsewhere in the stretch.

        A pool is a set of this mix's groups, as bits. Taking the gaps by link makes them the
        same whichever loops are used elsewhere.
        """
        first, last = self.model.stretch_of_link[self.spans.low].T
        found = np.zeros(fast_pools.shape)
        pending = np.ones(fast_pools.shape, dtype=bool)
        while pending.any():
            at = pending.argmax()
            fast, slow = int(fast_pools.flat[at]), int(slow_pools.flat[at])
            total = running_total(np.maximum(self._link_gaps(fast, slow), 0))
            gap = self._over(total, first, self.spans.low) + self._over(
                total, self.spans.high, last
            )
            same = (fast_pools == fast) & (slow_pools == slow)
            found = np.where(same, gap[..., None], found)
            pending &= ~same
        return np.maximum(section_gap, section_gap / self.scale + found)

    def _link_gaps(self, fast_pool: int, slow_pool: int) -> Array:
        """By scenario, direction and link; zero where either pool does not run."""
        times = []
        for pool in (slow_pool, fast_pool):
            chosen = (pool >> np.arange(len(self.mix.groups))) & 1 == 1
            weights = (self.model.figures.share * self.mix.belongs[chosen].any(axis=0))[:, None]
            present = weights @ self.model.on_route
            total = (weights[:, None] @ self.model.link_min)[:, :, 0]
            times.append(total / np.where(present > 0, present, np.nan))
        return np.nan_to_num(times[0] - times[1])

    @cached_property
    def pairs(self) -> Overtakes:
        """Every pair of groups. A class with its own `spread` or `waits_at` is paired apart."""
        model, mix, figures = self.model, self.mix, self.model.figures
        special = mix.members & (figures.spread > 0).any(axis=0)
        special[model.waiters] = mix.members[model.waiters]
        plain = mix.belongs & ~special
        units = np.concatenate(
            [plain[plain.any(axis=1)], np.eye(len(special), dtype=bool)[special]]
        )
        member = units.argmax(axis=1)
        group = mix.belongs[:, member].argmax(axis=0)
        share = figures.share @ units.T / mix.fraction[:, None]
        one, other = np.nonzero(np.triu(group[:, None] != group))
        rank = np.argsort(self.order, axis=-1)
        slower_share = np.take_along_axis(1 - self.shares.cumsum(axis=-1), rank, axis=-1)
        one_leads = rank[..., group[one]] < rank[..., group[other]]
        gap = np.abs(self.group_min[..., group[one]] - self.group_min[..., group[other]])
        for slow, fast, applies in ((other, one, one_leads), (one, other, ~one_leads)):
            for pair in np.flatnonzero(np.isin(member[slow], model.waiters)):
                far = self._gap_to_next_stop(
                    member[slow[pair]], group[fast[pair]], group[slow[pair]]
                )
                gap[..., pair] = np.where(applies[..., pair], far, gap[..., pair])
        return Overtakes(
            (share[:, one] * share[:, other])[:, None],
            np.where(one_leads, slower_share[..., group[one]], slower_share[..., group[other]]),
            gap,
            np.maximum(figures.spread[:, member[one]], figures.spread[:, member[other]])[:, None],
        )

    def _gap_to_next_stop(self, train: int, fast_group: int, slow_group: int) -> Array:
        """Δ for a class that waits only where it stops: on to the next such loop, or else 0."""
        model, (low, high, direction, _) = self.model, self.spans
        may_wait = model.may_wait[train]
        down, up = (np.flatnonzero(may_wait & self.served[way]) for way in (DOWN, UP))
        is_up = direction == UP
        start = np.where(is_up, up[np.searchsorted(up, low, "right") - 1], low)
        end = np.where(is_up, high, down[np.searchsorted(down, high)])
        total = running_total(self._link_gaps(1 << int(fast_group), 1 << int(slow_group)))
        gap = np.maximum(self._over(total, start, end), 0) * self.scale[..., 0]
        return gap * may_wait[np.where(is_up, high, low)]

    def waits(self, trains: Array) -> Array:
        """By group: the mean wait at the loop before each section, with `trains` a day in it."""
        ranked = np.zeros(self.times.shape)
        if self.is_mixed:
            ranked[..., 1:] = nclass.class_mean_waits(trains, self.classes)
        return self.by_group(ranked)

    def by_group(self, ranked: Array) -> Array:
        return np.take_along_axis(ranked, np.argsort(self.order, axis=-1), axis=-1)

    @property
    def loop_terms(self) -> tuple[Array, Array]:
        """The sidings and `slow_path_use`, to go with `splits`."""
        return self.spans.sidings[:, None], self.model.figures.slow_path_use[:, None, None]


_Formula = Callable[[DoubleSections], Array]

_LIMITS: dict[str, _Formula] = {
    "headway": lambda s: double_track.headway_limit(s.shares, s.headways, s.day),
    "saturation": lambda s: double_track.saturation_limit(s.splits, *s.loop_terms).min(axis=-1),
    "catch-up": lambda s: overtaking.catch_up_limit(
        s.pairs, s.spans.sidings, s.headway, s.day, s.risk
    ),
    "regular": lambda s: double_track.regular_limit(
        s.shares, s.times, s.headways, s.margins, s.model.figures.buffer[:, None], s.day
    ),
    "wait": lambda s: double_track.wait_limit(
        s.model.figures.max_wait[:, None, None], s.splits, *s.loop_terms
    )[0].min(axis=-1),
    "total-wait": lambda s: nclass.total_wait_limit(
        s.model.figures.max_total_wait[:, None], s.classes
    ),
}
_NCLASS_LIMITS: dict[str, _Formula] = _LIMITS | {
    "saturation": lambda s: nclass.nclass_saturation_limit(s.classes),
    "room": lambda s: nclass.room_limit(s.classes),
    "rank-order": lambda s: nclass.rank_order_limit(s.classes),
    "wait": lambda s: nclass.nclass_wait_limit(s.model.figures.max_wait[:, None], s.classes),
}


def double_sections(
    model: LineModel, spans: Spans, served: Array
) -> list[tuple[Array, DoubleSections]]:
    return [
        (chosen, DoubleSections(model, mix, spans.take(chosen), served))
        for chosen, mix in model.by_mix(spans)
    ]


class SharedLoops:
    """Shared loops that have one mix, each with the section after it in either direction."""

    def __init__(self, down: DoubleSections, up: DoubleSections) -> None:
        widest = down.times[..., -1] - down.times[..., 0], up.times[..., -1] - up.times[..., 0]
        self.terms = down.pairs, up.pairs, down.headway, down.day, widest
        self.risk, self.fraction = down.risk, down.mix.fraction[:, None]

    def limit(self) -> Array:
        return overtaking.shared_loop_limit(*self.terms, self.risk)

    def chance(self, trains: Array) -> Array:
        return overtaking.shared_loop_risk(trains, *self.terms)

    def peak(self) -> tuple[Array, Array]:
        return overtaking.shared_loop_peak(*self.terms)


def shared_loops(model: LineModel, around: Array, served: Array) -> list[tuple[Array, SharedLoops]]:
    """`around` has a row a loop: the next loop up, the loop itself, and the next loop down."""
    before, loop, after = around.T
    ones = np.ones_like(loop)
    ways = Spans(loop, after, DOWN * ones, ones), Spans(before, loop, UP * ones, ones)
    return [
        (
            chosen,
            SharedLoops(*(DoubleSections(model, mix, way.take(chosen), served) for way in ways)),
        )
        for chosen, mix in model.by_mix(ways[DOWN])
        if len(mix.groups) > 1
    ]
