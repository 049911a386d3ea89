"""Random search, pure adaptive search, annealing and tabu search."""

import numpy as np
import pytest
from scipy import stats

import simopt
from simopt._modelling import formulate
from simopt._runtime import Search
from simopt.algorithms.pure_adaptive_search import _step
from simopt.search import Landscape


def bowl(x):
    return (x - 1) @ (x - 1)


def test_uniform_search_covers_the_box_and_local_search_closes_in(watch):
    def trials(sampling):
        seen = watch("random_search", bowl, [-9, 9], budget=700, sampling=sampling, replications=1)
        return np.unique(seen.calls[400:], axis=0)

    for axis in trials("uniform").T:
        assert stats.kstest(axis, stats.uniform(-10, 20).cdf).pvalue > 0.01
    assert np.median(np.abs(trials("local") - 1)) < 0.2


def test_hit_and_run_is_uniform_on_the_improving_region():
    variables = dict.fromkeys("ab", simopt.Real(-10, 10))
    problem = simopt.Problem(lambda x, rng: x["a"] ** 2 + x["b"] ** 2, variables)
    land = Landscape(Search(formulate(problem), 10_000, seed=0).run)
    u, values = land.start, []
    for _ in range(1500):
        u, _ = _step(land, u, level=4.0, length=3.0, n=1)
        values.append(u @ u)
    # On a disc of radius 2, the squared distance from the centre is uniform up to 4.
    assert stats.kstest(values[::8], stats.uniform(0, 4).cdf).pvalue > 0.01


def test_pure_adaptive_search_only_improves_and_does_so_geometrically(watch):
    seen = watch("pure_adaptive_search", bowl, [5, -4], budget=500, replications=1, mixing=2)
    values = [bowl(x) for x in seen.recommendations]
    assert (np.diff(values) <= 0).all()
    assert values[-1] < 1e-6


def test_annealing_at_a_fixed_temperature_roams_as_boltzmann_says(watch, monkeypatch):
    monkeypatch.setattr("simopt.algorithms.annealing.ADAPTATION", 0.0)  # steps that stay fixed

    def spread(temperature):
        options = {"temperature": temperature, "cooling": 1.0, "replications": 1}
        seen = watch("annealing", lambda x: x @ x, [0], budget=2000, box=(-16, 16), **options)
        # Every round opens by simulating the best point, 0, and then where the walk stands.
        rounds = np.flatnonzero(seen.calls[:-1, 0] == 0)
        return np.mean(seen.calls[rounds + 1, 0] ** 2)

    for temperature in (2.0, 20.0):
        assert spread(temperature) == pytest.approx(temperature / 2, rel=0.35)


def test_annealing_cools(watch):
    seen = watch("annealing", bowl, [1, 1], budget=600, temperature=20.0, replications=1)
    distances = np.abs(seen.calls - 1).sum(1)
    assert np.median(distances[-100:]) < np.median(distances[:100]) / 5


def test_tabu_search_walks_over_a_ridge_without_turning_back(watch, monkeypatch):
    def no_jumps(land, u, scale, count):
        return np.tile(u, (count, 1))

    monkeypatch.setattr("simopt.algorithms.tabu_search.neighbours", no_jumps)
    heights = [1, 2, 3, 0, 4, 5]  # from 1 and from 2, the best neighbour is the way back
    options = {"kind": simopt.Integer, "box": (0, 5), "replications": 1}
    seen = watch("tabu_search", lambda x: heights[int(x[0])], [0], budget=40, **options)
    assert seen.x.tolist() == [3]
