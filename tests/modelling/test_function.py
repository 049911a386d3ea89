import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import simopt
from simopt._modelling import formulate
from simopt._runtime import Search

AXIS = {"a": simopt.Real(0, 10)}


def spoiled(call, answer):
    """A problem whose simulation gives `answer()` on one call."""
    calls = itertools.count()
    return simopt.Problem(
        lambda x, rng: answer() if next(calls) == call else {"cost": 1.0}, AXIS, minimize="cost"
    )


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: {"cost": math.nan}, "returned nan for 'cost'"),
        (lambda: {"cost": -math.inf}, "returned -inf for 'cost'"),
        (lambda: {"cost": "1"}, "returned '1' for 'cost'"),
        (lambda: {"cost": 1j}, "returned 1j for 'cost'"),
        (lambda: {"cost": [1, 2]}, r"returned \[1, 2\] for 'cost'"),
        (lambda: {"cots": 1}, "no such response.*did you mean 'cots'"),
        (lambda: None, "no such response"),
    ],
)
def test_a_failure_names_its_point_and_replication(answer, cause):
    with pytest.raises(simopt.SimulationError, match=f"{cause}.*in replication 3 at a=2($|\n)"):
        simopt.evaluate(spoiled(3, answer), [2], 10)
    run = Search(formulate(spoiled(12, answer)), 100, seed=1).run
    run.sample([1], 5)
    run.refresh()
    with pytest.raises(simopt.SimulationError, match=f"{cause}.*in replication 8 at a=7($|\n)"):
        run.sample_many([[6], [7], [8]], 4)


def test_the_models_own_exception_is_the_cause():
    with pytest.raises(simopt.SimulationError) as caught:
        simopt.evaluate(spoiled(0, lambda: 1 / 0))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_dict_needs_a_named_objective():
    with pytest.raises(simopt.SimulationError, match="must name a response"):
        simopt.evaluate(simopt.Problem(lambda x, rng: {"cost": 1}, AXIS))


@pytest.mark.parametrize("one", [1, True, np.float32(1), np.True_, Fraction(1), np.ones(1)])
def test_any_kind_of_number_will_do(one):
    assert simopt.evaluate(simopt.Problem(lambda x, rng: one, AXIS), n=3).objective.mean == 1


def test_a_model_may_change_x_and_reuse_its_answer():
    answer = {"label": "ignored"}

    def model(x, rng):
        x["a"] += rng.random()
        answer["cost"] = x["a"]
        return answer

    untidy = simopt.evaluate(simopt.Problem(model, AXIS, minimize="cost"), n=20)
    tidy = simopt.evaluate(simopt.Problem(lambda x, rng: x["a"] + rng.random(), AXIS), n=20)
    assert untidy.objective == tidy.objective and list(untidy.responses) == ["cost"]


def test_a_model_may_evaluate_itself_without_disturbing_its_stream():
    def model(x, rng):
        if x["a"] > 0:
            simopt.evaluate(problem, [0], 3)
        return rng.random()

    problem = simopt.Problem(model, AXIS)
    assert simopt.evaluate(problem, [1], 5).objective == simopt.evaluate(problem, [0], 5).objective
