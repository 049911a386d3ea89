import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt import Choice, Integer, MeanConstraint, ProbabilityConstraint, Problem, Real

VARIABLES = {"rate": Real(-1, 4), "staff": Integer(1, 12), "rule": Choice("fifo", None, (1, 2))}


def problem(variables=VARIABLES, **settings):
    return Problem(lambda x, rng: 0.0, variables, **settings)


def test_the_default_start_is_the_middle_or_the_first_option():
    start = problem().start
    assert start == {"rate": 1.5, "staff": 6, "rule": "fifo"}
    assert type(start["staff"]) is int and type(start["rate"]) is float


@given(st.floats(-1, 4), st.integers(1, 12), st.sampled_from(VARIABLES["rule"].options))
def test_the_simulation_gets_the_values_given(rate, staff, rule):
    seen, x = [], {"rule": rule, "rate": rate, "staff": staff}
    model = Problem(lambda x, rng: seen.append(x) or 0, VARIABLES)
    results = [simopt.evaluate(model, point, 1).x for point in (x, [rate, staff, rule])]
    assert seen == results == [x, x]
    assert list(results[0]) == list(VARIABLES)


def test_an_uncontrollable_parameter_reaches_the_simulation_but_not_the_result():
    load = {"load": simopt.Uncontrollable(3)}
    model = Problem(lambda x, rng: x["a"] * x["load"], {"a": Real(0, 4)}, uncontrollable=load)
    assert simopt.evaluate(model, n=2).objective.mean == 6
    result = simopt.evaluate(model, {"a": 1, "load": 5}, n=2)
    assert (result.x, result.objective.mean) == ({"a": 1}, 5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Real(2, 1), "low .2. is above high"),
        (lambda: Real(0, math.inf), "high must be a finite number"),
        (lambda: Real("0", 1), "low must be a finite number"),
        (lambda: Real(-1e308, 1e308), "too far apart"),
        (lambda: Real(0, 10**400), "high must be a finite number"),
        (lambda: Real(0, 1, start=2), "start must lie from 0 to 1"),
        (lambda: Integer(0, 2.5), "high must be a whole number"),
        (lambda: Integer(0, 5, start=1.5), "start must be a whole number"),
        (lambda: Choice(), "at least one option"),
        (lambda: Choice("a", "a"), "must differ"),
        (lambda: Choice(np.zeros(2), np.ones(2)), "can be compared"),
        (lambda: Choice("fifo", "lifo", start="fifi"), "did you mean 'fifo'"),
        (lambda: problem({}), "at least one name"),
        (lambda: problem({"a": (0, 1)}), "variable 'a' needs"),
        (lambda: Problem("model", VARIABLES), "must be a function"),
        (lambda: problem(minimize="a", maximize="b"), "not both"),
        (lambda: problem(minimize=3), "a response's name or a function"),
        (lambda: problem(minimize=len, known_term=len), "already a function"),
        (lambda: problem(known_term=3), "known_term must be a function"),
        (lambda: problem(exact=3), "exact must be a function"),
        (lambda: problem(gradients="d_cost"), "gradients must be"),
        (lambda: problem(optimum="low"), "optimum's value must be a finite number"),
        (lambda: problem(constraints=[lambda x: True]), "is not a MeanConstraint"),
        (lambda: problem(budget=0), "budget must be at least 1"),
        (lambda: problem(uncontrollable={"rate": simopt.Uncontrollable(1)}), "its own name"),
        (lambda: MeanConstraint("wait"), "one of at_most and at_least"),
        (lambda: MeanConstraint("wait", at_most=1, at_least=0), "give two constraints"),
        (lambda: MeanConstraint("wait", at_most=1, risk=0.95), "chance of a wrong"),
        (lambda: MeanConstraint("wait", at_most=1, bound="jonson"), "did you mean 'johnson'"),
        (lambda: ProbabilityConstraint("wait", at_most=1, probability=90), "between 0 and 1"),
        (lambda: simopt.DeterministicConstraint(True), "needs a function"),
        (lambda: simopt.Pathwise("d_cost"), "maps each response"),
    ],
)
def test_a_wrong_declaration_is_explained(build, message):
    with pytest.raises(simopt.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1, 2], "needs 3 values"),
        ([5, 2, "fifo"], "rate must lie from -1 to 4"),
        ([math.nan, 2, "fifo"], "rate must be a finite number"),
        ([1, 2.5, "fifo"], "staff must be a whole number"),
        ([1, 2, "lifo"], "unknown option for rule"),
        ({"rate": 1, "staff": 2}, "no value for 'rule'"),
        ({"rate": 1, "staf": 2, "rule": None}, "did you mean 'staff'"),
    ],
)
def test_a_wrong_point_is_explained(x, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.evaluate(problem(), x)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"known_term": lambda x: x["missing"]}, "known cost raised KeyError.* at rate=1.5"),
        ({"minimize": lambda x: math.nan}, "known cost is nan"),
        ({"constraints": simopt.DeterministicConstraint(lambda x: -1)}, "True or False"),
    ],
)
def test_a_faulty_formula_is_explained(settings, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.evaluate(problem(**settings), n=2)
