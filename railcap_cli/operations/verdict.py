"""Whether some times keep to the rules, for a builder that needs no more than the verdict."""

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import clashes, crowds, intrusions, shortfalls
from railcap_cli.operations.forms import Closed, Pool, Separation, Span
from railcap_cli.operations.journeys import visit_of
from railcap_cli.operations.lanes import on_one_track, parted
from railcap_cli.operations.rules import Rules


def broken_rules(rules: Rules, time: Array) -> set[str]:
    """The names of the rules that these times break, advice among them."""
    return {name for name, visits in broken_at(rules, time).items() if visits}


def broken_at(rules: Rules, time: Array) -> dict[str, list[int]]:
    """By the name of each rule: a visit for every breach of it."""
    journeys = rules.journeys
    separations = {name: rule for name, rule in rules.all.items() if isinstance(rule, Separation)}
    found = {name: clashes(journeys, rule, time)[0] for name, rule in separations.items()}
    lanes = parted(journeys, [(separations[name], found[name]) for name in found])
    lane = lanes.chosen()
    broken = {}
    for name, rule in {**rules.all, **rules.on_lanes(lanes)}.items():
        if isinstance(rule, Span):
            visits = visit_of(rule.start[shortfalls(rule, time) > 0])
        elif isinstance(rule, Closed):
            visits = visit_of(rule.start[intrusions(rule, time)[0] > 0])
        elif isinstance(rule, Pool):
            visits = rule.visit[[crowd.claim for crowd in crowds(rule, time, journeys.period)]]
        else:
            visits = rule.visit[on_one_track(rule, found[name], lane).second]
        broken[name] = visits.tolist()
    return broken
