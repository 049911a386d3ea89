"""The three kinds of surface, Box-Cox scaling, and the choice among them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from simopt import InputError, Real
from simopt.metamodels import design, fit, fit_kriging, fit_polynomial, fit_rbf

RNG = np.random.default_rng(3)
X, PROBES = RNG.uniform(-1, 1, (25, 2)), RNG.uniform(-0.8, 0.8, (10, 2))
X[:4] = [[-1, -1], [-1, 1], [1, -1], [1, 1]]  # so that no one point sets a range
NOISE = RNG.standard_normal((25, 4))


def wave(x):
    return np.sin(2 * x[:, 0]) + x[:, 1] ** 2


def refitted(fitter, y):
    """Each point's error from a fit to the others."""
    others = ~np.eye(len(X), dtype=bool)
    return [y[i] - fitter(rows).predict(X[i])[0] for i, rows in enumerate(others)]


@given(st.lists(st.floats(-100, 100), min_size=6, max_size=6))
def test_a_quadratic_is_recovered_with_its_derivatives(c):
    a, b = X.T
    model = fit_polynomial(X, np.dot(c, [a**0, a, b, a * a, b * b, a * b]))
    assert model.coefficients == pytest.approx(c, abs=1e-9)
    assert model.gradient([1, 0]) == pytest.approx([c[1] + 2 * c[3], c[2] + c[5]], abs=1e-8)
    hessian = np.array([[2 * c[3], c[5]], [c[5], 2 * c[4]]])
    assert model.hessian([1, 0]) == pytest.approx(hessian, abs=1e-8)


def test_a_line_agrees_with_scipy():
    y = X[:, 0] + NOISE[:, 0]
    ours, theirs = fit_polynomial(X[:, 0], y, terms="linear"), stats.linregress(X[:, 0], y)
    assert ours.coefficients == pytest.approx([theirs.intercept, theirs.slope])
    assert ours.to_frame().stderr.tolist() == pytest.approx(
        [theirs.intercept_stderr, theirs.stderr]
    )
    assert ours.r_squared == pytest.approx(theirs.rvalue**2)


@pytest.mark.parametrize("common", [False, True])
def test_lack_of_fit_is_uniform_under_the_model_and_sees_a_bend(common):
    rng, x = np.random.default_rng(1), np.linspace(-1, 1, 6)

    def p_value(bend):
        y = (x + bend * x * x)[:, None] + rng.normal(size=(6, 4)) + 5 * common * rng.normal(size=4)
        return fit_polynomial(x, y, terms="linear", common=common).lack_of_fit.p_value

    assert stats.kstest([p_value(0) for _ in range(300)], "uniform").pvalue > 0.01
    assert p_value(8) < 1e-3


def test_left_out_errors_are_those_of_refitting():
    y = wave(X) + 0.1 * NOISE[:, 0]
    for fitter in (fit_polynomial, fit_rbf):
        errors = refitted(lambda rows, fitter=fitter: fitter(X[rows], y[rows]), y)
        assert fitter(X, y).left_out == pytest.approx(errors)
    whole = fit_kriging(X, y, variances=0.01)
    errors = refitted(
        lambda rows: fit_kriging(X[rows], y[rows], variances=0.01, like=whole, tune=False), y
    )
    assert whole.left_out == pytest.approx(errors, abs=1e-6)


def test_kriging_agrees_with_scikit_learn():
    variances = np.linspace(0.001, 0.1, len(X))
    y = wave(X) + np.sqrt(variances) * NOISE[:, 0]
    ours = fit_kriging(X, y, variances=variances)
    # A constant of huge variance is an unknown level.
    kernel = ours.process_variance * Matern(ours.lengths, nu=2.5) + ConstantKernel(1e6)
    theirs = GaussianProcessRegressor(kernel, alpha=variances, optimizer=None).fit(X, y)
    mean, covariance = theirs.predict(PROBES, return_cov=True)
    assert ours.predict(PROBES) == pytest.approx(mean, abs=1e-4)
    assert ours.covariance(PROBES, PROBES) == pytest.approx(covariance, abs=1e-5)
    assert ours.variance(PROBES) == pytest.approx(covariance.diagonal(), abs=1e-5)


def test_kriging_discounts_a_point_by_its_own_variance():
    y, variances = wave(X), np.zeros(len(X))
    middle = (X * X).sum(axis=1).argmin()
    y[middle], variances[middle] = y[middle] + 10, 100
    assert fit_kriging(X, y, variances=variances).predict(X) == pytest.approx(wave(X), abs=0.05)


def test_kriging_finds_the_noise_and_the_idle_variable():
    rng = np.random.default_rng(2)
    x = rng.uniform(-1, 1, (150, 2))
    model = fit_kriging(x, 1e9 + np.sin(4 * x[:, 0]) + 0.2 * rng.normal(size=150))
    assert model.nugget == pytest.approx(0.04, rel=3 * (2 / 150) ** 0.5)
    assert model.lengths[1] > 5 * model.lengths[0]


@pytest.mark.parametrize("power", [-1, 0, 0.5])
def test_box_cox_finds_the_power_that_makes_a_plane(power):
    runs = design(2, "sobol", points=16)
    plane = 3 + runs.x @ [1, 0.5]
    y = plane ** (1 / power) if power else np.exp(plane)
    model = fit(runs.with_responses({"y": y}), model="linear")
    assert model.to_frame().box_cox[0] == [power]
    assert model.predict(runs.x)[:, 0] == pytest.approx(y)


def test_box_cox_takes_logarithms_where_noise_is_in_proportion():
    runs = design(
        lambda x, rng: np.exp(x["a"]) * rng.uniform(1, 2), "sobol", variables={"a": Real(0, 4)}
    )
    assert fit(runs, box_cox="variance").to_frame().box_cox[0] == [0]


def test_auto_keeps_the_simplest_model_that_will_do():
    runs = design(2, "sobol", points=30)
    a, b = runs.x.T
    model = fit(runs.with_responses({"flat": a - b, "bowl": a * a - b, "wave": np.sin(4 * a)}))
    assert model.to_frame().model.tolist() == ["linear", "quadratic", "kriging"]
    truth = {"flat": 0.2, "bowl": -0.01, "wave": np.sin(1.2)}
    assert model.predict({"x1": 0.3, "x2": 0.1}) == pytest.approx(truth, abs=0.01)


def test_an_inverse_fit_is_a_fit_of_x_on_y_within_the_limits():
    runs = design(1, "factorial", levels=9, limits={"y": (None, 2)})
    x, y = runs.x[:, 0], np.exp(runs.x[:, 0])
    model = fit(runs.with_responses({"y": y}), inverse=True, model="quadratic", box_cox="none")
    expected = np.polyval(np.polyfit(y[y <= 2], x[y <= 2], 2), 1.5)
    assert model.predict({"y": 1.5}) == pytest.approx({"x1": expected})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_polynomial(X[:5], X[:5, 0]), "only 5 of the 6"),
        (lambda: fit_kriging(X, np.full(25, np.nan)), "not finite"),
        (lambda: fit_kriging(X, X[:, 0], variances=-1), "0 or more"),
        (lambda: fit_rbf([0, 1, 1], [0, 1, 2]), "repeated"),
        (lambda: fit(design(2, "sobol")), "no responses yet"),
        (lambda: fit(design(2, "sobol", responses=["y"])), "needs responses at 4"),
        (
            lambda: fit(
                design(1, points=3).with_responses({"y": [-1, 2, 3]}), box_cox="likelihood"
            ),
            "above 0",
        ),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
