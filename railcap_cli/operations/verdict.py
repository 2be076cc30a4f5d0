"""Whether some times keep to the rules, for a builder that needs no more than the verdict."""

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import clashes, crowds, intrusions, shortfalls
from railcap_cli.operations.forms import Closed, Pool, Separation, Span
from railcap_cli.operations.lanes import choose_lanes, on_one_track
from railcap_cli.operations.rules import Rules


def broken_rules(rules: Rules, time: Array) -> set[str]:
    """The names of the rules that these times break, advice among them."""
    journeys = rules.journeys
    separations = {name: rule for name, rule in rules.all.items() if isinstance(rule, Separation)}
    found = {name: clashes(journeys, rule, time)[0] for name, rule in separations.items()}
    lane = choose_lanes(journeys, [(separations[name], found[name]) for name in found])
    broken = set()
    for name, rule in rules.all.items():
        if isinstance(rule, Span):
            is_broken = bool((shortfalls(rule, time) > 0).any())
        elif isinstance(rule, Closed):
            is_broken = bool((intrusions(rule, time)[0] > 0).any())
        elif isinstance(rule, Pool):
            is_broken = any(crowds(rule, time, journeys.period))
        else:
            is_broken = len(on_one_track(rule, found[name], lane).first) > 0
        if is_broken:
            broken.add(name)
    return broken
