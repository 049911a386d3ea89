"""The genetic algorithm, differential evolution, CMA-ES and Optuna's samplers."""

import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt.algorithms._codings import REAL_BITS, BinaryCoding, NaturalCoding
from simopt.search import Space

MIXED = Space(
    low=np.array([0.0, -2.0, -3.0]),
    high=np.array([4.0, 5.0, 9.0]),
    integer=np.array([False, False, True]),
    categorical=np.array([True, False, False]),
)


def bowl(x):
    return (x - 1) @ (x - 1)


@given(st.integers(0, 4), st.floats(-2, 5), st.integers(-3, 9))
def test_codings_give_back_the_point(category, real, whole):
    point = np.array([category, real, whole], dtype=float)
    for coding, error in [(NaturalCoding(MIXED), 1e-12), (BinaryCoding(MIXED), 7 / 2**REAL_BITS)]:
        np.testing.assert_allclose(coding.decode([coding.encode(point)])[0], point, atol=error)


@pytest.mark.parametrize("coding", ["natural", "binary"])
def test_genetic_solves_a_problem_with_every_kind_of_variable(coding):
    def cost(x, rng):
        return (x["a"] - 2) ** 2 + (x["b"] - 7) ** 2 + 3 * (x["c"] != "red") + 0.1 * rng.normal()

    variables = {
        "a": simopt.Real(-5, 5),
        "b": simopt.Integer(0, 20),
        "c": simopt.Choice("green", "blue", "red", "grey", "pink"),
    }
    solver = simopt.get_solver("genetic", coding=coding, population=30)
    x = simopt.solve(simopt.Problem(cost, variables), solver, budget=1000, confirm=0).x
    assert x == {"a": pytest.approx(2, abs=0.3), "b": 7, "c": "red"}


@pytest.mark.parametrize("solver", ["genetic", "differential_evolution"])
def test_a_survivor_is_evaluated_again_on_new_replications(watch, solver):
    seen = watch(solver, bowl, [1, 1], budget=300, noise=0.001, replications=2, population=8)
    at_the_start = seen.draws_at([1, 1])
    assert len(set(at_the_start)) == len(at_the_start) >= 8


def test_a_differential_child_is_a_member_plus_a_weighted_difference(watch):
    options = {"strategy": "rand", "crossover": 1.0, "population": 10, "replications": 1}
    calls = watch("differential_evolution", bowl, [0] * 3, budget=40, **options).calls
    members, explained = calls[:10], 0
    for parent, child in enumerate(calls[10:20]):
        for base, a, b in permutations(np.delete(members, parent, axis=0), 3):
            inside = ~np.isclose(np.abs(2 * child - members[parent]), 10)
            weights = (child - base)[inside & (a != b)] / (a - b)[inside & (a != b)]
            if len(weights) > 1 and np.ptp(weights) < 1e-9 and 0.4 <= weights[0] <= 0.9:
                explained += 1
                break
    assert explained >= 8  # two variables must stay inside the bounds to tell


def test_cma_es_learns_a_turned_valley(watch, valley):
    seen = watch("cma_es", valley, [5, -4, 3, -2], budget=1200, replications=1)
    assert valley(seen.x) < 1e-6


def test_cma_es_finds_a_lattice_optimum_exactly(watch):
    seen = watch("cma_es", bowl, [6, -5, 4, 7], budget=600, kind=simopt.Integer, noise=0.05)
    assert seen.x.tolist() == [1, 1, 1, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sampler", ["tpe", "random", "qmc", "cmaes", "nsga2"])
def test_optunas_samplers_improve_in_silence(watch, capfd, sampler):
    seen = watch("optuna", bowl, [-6, -6], budget=150, noise=0.1, sampler=sampler)
    assert bowl(seen.x) < 0.1 * bowl(seen.calls[0])
    assert capfd.readouterr() == ("", "")


def test_optuna_is_told_each_trials_constraints(watch, monkeypatch):
    studies, create = [], optuna.create_study
    monkeypatch.setattr(
        optuna, "create_study", lambda **k: studies.append(create(**k)) or studies[0]
    )
    seen = watch("optuna", bowl, [6, 6], budget=200, floor=3.0)
    trials = [trial for trial in studies[0].trials if trial.value is not None]
    assert len(trials) > 15
    for trial in trials:
        assert trial.constraints["1"] == pytest.approx(3 - (20 * trial.params["0"] - 10))
    assert seen.x[0] >= 3


def test_a_sampler_that_ignores_constraints_is_steered_by_the_penalty(watch):
    seen = watch("optuna", bowl, [6, 6], budget=600, floor=3.0, noise=0.05, sampler="cmaes")
    assert np.median(seen.calls[350:400, 0]) > 2.5
    assert 3 <= seen.x[0] < 4


def test_optunas_gp_sampler_says_what_to_install(no_extras):
    with pytest.raises(simopt.InputError, match="pip install torch"):
        simopt.solve("sphere", simopt.get_solver("optuna", sampler="gp"))


def test_genetic_solves_on_threads_repeat():
    def solve(seed):
        return simopt.solve("sphere", "genetic", budget=3000, seed=seed, confirm=0).x

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as threads:
            together = list(threads.map(solve, range(3)))
    finally:
        sys.setswitchinterval(interval)
    assert together == [solve(seed) for seed in range(3)]


def test_optunas_quasi_random_points_follow_the_seed():
    def tried(seed):
        points = set()
        problem = simopt.Problem(lambda x, rng: points.add(x["a"]) or 0, {"a": simopt.Real(0, 1)})
        simopt.solve(problem, simopt.get_solver("optuna", sampler="qmc"), budget=60, seed=seed)
        return points

    assert tried(1) & tried(2) == {0.5}
