"""Some times that work, where the trains in each other's way are too many to solve together.

The trains are taken in the order that they start, a few at a time. Those before them stay as they
have been timed, and those after them are not yet seen.
"""

from dataclasses import replace

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.planning.retiming.descent import Descent
from railcap_cli.planning.retiming.leeway import HELD
from railcap_cli.planning.retiming.watch import Problem, Watch
from railcap_cli.planning.retiming.work import Work

_TRAINS_A_STEP = 8
_STEPS_OPENED_AGAIN = 1, 3, 6
"""How many earlier steps may move as well, at each try."""
_WORK_FOR_ONE_PROGRAM = 400


def swept(problem: Problem, work: Work) -> Array:
    """Times by event, which may still break a rule where no way on was found."""
    timed, leeway = problem.timed, problem.leeway
    journeys = timed.journeys
    starts = (timed.time - timed.midnight)[2 * journeys.first[timed.first_journey]]
    place = np.argsort(np.argsort(_from_the_night(starts, journeys.period), kind="stable"))
    step_of_journey = place[timed.source] // _TRAINS_A_STEP
    step_of_event = np.repeat(step_of_journey[journeys.train], 2)
    is_held = np.logical_and.reduceat(leeway.unit[timed.original] == HELD, 2 * journeys.first)
    time = leeway.home
    for step in range(step_of_journey.max() + 1):
        work.budget.progress(f"Timing train {step * _TRAINS_A_STEP + 1:,} of {len(starts):,}")
        for opened in _STEPS_OPENED_AGAIN:
            is_open = (step - opened <= step_of_event) & (step_of_event <= step)
            own = replace(leeway, home=time, unit=np.where(is_open, leeway.unit, HELD))
            part = replace(problem, leeway=own, let_be=problem.let_be | ~is_open)
            watch = Watch(part, work, seen=is_held | (step_of_journey <= step))
            descent = Descent.afresh(watch, _WORK_FOR_ONE_PROGRAM)
            is_clear = descent.run() and not descent.excused
            if is_clear or work.is_spent:
                break
        if work.is_spent:
            break
        time = descent.time
    return time


def _from_the_night(starts: Array, period: int) -> Array:
    """Some times of day, counted from the end of the longest gap between them."""
    in_order = np.sort(starts % period)
    after_gap = in_order[np.diff(in_order, prepend=in_order[-1] - period).argmax()]
    return (starts - after_gap) % period
