"""Notes on what a capacity study assumed or chose, and on what its formulas leave out."""

from collections.abc import Iterator

import numpy as np

from railcap_cli.line.model import closing_everything
from railcap_cli.studies.limits.double_limits import wait_limits
from railcap_cli.studies.limits.entry import has_max_wait
from railcap_cli.studies.limits.grouping import NEGLIGIBLE
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.worked import WorkedLine

_MOST_NAMES = 4
CAUTIOUS = (
    "These figures are the formulas', which on a regular pattern are usually the cautious ones. "
    "`railcap capacity` builds a timetable, which often carries more."
)


def notes(worked: WorkedLine) -> Iterator[str]:
    model = worked.model
    yield from _groups(model)
    if has_random_gaps(model):
        yield from _one_class_on_single_track(worked)
        yield from _near_a_shared_loops_limit(worked)
    yield from _closures(model)
    if worked.double and has_max_wait(model) and not model.nclass:
        yield from _wait_method(worked)
    yield from _four_tracks(model)
    yield from _sidings_not_counted(model)
    yield from _lengths(model)
    yield from _routes_ending_within_sections(model)
    if has_random_gaps(model):
        yield from _left_out_of_the_waits(model)


def has_random_gaps(model: LineModel) -> bool:
    """Whether the statistical limits and waits are the ones that count."""
    return model.line.pattern == "random" or model.nclass


def listing(names: list[str]) -> str:
    """`A`, `A and B`, or `A, B, C and 7 more`."""
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _stations(model: LineModel, chosen: object) -> list[str]:
    return [model.line.stations[index].name for index in np.flatnonzero(np.asarray(chosen))]


def _groups(model: LineModel) -> Iterator[str]:
    for label in range(model.labels.max() + 1):
        group = [model.line.classes[index] for index in np.flatnonzero(model.labels == label)]
        if len(group) > 1:
            names = f"{', '.join(train.name for train in group[:-1])} and {group[-1].name}"
            is_rare = any(train.share < NEGLIGIBLE for train in group) and not model.nclass
            rare = ", or one has under 0.1% of the trains" if is_rare else ""
            yield f"{names} count as one class: their times are within 5%{rare}."


def _one_class_on_single_track(worked: WorkedLine) -> Iterator[str]:
    if worked.single and not any(batch.mix.is_mixed for batch in worked.single):
        yield "On single track the wait usually errs on the safe side; `--prove` measures it."


def _near_a_shared_loops_limit(worked: WorkedLine) -> Iterator[str]:
    if worked.loops:
        limits = worked.named("shared-loop", "shared loop").line_trains
        if (limits < 1.5 * worked.traffic[0]).any():
            yield (
                "Near a shared loop's limit, part of the wait moves back to earlier loops or "
                "the origin."
            )


def _closures(model: LineModel) -> Iterator[str]:
    line = model.line
    if line.day_min < line.operating_hours * 60:
        yield f"The closures leave an operating day of {line.day_min / 60:.4g} hours."
    nightly = closing_everything(line.closures, len(line.tracks))
    parts = [(c.first, c.last, c.direction) for c in line.closures if c not in nightly]
    for first, last, direction in dict.fromkeys(parts):
        ways = {"down": [0], "up": [1], None: [0, 1]}[direction]
        open_min = model.figures.open[0, ways, first:last].min()
        closure = f"The closure of {line.span(first, last)}{f', {direction},' if direction else ''}"
        if open_min < line.day_min:
            yield f"{closure} leaves {open_min / 60:.4g} hours a day there."
        else:
            yield (
                f"{closure} is taken to fall outside the {line.day_min / 60:.4g} operating hours. "
                "If it falls within them, give the night as a closure too, with 24 operating hours."
            )


def _wait_method(worked: WorkedLine) -> Iterator[str]:
    rows = worked.named("wait", "double")
    if np.isnan(rows.line_trains).all():
        return
    place = int(np.nanargmin(rows.line_trains[0]))
    limits, sidings = wait_limits(worked.alone(rows, place))
    start = f"The wait limit in {rows.spans.name(worked.model.line, place)}"
    if used := int(sidings.flat[limits.argmin()]):
        yield f"{start} is the saturation capacity with {used} siding{'s' * (used > 1)} in use."
    else:
        yield (
            f"{start} is the traffic at which the mean wait reaches the cap, at most the "
            "one-siding capacity: with full loops even one siding would pass the cap."
        )


def _four_tracks(model: LineModel) -> Iterator[str]:
    if model.layout.is_quad.any() and model.labels.max() > 0:
        yield (
            "The formulas know only two tracks. Where there are four, each is taken as a line of "
            "its own, and what it costs to join or cross from one to the other is left out."
        )


def _sidings_not_counted(model: LineModel) -> Iterator[str]:
    layout, stations = model.layout, model.line.stations
    has_several = np.array([s.loop != "none" and s.sidings > 1 for s in stations]) & ~layout.is_end
    is_shared = np.array([station.loop == "shared" for station in stations])
    only_single = np.array([model.line.tracks_at(i) == {"single"} for i in range(len(stations))])
    if model.labels.max() > 0 and (
        names := _stations(model, has_several & is_shared & ~only_single)
    ):
        yield (
            f"The formulas give each direction half of the shared sidings at {listing(names)}, "
            "rounded down, though either may use them all."
        )
    if names := _stations(model, has_several & only_single):
        yield f"The single-track formulas leave out the further sidings at {listing(names)}."


def _lengths(model: LineModel) -> Iterator[str]:
    has_loop = model.layout.can_wait.any(axis=0)
    has_loop[sorted(model.fixed)] = False
    if names := _stations(model, has_loop & model.is_too_short):
        yield f"No train that would have to wait fits at {listing(names)}, so no loop counts there."
    for train, too_long in zip(model.line.classes, model.too_long, strict=True):
        if names := _stations(model, has_loop & too_long & ~model.is_too_short):
            yield (
                f"{train.name} is too long to wait at {listing(names)}. The `length` limit allows "
                "for that, and so do `catch-up` and `shared-loop`; the rest leave it out."
            )


def _routes_ending_within_sections(model: LineModel) -> Iterator[str]:
    layout = model.layout
    ends_a_route = np.append(False, np.diff(model.mix_of_link) != 0)
    is_bare = np.append(ends_a_route, False) & ~layout.can_wait.any(axis=0)
    if names := _stations(model, is_bare & (layout.by_single | (model.labels.max() > 0))):
        yield f"Trains end at {listing(names)}, but with no loop none can pass another there."


def _left_out_of_the_waits(model: LineModel) -> Iterator[str]:
    figures = model.figures
    uses = {
        "queueing for a platform": figures.reoccupation.any() or model.layout.has_platforms.any(),
        "`stop_loss`": any(train.stop_loss for train in model.line.classes),
    }
    if left_out := [feature for feature, is_used in uses.items() if is_used]:
        yield f"The waits leave out {listing(left_out)}. `railcap simulate` measures them in full."
