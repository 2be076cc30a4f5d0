"""Judging a timetable that lacks some times: estimate, fill in around the doubts, and judge."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from railcap_cli.checking.finding import DOUBTFUL, UNAVOIDABLE, Breach
from railcap_cli.checking.scene import Scene
from railcap_cli.checking.survey import Survey, survey
from railcap_cli.operations.timed import Timed

if TYPE_CHECKING:
    from railcap_cli.planning.solver import Budget


def judge(
    timed: Timed,
    tolerance: int = 0,
    ignore: Collection[str] = (),
    every_place: bool = False,
    budget: "Budget | None" = None,
) -> Survey:
    """Survey a timetable at the best times that could be found for those that it lacks."""
    found = survey(Scene(timed, tolerance, every_place), ignore)
    if not any(breach.basis == DOUBTFUL for breach in found.breaches):
        return found
    from railcap_cli.planning.filling import fill

    time, unavoidable = fill(timed, tolerance, ignore, budget)
    if not np.array_equal(time, timed.time):
        found = survey(Scene(timed.at(time), tolerance, every_place), ignore)
    is_fully_timed = np.logical_and.reduceat(timed.given, 2 * timed.journeys.first)
    is_proved = unavoidable | is_fully_timed

    def settled(breach: Breach) -> Breach:
        if breach.basis == DOUBTFUL and is_proved[list(breach.journeys)].all():
            return breach._replace(basis=UNAVOIDABLE)
        return breach

    return replace(found, breaches=[settled(breach) for breach in found.breaches])
