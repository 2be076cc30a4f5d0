"""Single-track sections as the formulas take them. Arrays are by scenario, section, then group."""

import numpy as np

from railcap_cli.formulas import single_track
from railcap_cli.formulas.arrays import Array
from railcap_cli.formulas.single_track import SingleSection
from railcap_cli.studies.limits.batch import Batch, gather, open_min
from railcap_cli.studies.limits.model import LineModel, Mix
from railcap_cli.studies.limits.spans import Spans, running_total


class SingleSections(Batch):
    """Sections that have one mix, split into fast and slow trains.

    `neighbours_min` is, for each, the sum of its two neighbours' `slow_service_min`. A class that
    ends within a section is timed over its own part.
    """

    def __init__(
        self, mix: Mix, spans: Spans, positions: Array, neighbours_min: Array | float = 0.0
    ) -> None:
        super().__init__(mix, spans, positions)
        model = self.model
        dwell = mix.averaged(model.figures.dwell)
        running = running_total(mix.averaged(model.figures.run.mean(axis=1)))
        leaves = running + dwell.cumsum(axis=-1)
        reaches = leaves - dwell
        self.is_fast = self._fast_groups(leaves, reaches)
        """By scenario and group."""
        times = reaches[..., spans.high] - leaves[..., spans.low]

        def mean_of(shares: Array) -> Array:
            total = np.maximum(shares.sum(axis=-1, keepdims=True), 1e-300)
            return ((shares / total)[:, None] @ times)[:, 0]

        self.mean_min = mean_of(mix.share)
        fast_min, slow_min = mean_of(mix.share * self.is_fast), mean_of(mix.share * ~self.is_fast)
        fast_share = (mix.share * self.is_fast).sum(axis=-1, keepdims=True)
        if not mix.links.all():
            # Slow trains that run only a short part are no obstacle, so all count as one class.
            is_pooled = (fast_min > slow_min) & (spans.total(~mix.links) > 0)
            fast_share = np.where(is_pooled, 0, fast_share)
            slow_min = np.where(is_pooled, self.mean_min, slow_min)
        self.fast_stops = self.is_fast @ (mix.belongs @ model.stops)
        """By scenario and station."""
        is_stopping = self.fast_stops[:, spans.low] | self.fast_stops[:, spans.high]
        handover = model.handover_min[:, None]
        self.day = open_min(mix, spans)
        self.slow_service_min = slow_min + handover
        self.section = SingleSection(
            slow_min=slow_min,
            fast_share=fast_share,
            fast_ratio=np.where(fast_share > 0, fast_min / slow_min, 1),
            passing=(fast_share > 0) & ~is_stopping,
            neighbour_ratio=neighbours_min / (2 * self.slow_service_min),
            overtaking_ends=spans.sidings,
            handling_min=handover,
            day_min=self.day,
        )

    def _fast_groups(self, leaves: Array, reaches: Array) -> Array:
        """Those before the widest gap in the groups' times over their common route."""
        common = np.flatnonzero(self.mix.links)
        times = (reaches[..., common[-1] + 1] - leaves[..., common[0]]).round(9)
        if times.shape[-1] == 1:
            return np.zeros(times.shape, dtype=bool)
        ranked = np.sort(times, axis=-1)
        widest = np.diff(ranked).round(7).argmax(axis=-1)[:, None]
        return times < np.take_along_axis(ranked, widest + 1, axis=-1)

    def waits(self, trains: Array) -> Array:
        """By group: the mean wait to enter each section, with `trains` a day each way in it."""
        waits = single_track.crossing_waits(trains, self.section)
        return self.by_speed(waits.fast, waits.slow)

    def by_speed(self, fast: Array, slow: Array) -> Array:
        """By group: one of two values by section, as the group counts as fast there or not."""
        has_fast = np.asarray(self.section.fast_share)[..., None] > 0
        return np.where(self.is_fast[:, None] & has_fast, fast[..., None], slow[..., None])


def single_sections(
    model: LineModel, spans: Spans, neighbours_min: Array | None = None
) -> list[SingleSections]:
    """`neighbours_min` is by scenario and span; without it no section has neighbours."""
    if neighbours_min is None:
        neighbours_min = np.zeros((1, spans.size))
    return [
        SingleSections(mix, spans.take(positions), positions, neighbours_min[:, positions])
        for positions, mix in model.by_mix(spans)
    ]


def slow_service_min(model: LineModel, spans: Spans) -> Array:
    """T + h by scenario and span; zero where no trains run."""
    batches = single_sections(model, spans)
    return np.nan_to_num(gather(model, batches, (spans.size,), lambda s: s.slow_service_min))
