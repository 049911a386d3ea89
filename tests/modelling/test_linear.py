"""Linear constraints are kept beneath the solvers; yes/no rules own up to their limits."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

import simopt
from simopt import Choice, DeterministicConstraint, Integer, LinearConstraint, Problem, Real, Vector
from simopt._modelling import formulate
from simopt._runtime import free_space, refusal

from .test_variables import recorded


def rising(size):
    pairs = itertools.pairwise(range(size))
    return [LinearConstraint({f"v[{a}]": 1, f"v[{b}]": -1}, at_most=0) for a, b in pairs]


def space_of(variables, rules):
    return free_space(formulate(Problem(print, variables, constraints=rules)))


def test_snapping_onto_an_order_is_isotonic_regression():
    space = space_of({"v": Vector(Real(0, 1), 10)}, rising(10))
    points = np.random.default_rng(0).uniform(-0.3, 1.3, (200, 10))
    snapped = space.snap(points)
    assert snapped == pytest.approx(np.clip([isotonic_regression(x).x for x in points], 0, 1))
    assert (np.diff(snapped) >= 0).all()


def test_snapping_onto_a_simplex_matches_the_sorting_formula():
    space = space_of({"v": Vector(Real(0, 1), 8)}, [LinearConstraint({"v": 1}, equal_to=1)])
    points = np.random.default_rng(0).normal(0, 1, (200, 8))
    shifts = ((np.cumsum(-np.sort(-points), 1) - 1) / np.arange(1, 9)).max(1, keepdims=True)
    assert space.snap(points) == pytest.approx(np.maximum(points - shifts, 0), abs=1e-11)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([0, 0.5, 1]))
def test_a_snapped_point_obeys_any_rules_that_can_hold_and_then_stays(seed, count, whole):
    rng = np.random.default_rng(seed)
    kinds = [Integer(0, 12, step=2), Integer(-3, 6), Real(1, 3, step=0.25), Choice(5, 10)]
    reals = [Real(0, 1), Real(-1e3, 1e4), Real(1e-3, 10, log=True)]
    variables = {
        name: kinds[rng.integers(4)] if rng.random() < whole else reals[rng.integers(3)]
        for name in "abcdef"
    }
    free = formulate(Problem(print, variables))
    box = free_space(free)
    witness = free.layout.decode(free.coding.codes(box.random(rng)))
    rules = []
    for _ in range(count):
        weights = dict(zip(variables, rng.integers(-4, 5, 6).tolist(), strict=True))
        total = sum(weights[name] * witness[name] for name in variables)
        rules.append(LinearConstraint(weights, **{rng.choice(["at_most", "equal_to"]): total}))
    problem = formulate(Problem(print, variables, constraints=rules))
    space = free_space(problem)
    points = space.snap(space.from_unit(rng.uniform(-0.5, 1.5, (5, 6))))
    assert (space.snap(points) == points).all()
    for codes in [problem.layout.start, *problem.coding.codes(points)]:
        x = problem.layout.decode(problem.layout.encode(problem.layout.decode(codes)))
        for rule in rules:
            total = sum(weight * x[name] for name, weight in rule.weights.items())
            low, high = rule._limits
            assert low - 1e-6 <= total <= high + 1e-6


def test_every_solver_improves_a_total_and_never_breaks_it(each_solver):
    solver = simopt.get_solver(each_solver)
    handles, best = solver.handles, np.array([9, 1, 2])
    kind = Real(0, 11) if handles.real else Integer(0, 11)
    total = LinearConstraint({"v": 1}, equal_to=12)
    problem, seen = recorded(
        lambda x: ((x["v"] - best) ** 2).sum(), {"v": Vector(kind, 3)}, constraints=[total]
    )
    if reason := refusal(solver, formulate(problem)):
        pytest.skip(reason)
    result = simopt.solve(
        problem, solver, budget=100 if each_solver in ("kriging", "optuna") else 400
    )
    assert [x["v"].sum() for x in seen] == pytest.approx([12] * len(seen), abs=1e-9)
    assert ((result.x["v"] - best) ** 2).sum() < 0.1 * ((4 - best) ** 2).sum()


@pytest.mark.parametrize("solver", ["auto", "kiefer_wolfowitz", "spsa"])
def test_a_budget_is_shared_in_proportion_to_the_squares_of_the_returns(solver):
    returns = np.arange(1, 5)
    problem, _ = recorded(
        lambda x: -returns @ np.sqrt(x["v"]),
        {"v": Vector(Real(0, 30, start=1), 4)},
        constraints=[LinearConstraint({"v": 1}, at_most=30)],
    )
    assert simopt.solve(problem, solver, budget=1000).x["v"] == pytest.approx(returns**2, abs=1.5)


def test_ten_ordered_levels_reach_the_isotonic_fit():
    target = np.array([2, 1, 3, 6, 5, 7, 6, 8, 9, 9.5])
    problem, seen = recorded(
        lambda x: ((x["v"] - target) ** 2).sum(),
        {"v": Vector(Real(0, 10), 10)},
        constraints=rising(10),
    )
    found = simopt.solve(problem, budget=1000).x["v"]
    assert found == pytest.approx(isotonic_regression(target).x, abs=0.05)
    assert all((np.diff(x["v"]) >= 0).all() for x in seen)


def test_five_of_twenty_are_the_five_best():
    worth = np.random.default_rng(0).permutation(20)
    problem, seen = recorded(
        lambda x: -worth @ x["v"],
        {"v": Vector(Choice(False, True), 20)},
        constraints=[LinearConstraint({"v": 1}, equal_to=5)],
    )
    assert simopt.solve(problem, budget=1000).x["v"].tolist() == (worth >= 15).tolist()
    assert {x["v"].sum() for x in seen} == {5}


def test_a_start_is_found_where_rounding_cannot_find_one():
    variables = {"a": Integer(0, 100, start=0), "b": Integer(0, 100)}
    rule = LinearConstraint({"a": 97, "b": 89}, equal_to=97 * 3 + 89 * 80)
    problem, _ = recorded(lambda x: 0, variables, constraints=[rule])
    assert problem.start == {"a": 3, "b": 80}
    assert "The start breaks a linear" in str(simopt.solve(problem, "hooke_jeeves", budget=20))
    assert simopt.evaluate(problem, [3, 79]).verdict == "infeasible"


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            lambda: [
                LinearConstraint({"a": 1, "b": -1}, at_least=3),
                LinearConstraint({"v": 1}, at_most=5),
                LinearConstraint({"a": 1}, at_most=2, name="the cap"),
            ],
            "contradict each other .*: a - b >= 3; the cap$",
        ),
        (lambda: [LinearConstraint({"v": 2}, equal_to=7)], r"no point .* 2\*sum\(v\) = 7$"),
        (lambda: [LinearConstraint({"fixed": 1}, at_most=0)], "no point .* fixed <= 0$"),
        (lambda: [LinearConstraint({"vv": 1}, at_most=1)], "did you mean 'v'"),
        (lambda: [LinearConstraint({"v": [1, 2]}, at_most=1)], "needs 3 values"),
        (lambda: [LinearConstraint({"rule": 1}, at_most=1)], "rule is a Choice"),
        (lambda: [LinearConstraint({"a": "1"}, at_most=1)], "weight of a must be a finite"),
        (lambda: [LinearConstraint({"a": 1})], "needs equal_to"),
        (lambda: [LinearConstraint({"a": 1}, at_least=2, at_most=1)], "is above at_most"),
    ],
)
def test_rules_that_cannot_hold_are_named(rules, message):
    variables = {"a": Real(0, 9), "b": Real(0, 9), "v": Vector(Integer(0, 9), 3)}
    variables |= {"fixed": Real(1, 1), "rule": Choice("x", "y")}
    with pytest.raises(simopt.InputError, match=message):
        Problem(print, variables, constraints=rules())


def test_rules_on_variables_that_are_all_fixed():
    def problem(most):
        rules = [LinearConstraint({"a": 1}, at_most=most)]
        return recorded(lambda x: 0, {"a": Real(1, 1)}, constraints=rules)[0]

    assert simopt.solve(problem(2), budget=20).verdict == "feasible"
    with pytest.raises(simopt.InputError, match="no point"):
        problem(0)


def solved_under(holds, kind, size=3):
    problem, _ = recorded(
        lambda x: ((x["v"] - np.arange(size)) ** 2).sum(),
        {"v": Vector(kind, size)},
        constraints=[DeterministicConstraint(holds)],
    )
    return simopt.solve(problem, "nelder_mead", budget=200)


@pytest.mark.parametrize("kind", [Real(0, 2), Integer(0, 2)])
def test_a_yes_or_no_total_is_said_to_block_the_search(kind):
    text = str(solved_under(lambda x: abs(x["v"].sum() - 3) < 1e-9, kind))
    assert "may be stuck" in text
    assert "LinearConstraint" in text
    assert "stuck" not in str(solved_under(lambda x: x["v"].sum() <= 3, kind))


def test_infeasible_is_said_only_where_every_point_was_tried():
    missed = solved_under(lambda x: x["v"].sum() == 0.123, Real(0, 2))
    assert (missed.verdict, missed.replications) == ("undecided", 0)
    assert "LinearConstraint" in str(missed)
    assert solved_under(lambda x: x["v"].sum() == 7, Integer(0, 2)).verdict == "infeasible"
    assert solved_under(lambda x: (np.diff(x["v"]) > 0).all(), Real(0, 9), 10).verdict == "feasible"


@pytest.mark.parametrize("weight", [1e-320, -1e200])
def test_a_weight_whose_square_is_no_float_is_refused(weight):
    rule = simopt.LinearConstraint({"a": weight, "b": weight}, equal_to=30)
    variables = dict.fromkeys("ab", simopt.Real(0, 40))
    with pytest.raises(simopt.InputError, match="the weight of a must be 0, or from 1e-100"):
        simopt.Problem(lambda x, rng: 0.0, variables, constraints=[rule])
