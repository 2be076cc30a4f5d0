import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize_scalar

from railcap_cli.formulas import nclass, optimum
from railcap_cli.formulas.arrays import solve
from railcap_cli.formulas.double_track import TwoClasses, saturation_limit

THREE = nclass.ranked([0.2, 0.3, 0.5], [10, 14, 20], [3, 3, 4])
FOUR = nclass.ranked([0.1, 0.2, 0.3, 0.4], [8, 12, 17, 23], [3, 3, 4, 5])


@pytest.mark.parametrize(
    ("limit", "classes", "trains"),
    [
        (nclass.nclass_saturation_limit, THREE, 227.03),
        (nclass.room_limit, THREE, 113.62),
        (nclass.rank_order_limit, THREE, 344.36),
        (nclass.nclass_saturation_limit, FOUR, 192.36),
        (nclass.room_limit, FOUR, 102.07),
    ],
)
def test_reference_values(limit, classes, trains):
    assert limit(classes) == approx(trains, abs=0.005)


@given(st.floats(0.05, 0.95), st.floats(0.5, 30))
def test_two_classes_saturate_as_with_ample_sidings(share, gap):
    classes = nclass.ranked([share, 1 - share], [10, 10 + gap], [3, 5])
    ample = saturation_limit(TwoClasses(share, gap, 100, 3, 5), sidings=20)
    assert nclass.nclass_saturation_limit(classes) == approx(ample)


def test_close_classes_never_meet_rank_order():
    assert nclass.rank_order_limit(nclass.ranked([0.2, 0.3, 0.5], [10, 14, 16])) == 0


@given(st.floats(1, 300))
def test_a_held_train_waits_at_least_the_departure_headway(trains):
    assert (nclass.held_wait(trains, THREE) >= 3).all()


def test_wait_limits_are_where_the_waits_reach_their_caps():
    assert nclass.total_wait(nclass.total_wait_limit(300, THREE), THREE) == approx(300)
    assert nclass.class_mean_waits(nclass.nclass_wait_limit(5, THREE), THREE).max() == approx(5)


@pytest.mark.parametrize(
    ("shares", "speeds", "losses", "trains", "work"),
    [
        ([0.3, 0.7], [100, 60], 8, 470.85, 22_170),
        ([0.2, 0.3, 0.5], [110, 85, 55], [7, 8, 0], 340.19, 17_526),
        ([0.6, 0.4], [100, 40], 8, 300, 18_000),
    ],
)
def test_optimum_reference_values(shares, speeds, losses, trains, work):
    mix = optimum.services(shares, speeds, losses)
    peak = optimum.optimum_trains(mix)
    assert peak == approx(trains, abs=0.005)
    assert optimum.transport_work(peak, mix) == approx(work, abs=0.5)


@given(st.floats(0.05, 0.95), st.floats(30, 95), st.floats(4, 15), st.floats(0.2, 3))
def test_optimum_matches_the_two_class_closed_form(share, speed, loss, weight):
    d, a, b = 100 / speed - 1, weight * share, 1 - share
    used = 1 + d - math.sqrt(b * d * (1 + d) / (a + b)) if b > a * d else 1
    mix = optimum.services([share, 1 - share], [100, speed], loss, [weight, 1])
    assert optimum.optimum_trains(mix) == approx(used * 1440 / (share * loss), rel=1e-6)


def test_optimum_against_scipy_with_four_classes():
    mix = optimum.services([0.1, 0.2, 0.3, 0.4], [130, 100, 80, 45], [7, 8, 9, 0], [3, 2, 1, 1])
    bounds = 1, optimum.overtake_cap_limit(mix)
    found = minimize_scalar(lambda n: -optimum.transport_work(n, mix), bounds=bounds)
    assert optimum.optimum_trains(mix) == approx(found.x, rel=1e-5)


def test_few_values_and_many_are_solved_alike_despite_noise_near_zero():
    def excess(x):
        return np.where(x < 1e-6, 1.0, x**2 - 2)

    assert solve(excess, 100.0, broadcasts=True) == pytest.approx(2**0.5, rel=1e-10)
    assert solve(excess, np.full(100, 100.0)) == pytest.approx(2**0.5, rel=1e-10)
