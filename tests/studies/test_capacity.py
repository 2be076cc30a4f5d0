import math

import pytest
from pytest import approx

from railcap_cli.formulas import double_track, overtaking, single_track
from railcap_cli.line.reader import read_line
from railcap_cli.studies.capacity.study import study_capacity
from tests.lines import build, uniform
from tests.support import SAMPLES


def sample(name, *settings, command="capacity"):
    return study_capacity(read_line(SAMPLES / f"{name}.yaml", settings), command=command)


def study(data, **options):
    return study_capacity(build(data), **options)


def least(result, name):
    return min(limit.trains for limit in result.limits if limit.name == name)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_kuroiso_to_shirasaka():
    result = sample("kuroiso-shirasaka")
    assert result.trains == approx(121.17, abs=0.005)
    assert (result.binding.name, result.binding.where) == ("shared-loop", "Kurodahara")
    assert result.mean_wait_min == approx(2.07, abs=0.005)
    rebuilt = sample("kuroiso-shirasaka", "stations.Kurodahara.loop=separate")
    assert (rebuilt.trains, rebuilt.binding.name) == (approx(244.32, abs=0.005), "catch-up")


def test_a_shared_loop_with_two_sidings_is_a_separate_one():
    assert sample("kuroiso-shirasaka", "stations.Kurodahara.sidings=2").trains == approx(
        244.32, abs=0.005
    )


def test_sotobo_in_1979():
    result = sample("sotobo-1979")
    assert result.binding.where == "Katsuura - Onjuku"
    assert result.trains == approx(33.21, abs=0.005)
    assert 2 * result.trains * 6.85 / result.line.day_min == approx(0.4381, abs=5e-5)
    assert result.sections[1].mean_wait_min == approx(2.712, abs=5e-4)
    assert result.mean_wait_min == approx(sum(s.mean_wait_min for s in result.sections))


def test_yamadas_examples_as_line_files():
    assert least(sample("yamada-example-1"), "saturation") == approx(164.86, abs=0.005)
    assert least(sample("yamada-example-2"), "saturation") == approx(109.37, abs=0.005)
    capped = sample("yamada-example-2", "limits.max_wait=35")
    assert (capped.trains, capped.binding.name) == (approx(89.80, abs=0.005), "wait")
    assert "with 1 siding" in capped.notes[0]
    assert "mean wait reaches the cap" in sample("yamada-example-2", "limits.max_wait=5").notes[0]


def test_nclass_on_three_classes():
    result = sample("three-classes", command="nclass")
    assert (result.trains, result.binding.name) == (approx(113.62, abs=0.005), "room")
    assert least(result, "saturation") == approx(227.03, abs=0.005)
    assert least(result, "rank-order") == approx(344.36, abs=0.005)
    assert result.with_sidings.trains == sample("three-classes").trains


def test_nclass_gives_no_number_for_a_rank_order_that_cannot_be_met():
    result = study(uniform([10, 14, 16], [20, 30, 50]), command="nclass")
    assert {limit.trains for limit in result.limits if limit.name == "rank-order"} == {None}


def test_one_class_on_double_track_has_only_headway_and_regular():
    result = study(uniform([5], [100], headway=2.5, operating_hours=20))
    assert {limit.name for limit in result.limits} == {"headway", "regular"}
    assert (result.trains, result.mean_wait_min) == (480, 0)


def test_classes_within_five_percent_count_as_one():
    result = study(uniform([10, 10.4, 10.8], [10, 10, 10]))
    assert result.groups == (("c0", "c1"), ("c2",))
    assert "c0 and c1 count as one" in result.notes[0]


def test_dwell_counts_in_a_section_except_at_the_end_of_the_line():
    data = uniform([5, 10], [50, 50], sections=2)
    data["trains"][1]["dwell"] = 1
    limits = {(x.where, x.name): x.trains for x in study(data).limits}
    for where, gap in (("S0 - S1", 6), ("S1 - S2", 5), ("S2 - S1", 6), ("S1 - S0", 5)):
        pairs = overtaking.overtakes([0.5, 0.5], [0, gap])
        assert limits[where, "catch-up"] == approx(overtaking.catch_up_limit(pairs))


