"""Vectors, steps, logarithms and open bounds, against exact answers."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simopt
from simopt import Choice, Integer, MeanConstraint, Problem, Real, Vector
from simopt._modelling import formulate
from simopt._runtime import free_space


def recorded(loss, variables, **more):
    """A noisy problem, and the list of the points that it simulates."""
    seen = []

    def model(x, rng):
        seen.append(x)
        return loss(x) + 0.1 * rng.standard_normal()

    return Problem(model, variables, **more), seen


@pytest.mark.parametrize(
    "options", [np.arange(0, 101, 5), range(0, 101, 5), pd.Index(range(0, 101, 5))]
)
def test_a_choice_takes_any_sequence(options):
    assert Choice(options) == Choice(tuple(options)) == Choice(set(options))
    assert Choice(options).options == tuple(range(0, 101, 5))
    assert type(Choice(options).options[0]) is int
    assert Choice("fifo").options == ("fifo",)
    assert Choice((1, 2), (3, 4)).options == ((1, 2), (3, 4))


def test_a_yes_or_no_is_searched_exactly_as_a_zero_or_one():
    worth = np.array([3, -1, 2, -4, 1, 5])
    found = [
        simopt.solve(recorded(lambda x: worth @ x["b"], {"b": Vector(kind, 6)})[0], budget=150)
        for kind in (Choice(False, True), Integer(0, 1))
    ]
    assert found[0].history.astype(int).equals(found[1].history)
    assert found[0].x["b"].tolist() == (worth < 0).tolist()


def test_only_whole_steps_are_simulated_and_the_best_is_found():
    variables = {"q": Integer(10, 1000, step=25), "r": Real(0, 1, step=0.1)}
    problem, seen = recorded(
        lambda x: (x["q"] / 50 - 6.1) ** 2 + 90 * (x["r"] - 0.3) ** 2, variables
    )
    assert simopt.solve(problem, budget=400).x == {"q": 310, "r": 0.3}
    assert {x["q"] for x in seen} <= set(range(10, 1000, 25))
    assert {x["r"] for x in seen} <= {k / 10 for k in range(11)}


@pytest.mark.parametrize("solver", ["auto", "nelder_mead", "random_search"])
def test_a_logarithmic_variable_finds_a_tiny_optimum(solver):
    problem, _ = recorded(lambda x: (math.log10(x["a"]) + 6) ** 2, {"a": Real(1e-8, 1, log=True)})
    assert problem.start["a"] == pytest.approx(1e-4)
    assert simopt.solve(problem, solver, budget=300).x["a"] == pytest.approx(1e-6, rel=0.3)


def test_declared_gradients_follow_the_logarithm():
    problem = Problem(
        lambda x, rng: {"y": x["a"] ** 2, "slope": [2 * x["a"]]},
        {"a": Real(0.01, 100, start=3, log=True)},
        minimize="y",
        gradients=simopt.Pathwise({"y": "slope"}),
    )

    class Asks(simopt.Solver):
        def search(self, run):
            run.note(slope=run.gradient(run.start).mean.item())

    assert simopt.solve(problem, Asks(), budget=20).details["slope"] == pytest.approx(2 * 3**2)


KINDS = [
    Real(1e-8, 1, log=True),
    Integer(1, 10**6, start=777, log=True),
    Integer(3, math.inf, start=5, log=True),
    Real(2, math.inf, start=5, log=True),
    Real(-0.3, 5, step=0.07),
    Integer(-math.inf, 7, start=1, step=3),
    Real(-math.inf, math.inf, start=0.5, step=0.25),
]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.sampled_from(KINDS), st.floats(0, 1))
def test_every_point_of_the_solvers_box_is_a_value_of_the_variable(kind, unit):
    problem = formulate(Problem(lambda x, rng: 0, {"a": kind}))
    space, coding, layout = free_space(problem), problem.coding, problem.layout
    point = space.snap(space.from_unit([unit]))
    codes = layout.encode(layout.decode(coding.codes(point)))
    assert coding.points(codes) == pytest.approx(point, abs=1e-9)
    assert coding.codes(coding.points(layout.start)) == layout.start


@pytest.mark.parametrize("solver", ["auto", "nelder_mead", "cma_es"])
@pytest.mark.parametrize("bound", [1e9, math.inf])
def test_bounds_that_are_far_away_do_not_matter(solver, bound):
    variables = {name: Real(-bound, bound, start=0) for name in "ab"}
    problem, seen = recorded(lambda x: (x["a"] - 3) ** 2 + (x["b"] + 7) ** 2, variables)
    result = simopt.solve(problem, solver, budget=1000)
    assert result.x == pytest.approx({"a": 3, "b": -7}, abs=0.1)
    assert max(abs(x["a"]) for x in seen) < 1000


@pytest.mark.parametrize("solver", ["auto", "nelder_mead"])
def test_an_open_side_does_not_cap_the_answer(solver):
    problem = Problem(
        lambda x, rng: {"short": rng.normal(50_000, 1000) - x["stock"]},
        {"stock": Real(0, math.inf, start=8)},
        minimize=lambda x: x["stock"],
        constraints=[MeanConstraint("short", at_most=0)],
    )
    result = simopt.solve(problem, solver, budget=3000)
    assert result.verdict == "feasible"
    assert 50_000 <= result.x["stock"] < 53_000


@pytest.mark.parametrize("solver", ["auto", "genetic"])
@pytest.mark.parametrize(("kind", "best"), [(Real(0, 1e7), 3), (Real(0, 1e6, start=0), 7e5)])
def test_a_wide_range_serves_a_small_answer_and_a_large_one(solver, kind, best):
    problem, _ = recorded(lambda x: ((x["v"] / best - 1) ** 2).sum(), {"v": Vector(kind, 2)})
    assert simopt.solve(problem, solver, budget=1000).x["v"] == pytest.approx([best] * 2, rel=0.05)


def test_a_search_that_never_stops_going_outward_says_so():
    problem, _ = recorded(lambda x: -x["a"], {"a": Real(0, math.inf, start=1)})
    assert "still moving outward in a" in str(simopt.solve(problem, "hooke_jeeves", budget=200))


def test_a_vector_arrives_as_an_array_of_its_own():
    def model(x, rng):
        assert (x["agents"].dtype, list(x)) == (np.int64, ["a", "agents", "rules"])
        x["agents"] += 1
        return x["agents"].sum() + (x["rules"] == "lifo").sum()

    variables = {
        "a": Real(0, 1),
        "agents": Vector(Integer(0, 9), ["mon", "tue"], start=[1, 2]),
        "rules": Vector(Choice("fifo", "lifo"), 2),
    }
    problem = Problem(model, variables)
    assert simopt.evaluate(problem, n=50).objective.mean == 5
    for x in (
        [0, 3, 4, "lifo", "fifo"],
        [0, [3, 4], ["lifo", "fifo"]],
        {"a": 0, "agents": {"tue": 4, "mon": 3}, "rules": "fifo", "rules[0]": "lifo"},
        {"a": 0, "agents": pd.Series({"tue": 4, "mon": 3}), "rules": np.array(["lifo", "fifo"])},
    ):
        seen = simopt.evaluate(problem, x, n=3)
        assert seen.objective.mean == 10
        assert seen.x == {"a": 0, "agents": [3, 4], "rules": ["lifo", "fifo"]} != problem.start
        assert json.loads(json.dumps(seen.to_dict()))["x"]["agents"] == [3, 4]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Real(-math.inf, 0), "unless a start is given"),
        (lambda: Real(math.inf, math.inf, start=1), "low must be a finite number"),
        (lambda: Real(0, 1, log=True), "low above 0"),
        (lambda: Real(0, 1, step=0), "step must be above 0"),
        (lambda: Integer(0, 9, step=0.5), "step must be a whole number"),
        (lambda: Integer(10, 1000, start=30, step=25), "the nearest value is 35"),
        (lambda: Choice(range(10**12)), "at most 100,000"),
        (lambda: Vector(3, Real(0, 1)), "needs a Real, Integer or Choice first"),
        (lambda: Vector(Real(0, 1), 0), "at least 1"),
        (lambda: Vector(Real(0, 1), ["a", "a"]), "labels that differ"),
        (lambda: Vector(Real(0, 1), 3, start=[0, 1]), "needs 3 values"),
        (lambda: Vector(Real(0, 1), 2, start=[0, 2]), r"start\[1\] must lie from 0 to 1"),
        (lambda: Problem(print, {"a": Vector(Real(0, 1), 1), "a[0]": Real(0, 1)}), "two variables"),
    ],
)
def test_a_wrong_declaration_is_explained(build, message):
    with pytest.raises(simopt.InputError, match=message):
        build()
