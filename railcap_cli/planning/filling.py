"""The times that a timetable leaves out, filled in so that no rule is broken."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.timed import Timed
from railcap_cli.operations.turns import may_be_in_bay
from railcap_cli.planning.demands import Demand
from railcap_cli.planning.retiming.aims import for_filling
from railcap_cli.planning.retiming.descent import Descent
from railcap_cli.planning.retiming.watch import Problem, Watch
from railcap_cli.planning.retiming.work import Work
from railcap_cli.planning.solver import Budget

_WORK = 10_000
_WORK_FOR_EACH_EVENT = 0.05
_WORK_FOR_ONE_PROGRAM = 1500


class Filling(NamedTuple):
    time: Array
    """By event. Given times are as given."""
    unavoidable: Array
    """By journey: whether it is in a conflict that no filling avoids without causing another."""


def fill(timed: Timed, tolerance: int = 0, ignore: Collection[str] = ()) -> Filling:
    """Move the estimates that are in conflict, and no others, to leave the fewest conflicts.

    `ignore` names findings, whose rules need not hold.
    """
    work = Work(Budget(), _WORK + _WORK_FOR_EACH_EVENT * timed.journeys.events)
    leeway = for_filling(timed, tolerance)
    watch = Watch(Problem(timed, leeway, timed.given, tolerance, ignore=ignore), work)
    descent = Descent(watch, timed.time, _WORK_FOR_ONE_PROGRAM)
    while not work.is_spent and (descent.unsettled or descent.look()):
        descent.settle()
        for head in [head for head, is_sure in descent.failed.items() if is_sure]:
            _excuse(descent, head)
    visits = [visit for demand in descent.excused.values() for visit in demand.visits]
    trains = timed.source[timed.journeys.train[visits]]
    return Filling(watch.on_all_days(descent.time), np.isin(timed.source, trains))


def _excuse(descent: Descent, head: int) -> None:
    """Let be the fewest demands of a cluster that cannot meet them all."""
    settling = descent.settling(head)
    warnings = {each.key for each in settling.demands if _is_warning(each, descent.watch)}
    unmet = settling.hopeless() or settling.fewest_unmet(warnings)
    descent.excused |= {demand.key: demand for demand in unmet}
    del descent.failed[head]
    if unmet:
        descent.unsettled.add(head)


def _is_warning(demand: Demand, watch: Watch) -> bool:
    timed = watch.problem.timed
    rule = timed.rules.all[demand.rule]
    in_bay = may_be_in_bay(timed.journeys, timed.time)[list(demand.visits)].any()
    return getattr(rule, "is_advice", False) or (rule.finding == "sidings" and bool(in_bay))
