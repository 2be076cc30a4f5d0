"""Testing every rule, each by its form. A new rule in `operations.rules` needs nothing here."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from railcap_cli.checking import one_train, stations
from railcap_cli.checking.finding import MAX_FINDINGS, Breach
from railcap_cli.checking.pairs import Pairs
from railcap_cli.checking.scene import Scene
from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.forms import Closed, Pool, Span
from railcap_cli.operations.lanes import Lanes
from railcap_cli.operations.timed import Timed


@dataclass(frozen=True)
class Survey:
    timed: Timed
    breaches: list[Breach]
    unfinished: frozenset[str]
    """The rules that have more breaches than are listed."""
    lanes: Lanes
    too_close: Array
    """The visits at which a train certainly follows another too closely along the line."""


def survey(scene: Scene, ignore: Collection[str] = ()) -> Survey:
    """Find the breaches of every rule but those ignored, at the scene's times as they stand."""
    pairs = Pairs(scene)
    found = [breach for breach in _breaches(scene, pairs, ignore) if breach.rule not in ignore]
    listed = list(_within_limit(scene, _once_for_each_arrival(found)))
    unfinished = frozenset(scene.unfinished) - frozenset(ignore)
    return Survey(scene.timed, listed, unfinished, pairs.lanes, pairs.too_close)


def _breaches(scene: Scene, pairs: Pairs, ignore: Collection[str]) -> Iterator[Breach]:
    for finding in pairs.readings:
        if finding not in ignore:
            yield from pairs.breaches(finding)
    yield from one_train.running_breaches(scene)
    yield from stations.balance_breaches(scene)
    for name, rule in {**scene.timed.rules.all, **pairs.on_lanes}.items():
        if rule.finding in ignore or name in one_train.RUNNING:
            continue
        if isinstance(rule, Span):
            yield from one_train.span_breaches(scene, name, rule)
        elif isinstance(rule, Closed):
            yield from one_train.closure_breaches(scene, rule)
        elif isinstance(rule, Pool):
            yield from stations.Crowds(scene, name, rule, pairs).breaches()


def _once_for_each_arrival(breaches: list[Breach]) -> list[Breach]:
    """Drop a pair that cannot share a track where the whole station is full as well."""

    def arrival(breach: Breach) -> tuple[object, ...]:
        return breach.rule, breach.severity, breach.journeys[-1:], breach.stations, breach.time_s

    full = {arrival(breach) for breach in breaches if len(breach.trains) > 2}
    return [each for each in breaches if len(each.trains) != 2 or arrival(each) not in full]


def _within_limit(scene: Scene, breaches: list[Breach]) -> Iterator[Breach]:
    """The breaches of as many findings as a rule may have, errors before warnings."""
    subjects: dict[str, set[object]] = {}
    for breach in sorted(breaches, key=lambda breach: breach.severity):
        listed = subjects.setdefault(breach.rule, set())
        subject = breach.subject
        if len(listed) < MAX_FINDINGS or subject in listed:
            listed.add(subject)
            yield breach
        else:
            scene.unfinished.add(breach.rule)
