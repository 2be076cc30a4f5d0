"""Small feeds that are easily misread, each with its right result."""

from pathlib import Path

import pytest
import yaml
from pytest import approx

FAULTS = Path(__file__).parent / "faults"


@pytest.fixture
def fault(run_import):
    def run(name, start="Ash", end="Elm", *options):
        folder = FAULTS / name if "/" in name else FAULTS / name / "feed"
        return run_import(folder, *options, ends=(start, end))

    return run


@pytest.fixture
def double(fault):
    return lambda name: fault(name, "A", "E", "--track", "double")


def test_a_crossing_missed_by_rounding_is_still_a_crossing(fault):
    result = fault("crossing-read-as-double")
    assert (result.tracks.lower(), result.loops) == ("ssss", {"Cedar": "crossing"})
    assert (result.json["passing_places"], result.errors) == (0, [])


def test_meets_at_full_speed_are_not_surely_single(fault):
    assert "S" not in fault("double-read-as-single").tracks


def test_trains_that_start_within_the_line_do_not_overfill_it(fault):
    result = fault("false-occupancy-error", "Ash", "Ivy")
    assert (result.line.headway, result.errors) == (2, [])


def test_four_tracks(fault):
    result = fault("four-tracks-overstated")
    assert (result.tracks, result.loops, result.errors) == ("QQQQ", {}, [])
    assert result.json["trains"] == {"down": 108, "up": 108}
    assert [(train.name, train.uses) for train in result.line.classes] == [
        ("Express", "fast"),
        ("Local", "slow"),
    ]
    assert (result.line.headway, result.json["changes"]) == (4, [])


def test_the_trips_of_one_block_are_one_train(double):
    whole = double("gtfs-block-id/whole").line
    split = double("gtfs-block-id/split")
    assert (split.json["trains"], list(split.loops)) == ({"down": 12, "up": 12}, ["Cedar"])
    assert split.line == whole


def test_a_stop_sequence_has_no_upper_bound(double):
    assert double("gtfs-large-sequence").json["stations"] == 5


def test_only_a_platform_number_is_cut_from_a_name(double):
    assert double("gtfs-name-cut").line.station_names.names[1:3] == ("Race Track Rd", "La Voie Est")


def test_a_stray_old_date_does_not_hide_the_service(double):
    assert double("gtfs-old-calendar-date").json["service"] == "Wednesday 2026-03-04"


def test_an_approximate_time_sets_no_run_time(double):
    assert double("gtfs-timepoint").line.classes[0].run_down[0] == approx(5.25, abs=0.5)


def test_a_winding_line(double):
    assert double("gtfs-winding-distance/metres").line.stations[-1].km == 32
    notes = " ".join(double("gtfs-winding-distance/miles").json["notes"])
    assert "The unit is unsure" in notes
    assert "in miles the line would be 32 km" in notes


def test_the_headline_wait_is_that_of_the_main_class(fault, railcap):
    result = fault("headline-wait-wrong-class")
    data = railcap("capacity", result.files[0], "--set", "pattern=random", "--format", "json").json
    main = next(train for train in data["classes"] if train["name"] == "Main")
    assert data["mean_wait_min"] == main["mean_wait_min"] > 0


def test_one_gap_at_a_seam_is_no_headway(fault):
    result = fault("headway-from-one-gap", "Ash", "Damson")
    assert (result.line.headway, result.errors) == (3, [])
    assert len({change["train"] for change in result.json["changes"]}) == 2


def test_missing_stops_are_named(fault):
    missing, one_way = fault("missing-stops-silent", "Ash", "Cedar").json["warnings"]
    assert "A9, B9, C9" in missing
    assert "one way only" in one_way


def test_another_railway_with_the_same_names_stays_out(fault):
    result = fault("other-line-merged-by-name", "Ash", "Damson")
    assert (result.json["trains"], result.line.headway) == ({"down": 24, "up": 24}, 5)
    assert "left out: Shuttle. --route" in " ".join(result.json["notes"])
    both = fault(
        "other-line-merged-by-name", "Ash", "Damson", "--route", "Main", "--route", "Shuttle"
    )
    assert both.json["trains"] == {"down": 41, "up": 41}


def test_a_stop_for_each_direction_is_one_station(fault):
    line = fault("platforms-split-into-stations", "Ash", "Cedar").line
    assert (line.station_names.names, len(line.classes)) == (("Ash", "Birch", "Cedar"), 1)


def test_a_timetable_that_ran_is_within_capacity(fault, railcap):
    result = fault("real-timetable-over-capacity", "Ash", "Cedar")
    data = railcap("capacity", result.files[0], "--format", "json").json
    assert 45 <= data["max_trains_per_day"] < 48
    assert (result.tracks.lower(), result.line.handling) == ("ss", 0)
    assert "`handling` is below the usual" in " ".join(result.json["notes"])


def test_a_branch_with_few_trains_is_not_surely_double(fault):
    assert fault("single-read-as-double/feed").tracks[2:].lower() == "ss"
    result = fault("single-read-as-double/feed2", "Ash", "Damson")
    assert (result.tracks, result.json["passing_places"]) == ("sss", 1)
    assert result.json["max_trains_per_day"] == approx(12, abs=2)


@pytest.mark.parametrize(
    ("start", "end", "name"),
    [
        ("Sant Birch", "Fir_1", "Sânt Birch to Fir_1"),
        ("Saint-Elm", "Fir_1", "Saint-Elm-les-Bains to Fir_1"),
        ("Sânt Birch", "Fir", "Sânt Birch to Fir_1"),
        ("Ash", "Fir_1", "Ash to Fir_1"),
    ],
)
def test_finding_the_stations(fault, start, end, name):
    assert fault("station-lookup", start, end).json["line"] == name


def test_a_stop_that_no_train_calls_at(fault):
    result = fault("unserved-stop", "Anner", "Zed")
    assert (result.code, "no train calls at Zed" in result.err) == (2, True)


def test_a_name_that_looks_like_a_number_is_quoted(double):
    text = double("yaml-number-name").files[0].read_text(encoding="utf-8")
    assert yaml.safe_load(text)["stations"][1]["name"] == "1.10"
