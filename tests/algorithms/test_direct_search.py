"""Pattern, simplex and conjugate-direction searches."""

import numpy as np
import pytest
from scipy.optimize import minimize, rosen

BOTH = pytest.mark.parametrize("solver", ["hooke_jeeves", "nelder_mead"])


def bowl(x):
    return (x - 1) @ (x - 1)


def test_hooke_jeeves_explores_each_axis_then_repeats_the_move(watch):
    seen = watch("hooke_jeeves", bowl, [5, -4], budget=50, step=0.05, replications=1)
    explored, pattern = [[5, -4], [4, -4], [4, -5], [4, -3]], [3, -2]
    assert seen.calls[:5].tolist() == [*explored, pattern]


def test_nelder_mead_moves_as_scipys_adaptive_simplex_does(watch):
    for seed in range(4):
        ours = watch("nelder_mead", rosen, [-2, 3, 1], budget=100, replications=1, seed=seed).calls
        theirs = []

        def f(x, theirs=theirs):
            theirs.append(x.copy())
            return rosen(x)

        options = {"adaptive": True, "initial_simplex": ours[:4], "maxiter": 8}
        minimize(f, ours[0], method="Nelder-Mead", options=options, bounds=[(-10, 10)] * 3)
        assert len(theirs) > 12
        np.testing.assert_allclose(ours[: len(theirs)], theirs, atol=1e-12)


@BOTH
def test_samples_grow_and_the_incumbent_is_sampled_afresh(watch, solver):
    seen = watch(solver, bowl, [1, 1], budget=1500, noise=0.01)
    assert np.median(seen.sizes[-12:]) > 3 * np.median(seen.sizes[:12])
    at_the_start = seen.draws_at([1, 1])
    assert len(set(at_the_start)) == len(at_the_start) > 2 * seen.sizes[0]


@BOTH
def test_a_search_that_has_converged_starts_again_with_long_steps(watch, solver):
    distance = np.abs(watch(solver, bowl, [5, -4], budget=900, replications=1).calls - 1).max(1)
    converged = np.flatnonzero(distance < 1e-6)[0]
    assert distance[converged:].max() > 1


@BOTH
def test_a_search_driven_onto_a_bound_leaves_it(watch, solver):
    def bent_valley(x):  # its floor runs out of the box, and comes back in at the optimum
        return 30 * (x[1] - 12 + 0.15 * x[0] ** 2) ** 2 + (x[0] - 6) ** 2

    seen = watch(solver, bent_valley, [1, 3], budget=1200, replications=1)
    assert (seen.calls[:, 1] == 10).any()
    assert seen.x == pytest.approx([6, 6.6], abs=0.05)


def test_conjugate_directions_finish_a_quadratic_that_steepest_descent_cannot(watch, valley):
    start = [5, -4, 3, -2]
    powell, steepest = (
        valley(watch(solver, valley, start, budget=400, replications=1).x)
        for solver in ("conjugate_directions", "steepest_descent")
    )
    assert powell < 1e-8
    assert steepest > 1e-2
