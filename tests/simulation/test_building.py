import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from railcap_cli.formulas.double_track import TwoClasses, mean_wait
from railcap_cli.simulation.estimates import Tally
from railcap_cli.simulation.experiments import Experiments
from railcap_cli.simulation.network import Network
from railcap_cli.simulation.witness import find_witness
from railcap_cli.studies.capacity.study import study_capacity
from railcap_cli.studies.check import Policy, study_check
from railcap_cli.studies.simulate import study_simulation
from tests.lines import build, random_line, uniform
from tests.support import SAMPLES

EXTRAS = [
    {},
    {"block": "token"},
    {"pattern": "regular", "operating_hours": 16},
    {"closures": ["23:30-04:00", "12:00-13:00"]},
    {"departure_headway": 2, "arrival_headway": 4.5, "clearance": 2},
]


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.sampled_from(EXTRAS), st.sampled_from([0.5, 1, 2.5]))
def test_a_built_day_has_no_conflict_on_any_kind_of_line(seed, extras, load):
    line = build(random_line(seed) | extras)
    capacity = study_capacity(line)
    tiers = [[line.class_names.find(name) for name in group] for group in capacity.groups]
    trains = min(capacity.trains * load, 150)
    witness = find_witness(Network(line), tiers, trains, np.random.default_rng(seed))
    missing = sum(unplaced.trains for unplaced in witness.unplaced)
    assert len(witness.timetable.names) + missing == 2 * witness.trains_per_day >= 2 * trains - 1e-6
    check = study_check(line, witness.timetable, policy=Policy())
    assert [f for f in check.findings if f.trains or f.severity == "error"] == []


def experiments(data):
    line = build(data)
    tiers = [[index] for index in range(len(line.classes))]
    return Experiments(Network(line), tiers, np.random.default_rng(1))


@pytest.mark.parametrize(("mean_gap", "gap"), [(30, 3), (20, 6), (14, 6), (27, 20)])
def test_a_lone_slow_train_waits_as_the_formula_says(mean_gap, gap):
    fast = 1440 / mean_gap
    lone = experiments(uniform([5, 5 + gap], [fast, 1], sections=4))
    wait = lone.at_traffic(fast + 1, 2000, lambda _: None).wait[1][2]
    assert wait.mean == approx(3 * mean_wait(2 * fast, TwoClasses(0.5, gap)), rel=0.06)
    assert wait.low < wait.mean < wait.high


@pytest.mark.parametrize(
    ("data", "trains"),
    [
        (uniform([5], [10], sections=1, headway=6), 240),
        (uniform([9], [10], sections=2, track="single", loop="crossing", handling=1), 72),
    ],
)
def test_saturation_where_it_is_plain(data, trains):
    assert experiments(data).saturation(8, lambda _: None).mean == approx(trains, rel=0.03)


def test_waits_and_saturation_agree_with_the_formulas_on_double_track():
    result = study_simulation(build(uniform([10, 16], [60, 60], sections=3)), days=100)
    assert result.slowest.wait_min.simulated.mean == approx(
        result.slowest.wait_min.formula, rel=0.1
    )
    assert result.saturation.simulated.mean == approx(result.saturation.formula, rel=0.1)
    assert (
        0
        < result.planned.not_as_asked.simulated.mean
        < result.practical.not_as_asked.simulated.mean
    )


@pytest.mark.parametrize("runs", [5, 400])
def test_the_interval_is_students(runs):
    values = np.random.default_rng(1).normal(10, 2, runs)
    estimate = Tally().add(values[:3]).add(np.append(values[3:], np.nan)).estimate()
    assert (estimate.low, estimate.high) == approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )


def test_a_witness_passes_check_and_the_same_seed_gives_the_same(railcap, tmp_path):
    line, outputs = SAMPLES / "sotobo-1979.yaml", []
    for number, seed in enumerate((1, 1, 2)):
        day = tmp_path / f"{number}.csv"
        result = railcap(
            "simulate",
            line,
            "--days",
            20,
            "--seed",
            seed,
            "--trains",
            40,
            "--timetable",
            day,
            "--format",
            "json",
        )
        outputs.append((result.out, day.read_text()))
    assert outputs[0] == outputs[1] != outputs[2]
    assert set(result.json["mean_wait_min"]) == {"simulated", "low", "high", "formula"}
    checked = railcap("check", line, day, "--format", "json").json
    assert (checked["passed"], checked["trains"]) == (True, {"down": 40, "up": 40})


def test_a_regular_patterns_capacity_has_a_witness(railcap):
    line, regular = SAMPLES / "sotobo-1979.yaml", ("--set", "pattern=regular", "--format", "json")
    trains = int(railcap("capacity", line, *regular).json["max_trains_per_day"])
    assert railcap("simulate", line, *regular, "--days", 2, "--trains", trains).json["witness"][
        "fits"
    ]


def test_too_many_trains_is_exit_1_and_says_where(railcap, tmp_path):
    result = railcap(
        "simulate",
        SAMPLES / "sotobo-1979.yaml",
        "--days",
        2,
        "--trains",
        300,
        "--timetable",
        tmp_path / "d.csv",
    )
    assert result.code == 1
    assert "not placed" in result.err
    assert "Katsuura" in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "options", [["--days", 10**6], ["--days", 0], ["--trains", 5000], ["--seed", -1]]
)
def test_limits(railcap, options):
    assert railcap("simulate", SAMPLES / "valley.yaml", *options).code == 2


def test_ctrl_c_leaves_no_partial_file(railcap, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    result = railcap(
        "simulate", SAMPLES / "sotobo-1979.yaml", "--days", 2, "--timetable", tmp_path / "d.csv"
    )
    assert result.code == 130
    assert not list(tmp_path.iterdir())
