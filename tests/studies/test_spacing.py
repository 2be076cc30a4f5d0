import math
import random
from dataclasses import replace
from itertools import product

import pytest
from pytest import approx

from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.spacing.study import study_spacing, study_works
from railcap_cli.studies.spacing.works import Planner
from tests.lines import build, random_line, uniform


def allowed(data):
    return {spacing.loops: spacing for spacing in study_spacing(build(data)).allowed}


def test_allowed_gaps_for_200_trains_half_and_half():
    found = allowed(uniform([10, 16], [100, 100]))
    assert found["separate"].gap_min == approx(5.18, abs=0.005)
    assert found["shared"].gap_min == approx(2.00, abs=0.005)


def test_a_line_built_to_the_allowed_spacing_carries_just_the_plan():
    run = allowed(uniform([4, 5], [20, 20], track="single", loop="crossing"))["crossing"].run_min
    rebuilt = uniform([0.8 * run, run], [20, 20], track="single", loop="crossing")
    assert study_capacity(build(rebuilt)).trains == approx(40)


def test_sections_that_exceed_the_spacing_are_listed():
    data = uniform([10, 14], [100, 100])
    data["stations"][2]["run"]["c1"] = 16
    assert [s.where for s in study_spacing(build(data)).too_long] == ["S1 - S2", "S2 - S1"]


def test_one_class_on_double_track_needs_no_loops():
    assert allowed(uniform([5], [100]))["separate"].run_min == math.inf


def brute_force(planner):
    """The cost and capacity of every set of works."""
    rungs = (planner.rung(stations) for stations in product(*planner.options))
    return [(rung.cost, rung.trains) for rung in rungs]


@pytest.mark.parametrize(("track", "stations"), [("double", 4), ("single", 6), ("mixed", 4)])
@pytest.mark.parametrize("seed", range(8))
def test_the_works_match_brute_force(track, stations, seed):
    data, rng = random_line(seed, track, stations, classes=2 + seed % 2), random.Random(seed)
    for station in data["stations"]:
        station["upgrade_cost"] = rng.choice([1, 1, 2.5, 7, "never"])
    line = build(data)
    every = brute_force(Planner(line, (), max_sidings=2))
    for target in sorted({trains * 0.9999 for _, trains in every})[::2]:
        result = study_works(line, target, max_sidings=2)
        assert result.plan.cost == approx(min(cost for cost, trains in every if trains >= target))
        assert result.after.trains >= target
    best = max(trains for _, trains in every)
    beyond = study_works(line, best * 1.01, max_sidings=2)
    assert (beyond.plan, beyond.most_trains) == (None, approx(best))
    assert beyond.obstacles


def test_of_equally_cheap_works_the_better_are_chosen():
    line = build(uniform([5, 9], [50, 50], sections=6, loop="none"))
    [work] = study_works(line, 110).plan.works
    assert (work.after.name, work.after.sidings) == ("S3", 2)


def test_the_ladder_rises_and_each_rung_is_true():
    line = build(uniform([5, 8], [50, 50], sections=12, loop="none"))
    ladder = study_works(line, 250).ladder
    assert len(ladder) > 3
    assert [rung.cost for rung in ladder] == sorted({rung.cost for rung in ladder})
    assert [rung.trains for rung in ladder] == sorted({rung.trains for rung in ladder})
    assert [study_capacity(rung.line).trains for rung in ladder] == [r.trains for r in ladder]


def test_operating_changes_are_capacities_of_the_changed_line():
    data = uniform([5, 13], [50, 50])
    data["trains"][0]["stops"] = []
    line = build(data)
    changes = {change.name: change.trains for change in study_works(line, 120).operating}
    assert changes["speed-gap"] == approx(study_capacity(build(uniform([5, 11], [50, 50]))).trains)
    assert changes["headway"] == approx(study_capacity(build(data | {"headway": 2.5})).trains)
    stopping = replace(line.classes[0], dwell=(0, 1.5, 1.5, 0))
    assert changes["stops"] == approx(
        study_capacity(replace(line, classes=(stopping, line.classes[1]))).trains
    )