def test_classes_are_ranked_in_each_section():
    data = uniform([5, 30], [30, 70], sections=3)
    data["stations"][2]["run"] = {"c0": 11, "c1": 5}
    limits = {(x.where, x.name): x.trains for x in study(data).limits}
    swapped = overtaking.overtakes([0.7, 0.3], [5, 11])
    assert limits["S1 - S2", "catch-up"] == approx(overtaking.catch_up_limit(swapped))


def test_the_busiest_part_of_the_line_binds_when_routes_differ():
    data = uniform([5, 5], [10, 50], track="single", loop="crossing")
    data["trains"][1]["to"] = "S1"
    data["stations"][3]["run"] = 12
    result = study(data)
    assert [section.planned for section in result.sections] == approx([60, 10, 10])
    assert result.binding.where == "S0 - S1"
    assert result.sections[2].trains < result.sections[0].trains
    assert result.utilisation == approx(60 / result.sections[0].trains)


def test_a_class_that_waits_only_at_its_stops_looks_ahead_to_the_next():
    data = uniform([5, 9], [50, 50], sections=4)
    data["trains"][1] |= {"waits_at": "stops", "stops": ["S0", "S2", "S4"]}
    catch_up = {x.where: x.trains for x in study(data).limits if x.name == "catch-up"}
    assert catch_up["S0 - S1"] == approx(
        overtaking.catch_up_limit(overtaking.overtakes([0.5, 0.5], [0, 8]))
    )
    assert catch_up["S1 - S2"] == math.inf


@pytest.mark.parametrize(("stops", "warned"), [(["S2"], True), (["S1", "S2", "S3"], False)])
def test_a_class_that_cannot_use_some_loop_gets_a_warning(stops, warned):
    data = uniform([5, 9], [50, 50], sections=4)
    data["trains"][1] |= {"waits_at": "stops", "stops": stops}
    assert any("waits only at its stops" in text for text in study(data).warnings) == warned


def test_a_shared_loop_between_short_sections_is_not_used_both_ways():
    result = study(uniform([10, 12], [50, 50], sections=2, loop="shared"))
    assert len(result.loop_changes) == 1
    assert result.trains > 250


def test_loops_stay_in_use_where_leaving_them_gains_nothing():
    data = uniform([10, 12], [50, 50], sections=3, loop="shared")
    data["stations"][2]["loop"] = "separate"
    data["stations"][3]["run"]["c1"] = 30
    assert study(data).loop_changes == ()


def test_double_track_beside_a_single_section_is_no_neighbour():
    data = uniform([6], [20], track="double", loop="none")
    data["stations"][2]["track"] = "single"
    alone = single_track.crossing_limit(single_track.SingleSection(6, neighbour_ratio=0))
    assert study(data).trains == approx(alone)


def test_a_section_is_passing_when_the_fast_trains_stop_at_neither_end():
    data = uniform([4, 5], [20, 20], track="single", loop="crossing")
    data["trains"][0]["stops"] = ["S0", "S3"]
    result = study(data)
    assert [queue.passing for queue in result.queues] == [False, True, False]
    assert 2 * result.trains * 5.75 / 1440 == approx(0.3944, abs=5e-5)


def test_token_block_takes_a_minute_more():
    token = study(uniform([5], [20], track="single", loop="crossing", block="token"))
    assert token.trains == approx(study(uniform([6], [20], track="single", loop="crossing")).trains)


def test_a_regular_pattern_counts_only_its_own_limits():
    result = study(uniform([6, 10], [50, 50], pattern="regular", buffer=1))
    assert {limit.name for limit in result.limits if limit.counts} == {"headway", "regular"}
    assert result.trains == approx(1440 / 6)


def test_ignored_limits_do_not_bind():
    line = read_line(SAMPLES / "kuroiso-shirasaka.yaml")
    assert study_capacity(line, ["shared-loop"]).binding.name == "catch-up"
    nothing = study_capacity(line, ["shared-loop", "catch-up", "saturation", "headway"])
    assert (nothing.trains, nothing.binding) == (math.inf, None)


