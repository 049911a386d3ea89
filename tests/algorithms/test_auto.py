import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simopt


def told(result):
    return " ".join(note for note in result.notes if note.startswith("auto:"))


def test_it_leaves_the_basin_of_the_start_for_a_deeper_one(watch):
    def wells(x):
        near, far = ((x - centre) @ (x - centre) for centre in (-6, 6))
        return -2 * math.exp(-near / 12) - 5 * math.exp(-far / 12)

    for seed in range(3):
        run = watch("auto", wells, [-5, -5], budget=1000, noise=0.1, seed=seed)
        assert run.x == pytest.approx([6, 6], abs=0.5)
        assert "basins" in told(run.result)


def test_it_finds_the_edge_of_a_plateau(watch):
    run = watch("auto", lambda x: min(np.abs(x + 6).sum(), 7), [7, 7], budget=1000, noise=0.05)
    assert run.x == pytest.approx([-6, -6], abs=0.3)


def test_it_settles_on_a_kink_beside_a_steep_wall(watch):
    run = watch("auto", lambda x: np.maximum(x - 1, 200 * (1 - x)).sum(), [8, 5], budget=1000)
    assert run.x == pytest.approx([1, 1], abs=0.05)


def test_it_follows_a_turned_valley(watch, valley):
    run = watch("auto", valley, [-7, 5, 8, -3], budget=1000, noise=0.1)
    assert valley(run.x) < 0.1


def test_many_variables_of_different_weights(watch):
    best, weights = np.linspace(-8, 8, 40), np.logspace(0, 2, 40)
    run = watch("auto", lambda x: weights @ (x - best) ** 2, [9] * 40, budget=2000, noise=0.1)
    assert run.x == pytest.approx(best, abs=0.3)
    assert "Newton steps" in told(run.result)


def test_a_category_that_wins_only_once_the_real_variable_adapts():
    places = {"a": (2, 1.0), "b": (8, 0.0), "c": (5, 2.0)}

    def cost(x, rng):
        centre, floor = places[x["kind"]]
        return floor + (x["size"] - centre) ** 2 + 0.1 * rng.normal()

    variables = {"kind": simopt.Choice(*places), "size": simopt.Real(0, 10, start=2)}
    x = simopt.solve(simopt.Problem(cost, variables), budget=1000).x
    assert x == {"kind": "b", "size": pytest.approx(8, abs=0.1)}


@pytest.mark.parametrize(
    ("problem", "budget", "words"),
    [
        ("inventory", 60, "kriging"),
        ("newsvendor", 400, "declared gradients"),
        ("constrained_sphere", 700, "descends along"),
    ],
)
def test_it_says_what_it_chose(problem, budget, words):
    assert words in told(simopt.solve(problem, budget=budget))


KINDS = [
    simopt.Real(-1e-3, 2e-3, start=0),
    simopt.Real(5, 5e4, start=5),
    simopt.Integer(0, 1, start=1),
    simopt.Integer(-300, 300, start=0),
    simopt.Choice("a", "b", "c", start="a"),
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=15)
@given(
    kinds=st.lists(st.sampled_from(KINDS), min_size=1, max_size=4),
    copies=st.sampled_from([1, 1, 45]),
    budget=st.sampled_from([7, 130, 420]),
    limited=st.booleans(),
    ruled=st.booleans(),
)
def test_any_mix_of_variables_ends_within_its_budget_and_rules(
    kinds, copies, budget, limited, ruled
):
    def total(x):
        return sum(ord(v) if isinstance(v, str) else v for v in x.values())

    variables = {f"x{i}": kind for i, kind in enumerate(kinds * copies)}
    ceiling = total({name: kind.start for name, kind in variables.items()}) + 1
    problem = simopt.Problem(
        lambda x, rng: {"y": total(x) + rng.normal(), "load": rng.normal()},
        variables,
        maximize="y",
        constraints=[simopt.MeanConstraint("load", at_most=3)] * limited
        + [simopt.DeterministicConstraint(lambda x: total(x) <= ceiling)] * ruled,
    )
    result = simopt.solve(problem, budget=budget, confirm=0)
    assert result.replications <= budget
    assert not ruled or total(result.x) <= ceiling
