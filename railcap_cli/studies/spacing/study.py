"""The spacing study: the allowed distance between loops, or the works that reach a target."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.line.model import Line
from railcap_cli.studies.capacity.result import Capacity, Limit
from railcap_cli.studies.capacity.study import describe, study_capacity
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.worked import TOLERANCE
from railcap_cli.studies.limits.working import every_loop
from railcap_cli.studies.spacing.allowed import Allowed, TooLong, allowed_spacing
from railcap_cli.studies.spacing.operating import OperatingChange, operating_changes
from railcap_cli.studies.spacing.planner import Planner, Rung
from railcap_cli.studies.spacing.works import MAX_SIDINGS

_SHORT_GAP_MIN = 6.0
_MAY_BE_CHEAPER = "Not every set of works was tried. These reach the target; cheaper ones may too."
_MAY_BE_REACHABLE = (
    "On a line this long, not every use of the new loops was tried. Another might reach the target."
)


@dataclass(frozen=True)
class Obstacle:
    """A stretch that falls short of the target however much is built at its stations."""

    where: str
    limit: str
    trains: float
    """As a total of the line's trains."""
    needs: str


@dataclass(frozen=True)
class Spacing:
    before: Capacity
    target: float | None = None
    plan: Rung | None = None
    after: Capacity | None = None
    """None without a target, or when it is out of reach."""
    most_trains: float | None = None
    obstacles: tuple[Obstacle, ...] = ()
    """These two are given when the target is out of reach."""
    ladder: tuple[Rung, ...] = ()
    operating: tuple[OperatingChange, ...] = ()
    allowed: tuple[Allowed, ...] = ()
    too_long: tuple[TooLong, ...] = ()
    advice: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def study_spacing(line: Line, ignore: Iterable[str] = (), ladder: bool = False) -> Spacing:
    """The allowed spacing for the planned traffic, and if asked the foot of the ladder."""
    if line.planned_trains_per_day is None:
        cause = "spacing needs a planned traffic, and the file gives only shares"
        raise refuse(cause, "Pass --trains N or --target N.", line.source)
    before = study_capacity(line, ignore)
    allowed, too_long = allowed_spacing(LineModel(line, ignore))
    return Spacing(
        before,
        ladder=tuple(Planner(line, ignore).first_steps()) if ladder else (),
        allowed=tuple(allowed),
        too_long=tuple(too_long),
        advice=tuple(_advice(before)) if too_long else (),
        warnings=before.warnings,
    )


def study_upgrades(line: Line, ignore: Iterable[str] = ()) -> Spacing:
    """The first few steps up from the present capacity, by building and by operating."""
    ladder, operating = Planner(line, ignore).first_steps(), operating_changes(line, ignore)
    return Spacing(study_capacity(line, ignore), ladder=tuple(ladder), operating=tuple(operating))


def study_works(
    line: Line, target: float, ignore: Iterable[str] = (), max_sidings: int = MAX_SIDINGS
) -> Spacing:
    """The cheapest works for `target` trains, which may have been typed as trains an hour."""
    target = line.per_day(target)
    planner = Planner(line, ignore, max_sidings)
    before = _capacity(planner.present)
    operating = tuple(operating_changes(line, ignore))
    everything = planner.everything()
    if everything.trains < target * (1 - TOLERANCE):
        top = planner.cheapest(everything.trains) or everything
        return Spacing(
            before,
            target,
            most_trains=everything.trains,
            obstacles=tuple(_obstacles(_capacity(everything), target)),
            ladder=tuple(planner.ladder(top)),
            operating=operating,
            warnings=(*before.warnings, *[_MAY_BE_REACHABLE] * everything.cut_short),
        )
    plan = planner.best(target, everything.trains) or everything
    after = _capacity(plan)
    return Spacing(
        before,
        target,
        plan,
        after,
        ladder=tuple(planner.ladder(plan)),
        operating=operating,
        advice=tuple(_advice(before)) if plan.works else (),
        warnings=(*after.warnings, *[_MAY_BE_CHEAPER] * planner.cut_short),
    )


def _capacity(rung: Rung) -> Capacity:
    return describe(rung.worked, "capacity", rung.cut_short)


def _obstacles(built: Capacity, target: float) -> Iterator[Obstacle]:
    """What falls short: all `headway` as one stretch, and the worst limit of each other place."""
    line, enough = built.line, target * (1 - TOLERANCE)
    short = [limit for limit in built.limits if limit.counts and _carried(limit) < enough]
    if dense := [limit for limit in short if limit.name == "headway"]:
        ends = [end for limit in dense for end in (limit.start, limit.end)]
        least = min(map(_carried, dense))
        yield Obstacle(line.span(min(ends), max(ends)), "headway", least, _needs(dense[0]))
    worst: dict[tuple[int, int], Limit] = {}
    for limit in sorted(short, key=_carried):
        worst.setdefault((min(limit.start, limit.end), max(limit.start, limit.end)), limit)
    for (low, high), limit in sorted(worst.items()):
        if limit.name != "headway":
            where = limit.where if low == high else line.span(low, high)
            yield Obstacle(where, limit.name, _carried(limit), _needs(limit))


def _carried(limit: Limit) -> float:
    return limit.line_trains or 0


def _needs(limit: Limit) -> str:
    if limit.needs:
        return limit.needs
    if limit.start == limit.end:
        return "separate loops, which its `upgrade_cost` forbids"
    tracks = "a second track" if limit.track == "single" else "more tracks"
    return f"a new passing place or {tracks}"


def _advice(result: Capacity) -> Iterator[str]:
    """Yokota's planning rules for double track, where they apply."""
    line = result.line
    if len(result.groups) < 2 or set(line.tracks) == {"single"}:
        return
    model = LineModel(line)
    widest, where = 0.0, ""
    for section in result.sections:
        low, high = sorted((section.start, section.end))
        if section.direction == "down" and section.track == "double":
            runs_it_all = model.on_route[:, low:high].all(axis=1)
            times = model.link_min[0, 0, runs_it_all, low:high].sum(axis=-1)
            gap = float(np.ptp(times)) if len(times) else 0.0
            widest, where = max((widest, where), (gap, line.span(low, high)))
    if widest > _SHORT_GAP_MIN:
        yield (
            f"For about 200 trains, a fast one should gain at most 6 min between separate loops; "
            f"in {where} it gains {widest:.1f}. Where a long section must stay, flank it with "
            "short ones."
        )
    if result.binding and result.binding.name == "shared-loop":
        yield f"Make the loop at {result.binding.where} separate before building a new shared one."
    uses = zip(line.stations, every_loop(model), strict=True)
    loops = [(station.name, use.shared) for station, use in uses if use.down or use.up]
    for (one, is_shared), (other, is_also_shared) in pairwise(loops):
        if is_shared and is_also_shared:
            yield f"Put shared loops between separate ones, unlike {one} and {other}."
            break
