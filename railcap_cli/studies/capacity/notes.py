"""Notes on what a capacity study assumed or chose."""

from collections.abc import Iterator

import numpy as np

from railcap_cli.formulas import double_track
from railcap_cli.studies.limits.grouping import NEGLIGIBLE
from railcap_cli.studies.limits.worked import WorkedLine


def notes(worked: WorkedLine) -> Iterator[str]:
    model, line = worked.model, worked.model.line
    for label in range(model.labels.max() + 1):
        group = [line.classes[index] for index in np.flatnonzero(model.labels == label)]
        if len(group) > 1:
            names = f"{', '.join(train.name for train in group[:-1])} and {group[-1].name}"
            rare = any(train.share < NEGLIGIBLE for train in group) and not model.nclass
            why = "their times are within 5%" + ", or one has under 0.1% of the trains" * rare
            yield f"{names} count as one class: {why}."
    if worked.single and all(len(batch.mix.groups) == 1 for _, batch in worked.single):
        yield (
            "On single track the wait errs on the safe side: built timetables gave up to a "
            "third less."
        )
    if (worked.rows("shared-loop", "double").line_trains < 1.5 * worked.traffic[0]).any():
        yield (
            "Near a shared loop's limit, part of the wait moves back to earlier loops or "
            "the origin."
        )
    if line.day_min < line.operating_hours * 60:
        yield f"The closures leave an operating day of {line.day_min / 60:.4g} hours."
    if worked.double and "wait" in model.listed("double") and not model.nclass:
        yield from _wait_method(worked)


def _wait_method(worked: WorkedLine) -> Iterator[str]:
    trains = worked.rows("wait", "double").line_trains[0]
    if np.isnan(trains).all():
        return
    place = int(np.nanargmin(trains))
    batch = worked.double_section(place)
    limits, sidings = double_track.wait_limit(
        worked.model.figures.max_wait[0], batch.splits, *batch.loop_terms
    )
    used = int(sidings.flat[limits.argmin()])
    start = f"The wait limit in {worked.place(worked.double_spans, place)}"
    if used:
        yield f"{start} is the saturation capacity with {used} siding{'s' * (used > 1)} in use."
    else:
        yield (
            f"{start} is the traffic at which the mean wait reaches the cap, at most the "
            "one-siding capacity: with full loops even one siding would pass the cap."
        )
