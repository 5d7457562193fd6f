"""Each built-in g: its prox, the prox's Jacobian, and its value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.composite import FUNCTIONS, ROWS
from support.conic import conic_minimizer

from nama_ros.solver import Ball, Box, Distance, Ellipsoid, L1Norm, L2Norm, SeparableSum, SoftBox


def samples(kind):
    random = np.random.default_rng(1)
    for size in (0.1, 0.5, 0.5, 3.0, 3.0, 3.0):
        yield FUNCTIONS[kind](random), size * random.standard_normal(ROWS), random.uniform(0.2, 2)


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_prox_is_the_minimiser_that_clarabel_finds(kind):
    for g, point, step in samples(kind):
        exact = conic_minimizer(np.eye(ROWS) / step, -point / step, [(g, np.eye(ROWS))])
        assert_allclose(g.prox(point, step), exact, atol=2e-5)


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_jacobian_is_the_slope_of_the_prox(kind):
    for g, point, step in samples(kind):
        moves = 1e-6 * np.eye(ROWS)
        slopes = [(g.prox(point + h, step) - g.prox(point - h, step)) / 2e-6 for h in moves]
        jacobian = g.prox_jacobian(point, step)
        assert_allclose(np.diag(jacobian) if jacobian.ndim == 1 else jacobian, slopes, atol=1e-6)


def test_values():
    assert L1Norm([1, 2]).value([3, -4]) == 11
    assert L2Norm(2).value([3, -4]) == 10
    assert Distance(Ball(1), 2).value([3, -4]) == 8
    assert SoftBox(0, 1, [2, np.inf]).value([3, 1]) == 4
    assert SoftBox(0, 1, [2, np.inf]).value([3, 2]) == np.inf
    assert SeparableSum([(L1Norm(), 1), Box([0], [1])]).value([-2, 1]) == 2
    assert Ball(1).value([1, 1]) == np.inf


def test_ellipsoids_may_be_flat_or_unbounded():
    assert_allclose(Ellipsoid(np.diag([2.0, 0]), 1).project([3, 7]), [1, 7])
    assert_allclose(Ellipsoid(np.diag([2.0, 0]), 0, [1, 1]).project([3, 7]), [1, 7])
    thin = Ellipsoid(np.diag([1e8, 1e-4]), 0.5)
    assert (nearest := thin.project([5e3, 5e3])) @ thin.P @ nearest == pytest.approx(1)


def test_a_set_keeps_its_own_copy_of_the_data():
    upper = np.ones(2)
    box = Box(0, upper)
    upper[:] = 5
    assert_allclose(box.project([3, 3]), [1, 1])
