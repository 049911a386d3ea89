"""Robbins-Monro, Kiefer-Wolfowitz and SPSA, against their textbook recursions."""

import numpy as np
import pytest

import simopt

TEXTBOOK = {"decay": 1.0, "averaging": False, "replications": 1}


def bowl(x):
    return (x - 1) @ (x - 1)


def test_robbins_monro_is_the_projected_recursion(watch):
    seen = watch(
        "robbins_monro", bowl, [9, -3], budget=8, slope=lambda x: 2 * (x - 1), gain=1.7, **TEXTBOOK
    )
    expected = [np.array([9.0, -3.0])]
    for k in range(1, 8):
        expected.append(np.clip(expected[-1] - 1.7 / k * 2 * (expected[-1] - 1), -10, 10))
    assert expected[1].tolist() == [-10, 10]
    np.testing.assert_allclose(seen.calls, expected)


@pytest.mark.parametrize(
    ("problem", "gradients", "best"),
    [("mm1", simopt.Regenerative, 3.0), ("reliability", simopt.Score, 0.4)],
)
def test_robbins_monro_settles_at_the_optimum_on_likelihood_ratios(problem, gradients, best):
    assert isinstance(simopt.get_problem(problem).gradients, gradients)
    result = simopt.solve(problem, "robbins_monro", budget=20_000, confirm=0)
    assert list(result.x.values()) == pytest.approx([best], rel=0.06)


def test_averaging_beats_the_last_iterate_under_a_slow_gain(watch):
    def error(averaging):
        options = {"gain": 0.4, "decay": 0.1, "replications": 1, "averaging": averaging}
        seen = watch(
            "robbins_monro", bowl, [0] * 8, budget=300, noise=0.2, slope=lambda x: 2 * (x - 1),
            **options,
        )  # fmt: skip
        return bowl(seen.x)

    assert error(True) < error(False) / 10


def test_kiefer_wolfowitz_is_the_recursion_on_central_differences(watch):
    def f(x):
        return np.exp(x[0] / 2) + x[0] * x[1] + x[1] ** 2

    seen = watch("kiefer_wolfowitz", f, [2, 1], budget=20, gain=0.3, perturbation=0.5, **TEXTBOOK)
    x = np.array([2.0, 1.0])
    for k, points in enumerate(seen.calls.reshape(5, 4, 2), start=1):
        moves = 0.5 / k ** (1 / 6) * np.eye(2)
        np.testing.assert_allclose(points, np.vstack([x + moves, x - moves]))
        x = x - 0.3 / k * np.array([(f(x + m) - f(x - m)) / (2 * m.sum()) for m in moves])
    np.testing.assert_allclose(seen.x, x)


def test_kiefer_wolfowitz_forward_differences_take_one_point_an_axis(watch):
    options = {"gain": 0.1, "perturbation": 0.5, "central": False}
    seen = watch("kiefer_wolfowitz", bowl, [3, 3], budget=3, **options, **TEXTBOOK)
    assert seen.calls.tolist() == [[3, 3], [3.5, 3], [3, 3.5]]
    np.testing.assert_allclose(seen.x, 3 - 0.1 * 4.5)


def test_spsa_is_spalls_recursion_on_two_points(watch):
    seen = watch("spsa", bowl, [3] * 6, budget=20, gain=0.05, perturbation=0.5, **TEXTBOOK)
    x, signs = np.full(6, 3.0), set()
    for k, (plus, minus) in enumerate(seen.calls.reshape(10, 2, 6), start=1):
        np.testing.assert_allclose((plus + minus) / 2, x)
        np.testing.assert_allclose(np.abs(plus - x), 0.5 / k**0.101)
        signs.add(tuple(plus > x))
        x = x - 0.05 / k * (bowl(plus) - bowl(minus)) / (plus - minus)
    assert len(signs) > 5


def test_one_measurement_spsa_never_pairs_points_and_ignores_an_offset(watch):
    options = {"measurements": 1, "replications": 1, "noise": 0.05}
    seen = watch("spsa", lambda x: 1e6 + bowl(x), [5, -4], budget=600, **options)
    assert len(set(seen.draws[:550])) == 550
    assert bowl(seen.x) < 0.02 * bowl(np.array([5, -4]))


@pytest.mark.parametrize("solver", ["spsa", "kiefer_wolfowitz"])
def test_a_lattice_optimum_is_found_exactly(watch, solver):
    seen = watch(solver, bowl, [6, -5, 4], budget=600, kind=simopt.Integer, noise=0.1)
    assert seen.x.tolist() == [1, 1, 1]


@pytest.mark.parametrize("solver", ["spsa", "kiefer_wolfowitz"])
def test_calibrated_gains_follow_the_units(watch, solver):
    plain = watch(solver, bowl, [5, -4], budget=200)
    scaled = watch(
        solver, lambda x: 2.0**-30 * bowl(x / 1024), [5120, -4096], budget=200, box=(-10240, 10240)
    )
    np.testing.assert_allclose(scaled.calls / 1024, plain.calls, atol=1e-9)


def test_a_dozen_iterations_can_cross_the_range(watch):
    def f(x):
        return (x - 5) @ (x - 5)

    seen = watch("kiefer_wolfowitz", f, [-5] * 20, budget=12 * 40, replications=1)
    assert f(seen.x) < 0.05 * f(np.full(20, -5))


@pytest.mark.parametrize("solver", ["spsa", "kiefer_wolfowitz"])
def test_an_iterate_that_lands_where_the_simulation_fails_turns_back(solver):
    def simulate(x, rng):
        if x["v"] < -1:
            raise RuntimeError("unstable")
        return (x["v"] - 1) ** 2

    problem = simopt.Problem(simulate, {"v": simopt.Real(-10, 10, 5)}, on_failure="infeasible")
    overshooting = simopt.get_solver(solver, gain=1.3, perturbation=0.1, **TEXTBOOK)
    result = simopt.solve(problem, overshooting, budget=60, confirm=0)
    assert result.failures
    assert result.x["v"] == pytest.approx(1, abs=0.05)
