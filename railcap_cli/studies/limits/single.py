"""The limits of single-track sections. Arrays are by scenario, section, and then group."""

from collections.abc import Callable

import numpy as np

from railcap_cli.formulas import single_track
from railcap_cli.formulas.arrays import Array
from railcap_cli.formulas.single_track import SingleSection
from railcap_cli.studies.limits.model import LineModel, Mix, Spans, running_total


class SingleSections:
    """Sections that have one mix, split into fast and slow trains.

    `neighbours_min` is, for each, the sum of its two neighbours' `slow_service_min`.
    """

    def __init__(
        self, model: LineModel, mix: Mix, spans: Spans, neighbours_min: Array | float = 0.0
    ):
        self.model, self.mix, self.spans = model, mix, spans
        figures = model.figures
        dwell = mix.averaged(figures.dwell)
        leaves = running_total(mix.averaged(figures.run.mean(axis=1))) + dwell.cumsum(axis=-1)
        reaches = leaves - dwell
        self.is_fast = self._fast_groups(leaves, reaches)
        """By scenario and group."""
        times = reaches[..., spans.high] - leaves[..., spans.low]
        fast, slow = (mix.share * self.is_fast)[:, None], (mix.share * ~self.is_fast)[:, None]
        fast_share = fast.sum(axis=-1)
        slow_min = (slow @ times)[:, 0] / slow.sum(axis=-1)
        fast_min = (fast @ times)[:, 0] / np.maximum(fast_share, 1e-300)
        self.mean_min = (mix.share[:, None] @ times)[:, 0]
        self.fast_stops = self.is_fast @ (mix.belongs @ model.stops)
        """By scenario and station."""
        stopping = self.fast_stops[:, spans.low] | self.fast_stops[:, spans.high]
        self.slow_service_min = slow_min + figures.handling[:, None]
        self.section = SingleSection(
            slow_min,
            fast_share,
            np.where(fast_share > 0, fast_min / slow_min, 1),
            (fast_share > 0) & ~stopping,
            neighbours_min / (2 * self.slow_service_min),
            spans.sidings,
            figures.handling[:, None],
            figures.day[:, None],
        )
        self.risk = figures.risk[:, None]

    def _fast_groups(self, leaves: Array, reaches: Array) -> Array:
        """Those before the widest gap in the groups' times over their common route."""
        running = [self.model.line.classes[index] for index in np.flatnonzero(self.mix.members)]
        first, last = max(train.first for train in running), min(train.last for train in running)
        times = (reaches[..., last] - leaves[..., first]).round(9)
        if times.shape[-1] == 1:
            return np.zeros(times.shape, dtype=bool)
        ranked = np.sort(times, axis=-1)
        widest = np.diff(ranked).round(7).argmax(axis=-1)[:, None]
        return times < np.take_along_axis(ranked, widest + 1, axis=-1)

    def limit(self, name: str) -> Array:
        """Trains a day each way in each section."""
        return _LIMITS[name](self)

    def waits(self, trains: Array) -> Array:
        """By group: the mean wait to enter each section, with `trains` a day each way in it."""
        waits = single_track.crossing_waits(trains, self.section)
        return np.where(self.is_fast[:, None], waits.fast[..., None], waits.slow[..., None])


_LIMITS: dict[str, Callable[[SingleSections], Array]] = {
    "crossing": lambda s: single_track.crossing_limit(s.section, s.risk),
    "regular": lambda s: single_track.alternating_limit(
        s.mean_min, s.section.handling_min, s.model.figures.buffer[:, None], s.section.day_min
    ),
    "rule-of-thumb": lambda s: single_track.rule_of_thumb(
        s.mean_min, s.model.line.block == "token", s.section.day_min
    ),
    "wait": lambda s: single_track.crossing_wait_limit(
        s.model.figures.max_wait[:, None], s.section
    ),
    "total-wait": lambda s: single_track.crossing_total_wait_limit(
        s.model.figures.max_total_wait[:, None], s.section
    ),
}


def single_sections(
    model: LineModel, spans: Spans, neighbours_min: Array | None = None
) -> list[tuple[Array, SingleSections]]:
    """`neighbours_min` is by scenario and span; without it no section has neighbours."""
    if neighbours_min is None:
        neighbours_min = np.zeros((1, len(spans.low)))
    return [
        (chosen, SingleSections(model, mix, spans.take(chosen), neighbours_min[:, chosen]))
        for chosen, mix in model.by_mix(spans)
    ]


def slow_service_min(model: LineModel, spans: Spans) -> Array:
    """T + h by scenario and span; zero where no trains run."""
    batches = single_sections(model, spans)
    return np.nan_to_num(model.gather(batches, len(spans.low), lambda s: s.slow_service_min))
