"""Where trains cross, either may do the waiting. This shares it between the two directions."""

from collections import defaultdict

from railcap_cli.planning.cyclic.model import Model, minimise
from railcap_cli.planning.cyclic.problem import Draft, Problem
from railcap_cli.planning.cyclic.rows import Sum
from railcap_cli.planning.cyclic.timing import Costs, Pins
from railcap_cli.planning.cyclic.train_sets import train_sets
from railcap_cli.planning.solver import Budget

_MOST_PATHS = 12
_WORTH_SHARING_S = 60
"""A train, on average."""


def with_fair_waits(problem: Problem, draft: Draft, budget: Budget, work: float) -> Draft:
    """The same orders, wait and train sets, with the least wait in each class's worse direction."""
    trains = 2 * problem.service.trains
    has_crossings = problem.railway.layout.is_single.any()
    is_worth_it = has_crossings and draft.wait > _WORTH_SHARING_S * trains
    if not is_worth_it or len(problem.paths) > _MOST_PATHS:
        return draft
    model = Model(problem, problem.paths, Pins([draft]), Costs(ceiling=draft.wait))
    # No sharing of the wait is worth one more train set.
    sets = [(variable, 2 * draft.wait * factor) for variable, factor in model.turning.sets()]
    minimise(model.program, [*sets, *_worse_directions(model, draft.wait)])
    rival = model.solve(budget, work).draft
    if rival is None or rival.wait > draft.wait:
        return draft
    before, after = (sum(train_sets(*problem.trains(each)).values()) for each in (draft, rival))
    return rival if after <= before else draft


def _worse_directions(model: Model, most: float) -> Sum:
    """For each class, a variable that is no less than its weighted wait in either direction."""
    timing, program = model.timing, model.program
    waits: dict[tuple[int, int], Sum] = defaultdict(list)
    for train, path in enumerate(timing.paths):
        variables = timing.times.variable[timing.events_of(train)].tolist()
        leaves, arrives = variables[0], variables[-2]
        # Half an odd wait is no whole second, and rounding it could add to the wait.
        program.is_whole[leaves] = program.is_whole[arrives] = True
        weight = model.problem.weight(path)
        waits[path.train_class, path.way] += [(arrives, weight), (leaves, -weight)]
    worse = {index: program.variable(0, most) for index in model.problem.service.classes}
    for (train_class, _), wait in waits.items():
        program.require([*wait, (worse[train_class], -1)], most=0)
    return [(variable, 1) for variable in worse.values()]
