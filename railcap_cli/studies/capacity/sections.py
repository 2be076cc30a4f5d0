"""Each section's least limit and wait."""

from dataclasses import replace

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.layout import UP
from railcap_cli.studies.capacity.result import Section, known
from railcap_cli.studies.limits.four_tracks import has_four_tracks
from railcap_cli.studies.limits.grouping import paces
from railcap_cli.studies.limits.model import FAMILIES, Family
from railcap_cli.studies.limits.rows import LimitRows, by_link
from railcap_cli.studies.limits.spans import DIRECTION_NAMES
from railcap_cli.studies.limits.worked import TOLERANCE, WorkedLine


def section_limits(worked: WorkedLine, family: Family) -> tuple[Array, list[str | None]]:
    """By section: the trains a day of the least limit that counts there, and its name.

    A station's limits count in the section that leads from it.
    """
    model, spans = worked.model, worked.spans[family]
    least, names = np.full(spans.size, np.inf), np.full(spans.size, None)
    for rows in worked.limits():
        line_trains = spans.least_own_way(by_link(model, rows))[0]
        is_lower = line_trains < least * (1 - TOLERANCE)
        least[is_lower] = line_trains[is_lower]
        names[is_lower] = rows.name
    is_limited = np.isfinite(least)
    least[is_limited] *= model.fractions(spans)[0, is_limited]
    return least, names.tolist()


def sections(worked: WorkedLine, binding: LimitRows | None, place: int) -> tuple[Section, ...]:
    """In the line's order. `binding` is the limit that binds, at one of its places."""
    bottleneck = np.full((1, 2, len(worked.model.line.tracks)), np.nan)
    if binding:
        there = replace(binding, spans=binding.spans.take(np.array([place])))
        bottleneck = by_link(worked.model, replace(there, line_trains=np.zeros((1, 1))))
    found = [
        section
        for family in FAMILIES
        if worked.spans[family].size
        for section in _of_family(worked, family, bottleneck)
    ]
    return tuple(sorted(found, key=lambda s: (min(s.start, s.end), s.direction)))


def _of_family(worked: WorkedLine, family: Family, bottleneck: Array) -> list[Section]:
    model, spans = worked.model, worked.spans[family]
    least, names = section_limits(worked, family)
    fractions = model.fractions(spans)[0]
    binds = spans.least_own_way(bottleneck)[0] == 0
    is_quad = has_four_tracks(model, spans)
    waits = _waits(worked, family)
    found = []
    for index, (low, high, way, sidings) in enumerate(np.column_stack(spans).tolist()):
        start, end = (high, low) if way == UP else (low, high)
        found.append(
            Section(
                start=start,
                end=end,
                direction=DIRECTION_NAMES[way],
                track="quad" if is_quad[index] else family,
                sidings=sidings if family == "double" else None,
                limit=names[index],
                trains=float(least[index]),
                fraction=float(fractions[index]),
                planned=known(model.figures.planned[0] * fractions[index]),
                binds=bool(binds[index]),
                mean_wait_min=known(waits[index]),
            )
        )
    return found


def _waits(worked: WorkedLine, family: Family) -> Array:
    """By section: the wait of the headline's class if it runs there, or else of the slowest."""
    model, spans = worked.model, worked.spans[family]
    priority = paces(model.line, model.figures)[0]
    priority[worked.headline[0]] = np.inf
    runs_there = spans.total(model.on_route).T > 0
    shown = np.where(runs_there, priority, 0).argmax(axis=1)
    return worked.waits_on_the_way[family][0, np.arange(spans.size), shown]
