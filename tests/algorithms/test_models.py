"""Solvers that step by a gradient or a fitted model."""

import numpy as np
import pytest

import simopt
from simopt import metamodels
from simopt.algorithms._quadratic import box_minimum, separable_minimum
from simopt.algorithms.scipy import METHODS

WEIGHTS = np.array([1.0, 3.0, 0.5])


def ellipse(x):
    return WEIGHTS @ (x - 1) ** 2


def slope(x):
    return 2 * WEIGHTS * (x - 1)


@pytest.mark.parametrize("own", [True, False])
def test_steepest_descent_takes_cauchys_step(watch, own):
    start = np.array([5.0, -3.0, 4.0])
    options = {"slope": slope, "gradients": own, "replications": 1}
    seen = watch("steepest_descent", ellipse, start, budget=40, **options)
    g = slope(start)
    np.testing.assert_allclose(seen.recommendations[1], start - g @ g / (2 * WEIGHTS @ g**2) * g)
    assert ((seen.calls[:2] == start).all()) == own


def test_response_surface_opens_with_the_librarys_fractional_factorial(watch):
    seen = watch("response_surface", np.sum, [0] * 7, budget=100, replications=1)
    design = metamodels.fractional_factorial(7)
    np.testing.assert_array_equal(np.sign(seen.calls[: len(design) + 1]), [*design, [0] * 7])


def test_response_surface_goes_to_second_order_when_the_plane_lacks_fit(watch):
    on_a_plane = watch("response_surface", np.sum, [5, 5, 5], budget=40, replications=2, noise=0.01)
    assert on_a_plane.result.details["fits"]["second_order"] == 0
    assert (on_a_plane.x < 0).all()

    seen = watch("response_surface", ellipse, [1.2, 0.9, 1], budget=80, replications=2, noise=1e-3)
    assert seen.result.details["fits"]["second_order"] > 0
    composite = metamodels.central_composite(3, resolution=3)
    star = np.count_nonzero(seen.visits - [1.2, 0.9, 1], axis=1) == 1
    assert star[len(metamodels.fractional_factorial(3)) + 1 : len(composite)].all()
    assert seen.x == pytest.approx(1, abs=0.005)


def test_gradient_surface_finds_the_zero_of_a_linear_gradient(watch):
    seen = watch("gradient_surface", ellipse, [5, -3, 4], budget=60, slope=slope, replications=1)
    assert seen.x == pytest.approx(1, abs=1e-3)


def test_trust_region_solves_a_separable_quadratic_from_one_design(watch):
    seen = watch("trust_region", ellipse, [2, 0, 3], budget=20, replications=1)
    assert np.count_nonzero(seen.calls[:7] - [2, 0, 3], axis=1).tolist() == [1] * 6 + [0]
    np.testing.assert_allclose(seen.calls[7], 1)


def test_trust_region_samples_more_where_noise_hides_the_slope(watch):
    def at_the_centre(start):
        seen = watch("trust_region", ellipse, start, budget=600, replications=4, noise=0.3)
        return seen.draws_at(seen.calls[0])

    assert len(at_the_centre([5, -3, 4])) == 4
    assert len(at_the_centre([1, 1, 1])) >= 8


@pytest.mark.parametrize("method", METHODS.values())
def test_every_scipy_method_runs_as_a_solver(watch, method):
    seen = watch("scipy", ellipse, [5, -3, 4], budget=400, noise=0.05, method=method.upper())
    assert ellipse(seen.x) < 0.02 * ellipse(seen.calls[0])


def test_scipy_knows_every_method_of_minimize():
    from scipy.optimize._minimize import MINIMIZE_METHODS

    assert set(METHODS) == set(MINIMIZE_METHODS)
    with pytest.raises(simopt.InputError, match=r"unknown method 'newton'.*L-BFGS-B"):
        simopt.get_solver("scipy", method="newton")


@pytest.mark.parametrize("seed", range(5))
def test_box_minima_agree_with_a_grid(seed):
    rng = np.random.default_rng(seed)
    g, root = 3 * rng.standard_normal(2), rng.standard_normal((2, 2))
    low, high = -rng.random(2), rng.random(2)
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 101).T), axis=-1).reshape(-1, 2)
    convex, curvature = root @ root.T + 0.3 * np.eye(2), 5 * rng.standard_normal(2)
    for hessian, s in [
        (convex, box_minimum(g, convex, low, high)),
        (np.diag(curvature), separable_minimum(g, curvature, low, high)),
    ]:
        assert ((low <= s) & (s <= high)).all()
        least = (grid @ g + (grid @ hessian * grid).sum(1) / 2).min()
        assert g @ s + s @ hessian @ s / 2 <= least + 1e-9
