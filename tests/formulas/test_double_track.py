import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats
from scipy.optimize import brentq

from railcap_cli.formulas import double_track as dt
from railcap_cli.formulas import gaps
from railcap_cli.formulas import overtaking as ot
from railcap_cli.formulas.double_track import TwoClasses

HALF = [0.5, 0.5]


def example_1(ratio):
    return TwoClasses(1 / (1 + ratio), 5, 55, 4, 10, 9)


def example_2(ratio):
    return TwoClasses(1 / (1 + ratio), 20, 120, 3, 10, 8)


YAMADA = [
    # pair, sidings, printed N, computed N, printed wait, computed wait
    (example_1(0.5), 1, 165, 164.86, 20, 21.23),
    (example_1(1), 1, 168, 156.29, 12, 13.58),
    (example_1(2), 1, 153, 150.72, 10, 9.99),
    (example_2(0.5), 2, 108, 109.37, 59, 59.05),
    (example_2(1), 2, 106, 108.46, 34, 33.39),
    (example_2(2), 2, 111, 112.68, 20, 19.52),
    (example_2(0.5), 1, 87, 89.80, 31, 28.38),
    (example_2(1), 1, 82, 83.07, 15.5, 16.10),
    (example_2(2), 1, 84, 82.60, 10.5, 10.47),
]


@pytest.mark.parametrize(("pair", "sidings", "printed", "computed", "read", "wait"), YAMADA)
def test_yamadas_examples(pair, sidings, printed, computed, read, wait):
    trains = dt.saturation_limit(pair, sidings)
    assert trains == approx(computed, abs=0.005)
    assert dt.saturated_wait(trains, pair, sidings) == approx(wait, abs=0.005)
    assert wait == approx(read, abs=2.7)
    # The printed 168 does not follow from the paper's own equation.
    assert (abs(trains / printed - 1) <= 0.033) == (printed != 168)


@pytest.mark.parametrize("ratio", [0.5, 1, 2])
def test_using_half_the_slow_paths_is_like_one_siding_of_two(ratio):
    pair = example_2(ratio)
    trains = dt.saturation_limit(pair, 2, slow_path_use=0.5)
    assert trains == approx(dt.saturation_limit(pair, 1))
    assert dt.saturated_wait(trains, pair, 2, 0.5) == approx(dt.saturated_wait(trains, pair, 1))


@pytest.mark.parametrize(
    ("mean_gap", "gap", "wait"), [(30, 3, 0.940), (20, 6, 4.099), (14, 6, 7.340), (27, 20, 19.803)]
)
def test_mean_wait(mean_gap, gap, wait):
    assert dt.mean_wait(2880 / mean_gap, TwoClasses(0.5, gap)) == approx(wait, abs=5e-4)


def test_wait_limit_uses_the_most_sidings_within_the_cap():
    assert dt.wait_limit(35, example_2(0.5), 2) == (approx(89.80, abs=0.005), 1)
    assert dt.wait_limit(60, example_2(0.5), 2) == (approx(109.37, abs=0.005), 2)


def test_wait_limit_falls_back_on_the_mean_wait():
    trains, sidings = dt.wait_limit(10, example_2(0.5), 2)
    assert sidings == 0
    assert dt.mean_wait(trains, example_2(0.5)) == approx(10)


@pytest.mark.parametrize(
    ("shares", "times", "sidings", "trains"),
    [
        (HALF, [0, 3], 1, math.inf),
        (HALF, [0, 4.5], 1, 244.32),
        (HALF, [0, 6], 1, 163.87),
        (HALF, [0, 8.2], 1, 110.50),
        (HALF, [0, 20], 2, 133.27),
        ([0.25, 0.25, 0.5], [0, 2.25, 4.5], 1, 268.40),
        ([0.25, 0.25, 0.5], [0, 3, 6], 1, 186.29),
        ([0.25, 0.25, 0.5], [0, 4.1, 8.2], 1, 123.19),
        ([0.04, 0.96], [0, 20], 1, 125.32),
    ],
)
def test_catch_up(shares, times, sidings, trains):
    assert ot.catch_up_limit(ot.overtakes(shares, times), sidings) == approx(trains, abs=0.005)


def test_siding_hold_is_near_yokotas_table_3():
    printed = [12.5, 13, 13.5, 14, 14, 14.5, 15, 15.5, 16]
    assert ot.siding_hold(120, np.arange(1, 10)) == approx(printed, abs=0.3)


