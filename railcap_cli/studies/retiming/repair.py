"""The least change that clears a timetable's conflicts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from railcap_cli.checking.compression import Occupancy, busiest_of
from railcap_cli.checking.finding import ERROR, RULES, Finding
from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.timed import Timed
from railcap_cli.planning.demands import Demand
from railcap_cli.planning.retiming.aims import for_change, for_lateness
from railcap_cli.planning.retiming.search import Outcome, Search
from railcap_cli.planning.retiming.watch import Problem
from railcap_cli.planning.retiming.work import Work
from railcap_cli.planning.solver import Budget
from railcap_cli.studies.retiming.changes import Change, changes
from railcap_cli.studies.retiming.given import (
    Terms,
    as_written,
    filled_in,
    judged,
    with_times,
    written_back,
)
from railcap_cli.studies.retiming.rounding import rounded
from railcap_cli.timetable.model import Timetable

Aim = Literal["change", "lateness"]
AIMS: tuple[Aim, ...] = ("change", "lateness")
_WORK = 20_000


@dataclass(frozen=True)
class Brief:
    """What a repair is to keep least, and what it must respect."""

    minimise: Aim = "change"
    keep: Sequence[str] = ()
    """The names of trains and classes that do not move."""
    late: Sequence[tuple[str, int]] = ()
    """Trains that start late, with the seconds."""
    strict: bool = False
    """Whether to clear the conflicts that are only warnings, too."""
    terms: Terms = field(default_factory=Terms)


@dataclass(frozen=True)
class Unmet:
    """A conflict that is in the way of a repair."""

    where: str
    trains: tuple[str, ...]
    message: str


@dataclass(frozen=True)
class Repair:
    line: Line
    given: Timetable
    brief: Brief
    found: tuple[Finding, ...]
    """What was wrong with the timetable as given."""
    before: Timed
    after: Timed | None = None
    """These two are of the period that changes most, for drawing."""
    timetable: Timetable | None = None
    """The repaired timetable, timed at every station."""
    is_impossible: bool = False
    cost_s: int | None = None
    bound_s: int | None = None
    changes: tuple[Change, ...] = ()
    left: tuple[Finding, ...] = ()
    """The warnings that the repaired timetable has."""
    unmet: tuple[Unmet, ...] = ()
    without_keeping_s: int | None = None
    """Where kept trains leave no repair: the cost of one that may move them."""
    rests_on_turns: bool = False
    filled: int = 0
    """How many missing times were filled in."""
    left_out: int = 0
    """How many more have no place on the grid, and are still missing."""

    @property
    def feasible(self) -> bool | None:
        return True if self.timetable else False if self.is_impossible else None

    @property
    def proved(self) -> bool:
        return self.is_impossible or (self.cost_s is not None and self.cost_s == self.bound_s)

    def busiest(self) -> Occupancy | None:
        """Return the section with the fullest hour of the repaired timetable, if there is one."""
        if self.timetable is None:
            return None
        return busiest_of(self.line, self.timetable, self.brief.terms.period_s)


def study_repair(
    line: Line, timetable: Timetable, brief: Brief | None = None, budget: Budget | None = None
) -> Repair:
    brief, budget = brief or Brief(), budget or Budget()
    kept, late = _kept(line, timetable, brief.keep), _late(timetable, brief)
    if both := sorted(kept & late.keys()):
        raise refuse(f"{quoted(both[0])} is both kept and late", "Take it out of --keep.")
    given = judged(line, timetable, brief.terms, budget)
    filled = sum(map(filled_in, given.periods))
    result = Repair(line, timetable, brief, given.findings, given.periods[0], filled=filled)

    repaired: list[Timed] = []
    bound = 0
    for timed in given.periods:
        is_settled = np.zeros(len(timed.timetable.names), dtype=bool)
        for earlier in repaired:
            timed, is_shared = with_times(timed, earlier)
            is_settled |= is_shared
        outcome = _searched(timed, brief, kept, late, is_settled, budget)
        # A period that shares trains with an earlier one is not free to move them.
        bound += 0 if is_settled.any() else outcome.bound
        result = replace(result, rests_on_turns=result.rests_on_turns or outcome.rests_on_turns)
        if outcome.time is None:
            is_impossible = outcome.is_impossible and not is_settled.any()
            unmet = _unmet(timed, outcome.unmet, given.findings)
            return _failed(replace(result, bound_s=bound), is_impossible, unmet, budget)
        repaired.append(timed.at(outcome.time))
    return _verified(replace(result, bound_s=bound), given.periods, repaired, kept, budget)


def _searched(
    timed: Timed,
    brief: Brief,
    kept: set[str],
    late: dict[str, int],
    is_settled: Array,
    budget: Budget,
) -> Outcome:
    names, terms = timed.timetable.names, brief.terms
    is_kept = is_settled | np.array([name in kept for name in names])
    if brief.minimise == "lateness":
        late_s = np.array([late.get(name, 0) for name in names]) * ~is_kept
        leeway = for_lateness(timed, terms.tolerance_s, is_kept, late_s, terms.grid_s)
    else:
        leeway = for_change(timed, terms.tolerance_s, is_kept, terms.grid_s)
    nothing = np.zeros(len(timed.time), dtype=bool)
    problem = Problem(timed, leeway, nothing, terms.tolerance_s, heeds_warnings=brief.strict)
    return Search(problem, Work(budget, budget.scaled(_WORK))).outcome()


def _verified(
    result: Repair, before: list[Timed], after: list[Timed], kept: set[str], budget: Budget
) -> Repair:
    """The repair, once `check` has passed the very timetable that would be written."""
    whole = written_back(result.given, after)
    timetable, left_out, whole = rounded(result.line, result.given, whole, result.brief.terms)
    after = [as_written(timed, whole) for timed in after]
    left = judged(result.line, timetable, result.brief.terms).findings
    if errors := [finding for finding in left if finding.severity == ERROR]:
        is_impossible = any(kept.issuperset(e.trains) and e in result.found for e in errors)
        unmet = tuple(Unmet(error.where, error.trains, error.message) for error in errors)
        return _failed(result, is_impossible, unmet, budget)
    by_period = [changes(old, new) for old, new in zip(before, after, strict=True)]
    made = tuple({change.train: change for own in by_period for change in own}.values())
    is_lateness = result.brief.minimise == "lateness"
    cost = sum(change.lateness_s if is_lateness else change.change_s for change in made)
    drawn = int(np.argmax([len(own) for own in by_period]))
    return replace(
        result,
        before=before[drawn],
        after=after[drawn],
        timetable=timetable,
        cost_s=cost,
        changes=made,
        left=left,
        filled=max(result.filled - left_out, 0),
        left_out=left_out,
    )


def _failed(
    result: Repair, is_impossible: bool, unmet: tuple[Unmet, ...], budget: Budget
) -> Repair:
    cost = None
    if result.brief.keep and unmet:
        cost = study_repair(
            result.line, result.given, replace(result.brief, keep=()), budget
        ).cost_s
    bound = None if is_impossible else result.bound_s
    return replace(
        result, is_impossible=is_impossible, bound_s=bound, unmet=unmet, without_keeping_s=cost
    )


def _unmet(timed: Timed, demands: Sequence[Demand], found: Sequence[Finding]) -> tuple[Unmet, ...]:
    """Each demand in the words of the finding that it comes from, if there is one."""
    by_trains = {frozenset(finding.trains): finding for finding in reversed(found)}
    stations, unmet = timed.journeys.railway.line.stations, {}
    for demand in demands:
        trains = tuple(dict.fromkeys(map(timed.name, demand.visits)))
        if finding := by_trains.get(frozenset(trains)):
            unmet[frozenset(trains)] = Unmet(finding.where, finding.trains, finding.message)
            continue
        where = stations[timed.journeys.station[demand.visits[0]]].name
        rule = RULES[timed.rules.all[demand.rule].finding]
        message = f"At {where}, {' and '.join(trains)} cannot be timed so that {rule}."
        unmet.setdefault(frozenset(trains), Unmet(where, trains, message))
    return tuple(unmet.values())


def _kept(line: Line, timetable: Timetable, names: Sequence[str]) -> set[str]:
    kept: set[str] = set()
    for name in names:
        trains, train_class = timetable.named(name), line.class_names.find(name)
        if not len(trains) and train_class is None:
            choices = [*line.class_names.names, *dict.fromkeys(timetable.number)]
            cause = f"--keep: there is no train or class {quoted(name)}"
            raise refuse(cause, suggest(name, choices), timetable.source)
        if train_class is not None:
            trains = np.append(trains, np.flatnonzero(timetable.train_class == train_class))
        kept.update(timetable.names[train] for train in trains)
    return kept


def _late(timetable: Timetable, brief: Brief) -> dict[str, int]:
    if brief.late and brief.minimise != "lateness":
        raise refuse("--late is for the dispatcher's answer", "Add --minimise lateness.")
    late: dict[str, int] = {}
    for name, seconds in brief.late:
        for train in _runs(timetable, name):
            if train in late:
                raise refuse(f"--late names {quoted(train)} twice", "Give it one delay.")
            late[train] = seconds
    return late


def _runs(timetable: Timetable, name: str) -> Iterator[str]:
    """One train if that is its name, or else every run of the number."""
    trains = [timetable.names.index(name)] if name in timetable.names else timetable.named(name)
    if not len(trains):
        cause = f"--late: there is no train {quoted(name)}"
        raise refuse(cause, suggest(name, timetable.names), timetable.source)
    return (timetable.names[train] for train in trains)
