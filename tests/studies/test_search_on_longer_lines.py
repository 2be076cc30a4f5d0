"""The searches' short cuts, on lines too long for plain brute force."""

import pytest
from pytest import approx

from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.search import cheapest, double, loop_choice
from railcap_cli.studies.spacing.study import study_works
from tests.lines import build, close_loops, uniform


def test_a_section_can_skip_many_small_loops_to_reach_a_large_one():
    data = uniform([0.5, 0.6], [50, 50], sections=8)
    data["stations"][1]["run"] = {"c0": 10, "c1": 18}
    data["stations"][7]["sidings"] = 2
    with_small = study_capacity(build(data)).trains
    for station in data["stations"][1:7]:
        station["loop"] = "none"
        del station["sidings"]
    assert with_small == approx(study_capacity(build(data)).trains)
    assert with_small > 200


@pytest.mark.parametrize("seed", [3, 55, 72, 79, 1015, 1053, 1073, *range(10, 15)])
def test_short_cuts_change_neither_the_capacity_nor_the_cost(seed, monkeypatch):
    line = build(close_loops(seed))
    trains = study_capacity(line).trains
    works = study_works(line, trains * 1.15)
    assert works.after is None or works.after.trains >= trains * 1.15

    for module in (double, loop_choice):
        monkeypatch.setattr(module, "longer_is_worse", lambda model: False)
    monkeypatch.setattr(double, "LOOKAHEAD", 99)
    monkeypatch.setattr(loop_choice, "REACH", 99)
    assert study_capacity(line).trains == approx(trains)
    thorough = study_works(line, trains * 1.15)
    assert (thorough.plan and thorough.plan.cost) == (works.plan and works.plan.cost)


def test_works_reach_the_target_even_where_the_choice_of_loops_stops_early(monkeypatch):
    monkeypatch.setattr(cheapest, "_BRANCH_BUDGET", 0)
    monkeypatch.setattr(loop_choice, "REACH", -1)
    warned = 0
    for seed in (3, 55, 72, 1053, 1073):
        line = build(close_loops(seed))
        target = study_capacity(line).trains * 1.2
        result = study_works(line, target)
        if result.plan:
            assert study_capacity(result.plan.line).trains >= target
            warned += any("cheaper ones may too" in warning for warning in result.warnings)
    assert warned