def test_kurodahara():
    two = ot.shared_loop_limit(ot.overtakes(HALF, [0, 4.5]), ot.overtakes(HALF, [0, 3.7]))
    assert two == approx(121.17, abs=0.005)
    assert two == approx(120, rel=0.01)
    down, up = (ot.overtakes([0.25, 0.25, 0.5], [0, gap / 2, gap]) for gap in (4.5, 3.7))
    assert ot.shared_loop_limit(down, up) == approx(130.07, abs=0.005)


@pytest.mark.parametrize("ratio", [0.25, 1, 3])
def test_regular_is_the_two_class_formula(ratio):
    fast, xi = 1 / (1 + ratio), 4 + 7
    mean = xi + (ratio - 1) * 5 if ratio >= 1 else ratio * xi + (1 - ratio) * 3
    trains = dt.regular_limit([fast, 1 - fast], [6, 10], [3, 5], 7, buffer_min=0.5)
    assert trains == approx(1440 / (fast * mean + 0.5))


def test_regular_with_three_classes_is_a_compressed_cycle():
    cycle = [10, 20, 14, 20]
    minutes = sum(3 + max(a - b, 0) for a, b in zip(cycle, cycle[1:] + cycle[:1], strict=True))
    assert dt.regular_limit([0.25, 0.25, 0.5], [10, 14, 20]) == approx(1440 * 4 / minutes)


pairs = st.builds(
    TwoClasses,
    st.floats(0.02, 0.98),
    st.floats(0.1, 40),
    st.floats(40, 200),
    st.floats(1, 6),
    st.floats(1, 12),
    st.floats(6, 10),
    st.just(1440),
)


@given(st.floats(0, 30), st.floats(0.5, 10), st.floats(1, 10), st.floats(0.5, 30))
def test_gap_functions_against_sums_and_integrals(x, step, least, free):
    def survival(length):
        return 1 if length <= least else math.exp(-(length - least) / free)

    series = sum(survival(x + m * step) for m in range(3000))
    assert gaps.paths_per_gap(x, step, least + free, least) == approx(series, rel=1e-6)
    area = max(least - x, 0) + integrate.quad(survival, max(x, least), math.inf)[0]
    assert gaps.time_beyond(x, least + free, least) == approx(area, abs=1e-6)


@given(pairs, st.integers(1, 4), st.floats(0.3, 1))
def test_saturation_against_brentq(pair, sidings, use):
    def excess(trains):
        return dt.slow_per_fast(trains, pair, sidings, use) - (1 / pair.fast_share - 1)

    full = 1440 / pair.fast_share / pair.fast_headway_min * (1 - 1e-9)
    assert dt.saturation_limit(pair, sidings, use) == approx(brentq(excess, 1e-3, full), rel=1e-8)


@given(st.floats(0.05, 0.95), st.floats(0.2, 25), st.floats(0.2, 25))
def test_shared_loop_limit_is_the_first_crossing(share, down, up):
    ways = [ot.overtakes([share, 1 - share], [0, gap]) for gap in (down, up)]
    grid = np.linspace(0.1, 479.9, 4799)
    crossed = grid[ot.shared_loop_risk(grid, *ways) > 0.01]
    assert ot.shared_loop_limit(*ways) == approx(crossed[0] if len(crossed) else math.inf, abs=0.11)


@pytest.mark.parametrize("sidings", [1, 2])
def test_spread_against_quadrature(sidings):
    def weighted(gap):
        risk = ot.catch_up_risk(150, ot.overtakes(HALF, [0, gap]), sidings)
        return risk * stats.norm.pdf(gap, 6, 0.7 * 6)

    expected = integrate.quad(weighted, 0, 40, points=[3 * sidings], limit=200)[0]
    spread = ot.overtakes(HALF, [0, 6], [0, 0.7])
    assert ot.catch_up_risk(150, spread, sidings) == approx(expected, rel=1e-3)


def test_arrays_broadcast_like_single_calls():
    shares, gap = np.array([[0.3], [0.6]]), np.array([2.0, 7.0, 15.0])
    together = dt.saturation_limit(TwoClasses(shares, gap), np.array([1, 2, 3]))
    assert together[1, 2] == dt.saturation_limit(TwoClasses(0.6, 15.0), 3)
    assert together.shape == (2, 3)
