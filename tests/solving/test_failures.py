import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

import simopt
from simopt.kernels import Kernel, uniform

LINE = {"a": simopt.Real(0, 3, start=2)}


def sound(x, rng):
    return {"y": x["a"] + rng.normal(0, 0.1), "z": x["a"] + rng.normal(0, 0.1)}


class Counted:
    """`sound`, failing where `fails(call, x, rng)` says so."""

    def __init__(self, fails):
        self.fails, self.calls, self.failed = fails, 0, []

    def __call__(self, x, rng):
        self.calls += 1
        answer = sound(x, rng)
        if self.fails(self.calls, x, rng):
            self.failed.append(x)
            raise OSError("unstable")
        return answer


def problem_of(model, policy, **options):
    return simopt.Problem(model, LINE, minimize="y", on_failure=policy, **options)


@dataclass(frozen=True)
class Walk(simopt.Solver):
    """Recommends each point after one replication."""

    path: tuple[float, ...] = (1.5, 1.0, 0.5)

    def search(self, run):
        for a in self.path:
            run.recommend(run.sample([a]).x)


def test_stopping_is_the_default():
    problem = simopt.Problem(Counted(lambda call, *_: call == 3), LINE, minimize="y")
    with pytest.raises(simopt.SimulationError, match="OSError: unstable, in replication 2 at a=2"):
        simopt.evaluate(problem)


def test_a_retry_has_the_same_random_numbers():
    model = Counted(lambda call, *_: call % 7 == 0)
    result = simopt.evaluate(problem_of(model, "retry"), n=200)
    assert result.responses == simopt.evaluate(problem_of(sound, "stop"), n=200).responses
    assert result.replications == model.calls == 200 + len(result.failures)
    assert f"{len(model.failed)} simulator calls failed" in str(result)


def test_a_replication_that_keeps_failing_stops_a_retrying_solve():
    with pytest.raises(simopt.SimulationError, match=r"after 2 retries.*unstable"):
        simopt.solve(problem_of(Counted(lambda *_: True), "retry", retries=2), Walk())


@pytest.mark.parametrize("budget", [1, 2, 9, 40, 333])
@pytest.mark.parametrize("constraints", [[], [simopt.MeanConstraint("z", at_least=1)]])
def test_retries_are_paid_from_the_budget(budget, constraints):
    model = Counted(lambda call, *_: call % 5 == 1)
    problem = problem_of(model, "retry", constraints=constraints)
    result = simopt.solve(problem, "nelder_mead", budget=budget)
    assert result.replications == model.calls <= budget
    assert 0 <= len(model.failed) - len(result.failures) <= 3  # a failed replay is passed over
    assert result.confirmed or budget < 9


def test_an_evaluation_with_a_failure_is_infeasible_and_has_no_mean():
    model = Counted(lambda call, x, rng: rng.random() < 0.02)
    result = simopt.evaluate(problem_of(model, "infeasible"), n=100_000)
    assert (result.verdict, result.objective.n, result.responses) == ("infeasible", 0, {})
    assert result.replications == model.calls < 2000
    assert len(result.failures) == len(model.failed)


def test_no_solver_ends_on_a_failing_point(each_solver):
    model = Counted(lambda call, x, rng: not 5 < x["a"] < 11)  # the start fails too
    kind = simopt.Real if simopt.get_solver(each_solver).handles.real else simopt.Integer
    problem = simopt.Problem(
        lambda x, rng: model(x, rng) | {"slope": [1.0]},
        {"a": kind(0, 15, start=11)},
        minimize="y",
        gradients=simopt.Pathwise({"y": "slope"}),
        uncontrollable={"load": simopt.Uncontrollable(1.0, easy=0.0)},
        on_failure="infeasible",
    )
    result = simopt.solve(problem, each_solver, budget=60)
    assert 5 < result.x["a"] < 11
    assert result.replications == model.calls <= 60
    assert [failure.x for failure in result.failures] == model.failed


@pytest.mark.parametrize("constraints", [[], [simopt.MeanConstraint("z", at_least=0)]])
def test_a_design_that_fails_in_confirmation_is_withdrawn(constraints):
    model = Counted(lambda call, x, rng: call > 4 and x["a"] < 1.2)
    result = simopt.solve(problem_of(model, "infeasible", constraints=constraints), Walk())
    assert result.x["a"] > 1.2
    assert (result.verdict, result.confirmed) == ("feasible", True)
    assert result.history["a"].iloc[-1] == result.x["a"]
    assert result.replications == model.calls


def test_a_recommendation_that_fails_later_in_the_search_is_withdrawn():
    class Insist(Walk):
        def search(self, run):
            super().search(run)
            run.sample([0.5], 10)
            run.recommend([0.5])

    model = Counted(lambda call, x, rng: call == 7)
    assert simopt.solve(problem_of(model, "infeasible"), Insist(), confirm=0).x == {"a": 1.0}


def test_there_is_no_answer_where_everything_fails():
    with pytest.raises(simopt.SimulationError, match=r"every point .* failed.*unstable"):
        simopt.solve(problem_of(Counted(lambda *_: True), "infeasible"), Walk())


def test_every_kind_of_simulator_names_the_replications_that_failed():
    def kernel(x, parameters, rng, out):
        out[0] = np.nan if uniform(rng[0]) < 0.3 else 1.0

    def failed(simulation):
        problem = simopt.Problem(simulation, LINE, on_failure="infeasible")
        return [failure.replication for failure in simopt.evaluate(problem, n=16).failures]

    assert failed(Kernel(kernel)) == failed(lambda x, rng: None if rng.random() < 0.3 else 1) != []
    assert failed(simopt.Batch(lambda x, rng, n: np.where(np.arange(n) % 9, 1, np.inf))) == [0, 9]


def test_the_policy_holds_in_a_study(tmp_path):
    def rarely(x, rng):
        return np.nan if x["a"] < 1.2 and rng.random() < 0.1 else x["a"]

    seen = set()

    def at_first(x, rng):
        draw = rng.random()
        fresh = draw < 0.1 and draw not in seen
        seen.add(draw)
        return np.nan if fresh else x["a"]

    ruling = simopt.Problem(rarely, LINE, on_failure="infeasible", budget=50)
    problems = [ruling, replace(ruling, simulation=at_first, on_failure="retry", name="retrying")]
    study = simopt.Study(problems=problems, solvers=[Walk()], macroreplications=1)
    runs = simopt.run(study, tmp_path, workers=1).runs
    assert runs["status"].tolist() == ["done", "done"]
    assert runs["feasible"].tolist() == [False, True]
    assert runs["message"].str.contains("In post-replication, .* failed").all()


def test_the_flag_sets_the_policy(tmp_path, cli):
    model = tmp_path / "model.py"
    model.write_text(
        "import math, simopt\n"
        "problem = simopt.Problem(lambda x, rng: math.sqrt(x['a']), {'a': simopt.Real(-1, 3)})"
    )
    solve = ("solve", model, "--solver", "nelder_mead", "--budget", 100, "--json")
    assert cli(*solve)[0] == 1
    answer = json.loads(cli(*solve, "--on-failure", "infeasible")[1])
    assert 0 <= answer["x"]["a"] < 0.1
    assert answer["failures"][0]["x"]["a"] < 0
    assert "infeasible" in cli("evaluate", model, "--x", -1, "--on-failure", "infeasible")[1]
