import math

import numpy as np
import pytest
from pytest import approx

from railcap_cli.formulas import single_track as sg
from railcap_cli.formulas.single_track import SingleSection, Span


def trains_at(load, run):
    return load * 1440 / (2 * (run + 0.75))


def paper_section(run, passing, ends=0):
    return SingleSection(run, 0.5, 0.8 if passing else 1, passing, 1, ends)


@pytest.mark.parametrize(
    ("passing", "ends", "printed", "computed"),
    [
        (False, 0, None, 0.4283),
        (False, 1, 0.47, 0.4666),
        (False, 2, 0.53, 0.5242),
        (True, 0, 0.40, 0.3944),
        (True, 1, 0.42, 0.4128),
        (True, 2, 0.44, 0.4356),
    ],
)
def test_highest_load(passing, ends, printed, computed):
    load = sg.crossing_limit(paper_section(5, passing, ends)) / trains_at(1, 5)
    assert load == approx(computed, abs=5e-5)
    assert load == approx(printed or computed, abs=0.008)


@pytest.mark.parametrize(
    ("passing", "load", "run", "printed", "computed"),
    [
        (False, 0.47, 3, 2.4, 2.17),
        (False, 0.47, 5, 3.4, 3.33),
        (False, 0.47, 7, 4.8, 4.49),
        (True, 0.42, 3, 2.5, 2.53),
        (True, 0.42, 5, 3.8, 4.03),
        (True, 0.42, 7, 5.2, 5.52),
    ],
)
def test_slow_trains_wait_longer_by_table_8(passing, load, run, printed, computed):
    waits = sg.crossing_waits(trains_at(load, run), paper_section(run, passing))
    assert waits.slow - waits.fast == approx(computed, abs=0.005)
    assert computed == approx(printed, abs=0.33)


def test_overtaking_loop_risk_for_one_row_of_table_8():
    span = Span(1.2, 5.1, 5.1**2 / 3)
    assert sg.overtaking_loop_risk(trains_at(0.42, 3), 0.5, span, span, 3.75) == approx(
        0.0115, abs=5e-5
    )


@pytest.mark.parametrize(
    ("load", "run", "gap", "mean", "low", "high"),
    [
        (0.42, 5, 2.0, 7.6, 0.011, 0.012),
        (0.42, 7, 2.8, 10.4, 0.011, 0.012),
        (0.40, 3, 1.8, 6.6, 0.015, 0.021),
        (0.40, 5, 3.0, 10.2, 0.015, 0.021),
        (0.40, 7, 4.2, 14.1, 0.015, 0.021),
    ],
)
def test_overtaking_loop_every_two_or_three_sections(load, run, gap, mean, low, high):
    span = Span(gap, mean, mean**2 / 3)
    risk = sg.overtaking_loop_risk(trains_at(load, run), 0.5, span, span, run + 0.75)
    assert low <= round(risk, 3) <= high


def test_overtaking_loop_risk_against_sampling():
    rng = np.random.default_rng(1)
    u, v = 1 + rng.gamma(2.5, 2, 400_000), 3 + rng.gamma(4, 1, 400_000)
    rate = 1 / (24 - 5)
    both = (1 - np.exp(-rate * u)) * (1 - np.exp(-rate * v))
    rest = 2 - np.exp(-2 * rate * 5) * (2 - np.exp(-rate * u) - np.exp(-rate * v)) / (24 * rate)
    risk = sg.overtaking_loop_risk(60, 0.3, Span(1, 5, 10), Span(3, 4, 4), 5, fast_stops=True)
    assert risk == approx(0.21**2 * (both * rest).mean(), rel=0.005)


def test_queue_chances_are_the_closed_form_for_a_fixed_service_time():
    load = 0.55

    def closed(n):
        terms = (
            (-1) ** (n - k)
            * math.exp(k * load)
            * (
                (k * load) ** (n - k) / math.factorial(n - k)
                + ((k * load) ** (n - k - 1) / math.factorial(n - k - 1) if k < n else 0)
            )
            for k in range(1, n + 1)
        )
        return (1 - load) * sum(terms)

    chances = sg.queue_chances(trains_at(load, 5), SingleSection(5))
    assert chances[2:] == approx([closed(n) for n in range(2, 6)])


def test_wait_and_variance_against_a_simulated_queue():
    rng = np.random.default_rng(2)
    services = rng.choice([5.75, 3.75], 300_000)
    walk = np.cumsum(services - rng.exponential(12, len(services)))
    simulated = walk - np.minimum.accumulate(np.minimum(walk, 0))
    waits = sg.crossing_waits(60, SingleSection(5, 0.5, 0.6))
    assert waits.mean == approx(simulated.mean(), rel=0.02)
    assert waits.variance == approx(simulated.var(), rel=0.05)
    assert (waits.fast + waits.slow) / 2 == approx(waits.mean)


def test_an_overloaded_section_has_no_mean_wait():
    assert sg.crossing_waits(trains_at(1.01, 5), SingleSection(5)) == (math.inf,) * 6


def test_a_risk_that_is_never_reached_leaves_the_full_section_as_the_limit():
    assert sg.crossing_limit(SingleSection(5), risk=0.5) == approx(trains_at(1, 5), rel=1e-4)


def test_rules_for_comparison():
    assert sg.rule_of_thumb(5.5, token=True) == approx(0.6 * 1440 / 8 / 2)
    assert sg.alternating_limit(6, 0.75, buffer_min=1) == approx(1440 / (12 + 2 * 2))
