"""The answer of `capacity`: the formulas', with built figures where they are truer or asked for.

The builders are imported only where they are used, so that an answer from formulas starts quickly.
"""

import math
from collections.abc import Collection
from dataclasses import replace

from railcap_cli.errors import refuse
from railcap_cli.line.model import Line
from railcap_cli.planning.solver import Budget
from railcap_cli.studies.capacity.result import Capacity, Proof
from railcap_cli.studies.capacity.study import by_formulas, study_capacity, with_doubt

PROOF_DAYS = 48
"""The random days that `--prove` builds."""


def answer_capacity(
    line: Line,
    ignore: Collection[str] = (),
    command: str = "capacity",
    *,
    formulas_only: bool = False,
    prove: bool = False,
    budget: Budget | None = None,
) -> Capacity:
    """A timetable obeys every rule, so with limits to `ignore` the capacity stays the formulas'."""
    if prove and formulas_only:
        cause = "--prove and --out build timetables, which --formulas-only forbids"
        raise refuse(cause, "Keep one of the two.")
    if line.pattern == "regular" and not formulas_only and command != "nclass":
        result = _of_regular_pattern(by_formulas(line, ignore, command), ignore, prove, budget)
        return with_doubt(result, ignore)
    result = study_capacity(line, ignore, command)
    return replace(result, proof=_by_simulation(result, ignore)) if prove else result


def _of_regular_pattern(
    result: Capacity, ignore: Collection[str], prove: bool, budget: Budget | None
) -> Capacity:
    from railcap_cli.studies.capacity.built import with_built_figures
    from railcap_cli.studies.plan.study import day_of

    result, plan = with_built_figures(result, budget or Budget(), not ignore, is_thorough=prove)
    if not prove:
        return result
    if plan is None or not plan.feasible:
        return replace(result, proof=Proof(None, None, ("no cycle was found",)))
    day = day_of(plan)
    trains = min(day.trains) if day.timetable else None
    return replace(
        result, proof=Proof(day.timetable, trains, day.notes, busiest=day.busiest(result.line))
    )


def _by_simulation(result: Capacity, ignore: Collection[str]) -> Proof:
    """Random days at the planned traffic and until full, and one day at the capacity."""
    from railcap_cli.studies.simulate import study_simulation

    line = result.line
    days = study_simulation(line, PROOF_DAYS, ignore=ignore)
    proof = Proof(
        None,
        None,
        saturation=(days.saturation.formula, days.saturation.simulated.mean),
        mean_wait_min=days.slowest.wait_min.simulated.mean,
        days=PROOF_DAYS,
    )
    if days.practical is None or result.trains < 1:
        return proof._replace(notes=("no day can be built of so many or so few trains",))
    full = line.with_trains(math.floor(result.trains + 1e-7))
    built = study_simulation(full, 1, ignore=ignore, witness=True)
    witness = built.witness
    if witness is None or witness.unplaced:
        advice = (witness.advice,) if witness and witness.advice else ()
        cause = "no day was found on which every train of the capacity fits"
        return proof._replace(notes=(cause, *advice))
    return proof._replace(
        timetable=witness.timetable,
        trains_per_day=witness.trains_per_day,
        busiest=built.busiest,
    )