def test_with_only_shares_the_wait_is_that_at_capacity():
    data = uniform([10, 16], [1, 1], sections=2)
    data["trains"] = [{"name": name, "share": "50%"} for name in ("c0", "c1")]
    result = study(data)
    assert result.utilisation is None
    assert result.mean_wait_min == approx(
        double_track.mean_wait(result.trains, double_track.TwoClasses(0.5, 6))
    )


def test_closures_shorten_the_day():
    closed = study(uniform([5], [100], closures=["23:00-03:00", "02:00-05:00"]))
    assert closed.trains == approx(18 * 60 / 3)


@pytest.mark.parametrize("track", ["double", "single"])
def test_total_wait_counts_when_it_is_set(track):
    loop = "separate" if track == "double" else "crossing"
    data = uniform([5, 9], [10, 10], track=track, loop=loop, limits={"max_total_wait": 5})
    assert study(data).binding.name == "total-wait"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (uniform([10, 14], [50, 50]), "out of its range"),
        (uniform([10, 16], [200, 200]), "past saturation"),
        (uniform([10, 16], [80, 80], sidings=2), "over 10% too low"),
        (uniform([4, 6], [9, 9], track="single", loop="crossing"), "wait is rough"),
        (uniform([10, 16, 22], [9, 9, 9], sidings=3), "three or more classes"),
        (uniform([10, 14], [9, 9], loop="shared", pattern="regular"), "both directions would want"),
        (uniform([5], [130], track="single", loop="crossing"), "more than the whole day"),
        (uniform([20, 65], [40, 10]), "Nobody would run"),
        (uniform([5, 14], [20, 80], pattern="regular"), "needs 3 sidings"),
        (uniform([4, 6], [9, 9], sections=5, track="single", loop="crossing"), "cannot overtake"),
        (uniform([10, 10.65], [50, 50], sections=2, loop="shared"), "just under"),
    ],
)
def test_warnings(data, words):
    assert warned(study(data), words)
    assert not warned(sample("kuroiso-shirasaka"), words)


@pytest.mark.parametrize(
    ("track", "loop", "train", "station", "words"),
    [
        ("single", "none", {"to": "S1"}, {}, "with no loop none can pass"),
        ("double", "separate", {"stop_loss": 2}, {}, "leave out `stop_loss`"),
        ("double", "separate", {}, {"reoccupation": 1}, "queueing for a platform"),
        ("double", "shared", {}, {"sidings": 3}, "half of the shared sidings at S1"),
        ("single", "crossing", {}, {"sidings": 2}, "further sidings at S1"),
        ("double", "separate", {}, {"track": "quad"}, "know only two tracks"),
        ("single", "crossing", {"length": 500}, {"length": 300}, "c2 is too long to wait at S1"),
    ],
)
def test_notes_say_what_the_formulas_leave_out(track, loop, train, station, words):
    data = uniform([4, 6, 6], [9, 9, 9], track=track, loop=loop)
    assert words not in " ".join(study(data).notes)
    data["trains"][2] |= train
    data["stations"][1] |= station
    assert words in " ".join(study(data).notes)


def test_waits_are_unknown_past_saturation():
    assert study(uniform([10, 16], [200, 200])).mean_wait_min is None
    assert study(uniform([5], [130], track="single", loop="crossing")).mean_wait_min is None


def test_four_sections_between_overtaking_loops_pass_only_between_spans_of_two():
    def with_loops_at(*stations):
        data = uniform([4, 6], [9, 9], sections=8, track="single", loop="crossing")
        for index in stations:
            data["stations"][index]["loop"] = "shared"
        return study(data)

    assert not warned(with_loops_at(2, 6), "cannot overtake")
    assert warned(with_loops_at(3, 7), "cannot overtake")
    assert [loop.sections_after for loop in with_loops_at(2, 6).overtaking_loops] == [4, 2]
