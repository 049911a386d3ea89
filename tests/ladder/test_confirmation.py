"""The verdict of `solve`, on problems whose truth is known."""

import itertools
import json
import re
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simopt
from simopt import Batch, MeanConstraint, ProbabilityConstraint


@dataclass(frozen=True)
class Insist(simopt.Solver):
    """Looks along the line, then recommends `at` whatever it saw."""

    at: float = 0.0

    def search(self, run):
        run.recommend([self.at])
        run.sample_many(np.linspace(run.space.low, run.space.high, 11), max(run.budget // 11, 1))


def line(constraint, *, slope=1.0, spread=1.0, kind=simopt.Real):
    """Staff cost 1 each, and the mean load is 5 − slope·staff."""
    return simopt.Problem(
        Batch(lambda x, rng, n: {"load": 5 - slope * x["staff"] + spread * rng.normal(size=n)}),
        {"staff": kind(0, 10, start=10)},
        minimize=lambda x: x["staff"],
        constraints=[constraint],
    )


def scripted(values, constraint):
    """One design, whose replications go round `values`."""
    stream = itertools.cycle(values)
    return simopt.Problem(
        lambda x, rng: {"load": next(stream)},
        {"staff": simopt.Integer(1, 1)},
        minimize=lambda x: 1,
        constraints=[constraint],
    )


MEAN = MeanConstraint("load", at_most=0)
CHANCE = ProbabilityConstraint("load", at_most=0, probability=0.9)


@pytest.mark.parametrize(("constraint", "boundary"), [(MEAN, 5), (CHANCE, 5 + stats.norm.ppf(0.9))])
def test_an_infeasible_recommendation_gives_way_to_a_design_near_the_boundary(constraint, boundary):
    problem = line(constraint)
    results = [simopt.solve(problem, Insist(4.0), budget=3000, seed=seed) for seed in range(8)]
    assert all(result.verdict == "feasible" for result in results)
    staff = np.array([result.x["staff"] for result in results])
    assert (staff < boundary).sum() <= stats.binom.ppf(0.995, 8, 0.05)
    assert np.median(staff) < boundary + 0.4


def test_on_a_lattice_the_cheapest_feasible_design_is_found():
    """benchmarks/long_checks.py tries ten seeds."""
    problem = line(MeanConstraint("load", at_most=-0.5), kind=simopt.Integer)
    assert simopt.solve(problem, Insist(5), budget=3000, seed=0).x["staff"] == 6


@pytest.mark.parametrize("solver", [Insist(9.0), "nelder_mead", "random_search"])
def test_a_timid_recommendation_is_tightened(solver):
    """The limit lies at 5, and 960 replications can prove about 5.1."""
    results = [simopt.solve(line(MEAN), solver, budget=2000, seed=seed) for seed in range(4)]
    assert all(result.verdict == "feasible" for result in results)
    assert 5 < np.median([result.x["staff"] for result in results]) < 5.3


def test_a_solver_that_moves_its_start_cannot_have_another_design_tested():
    class Vandal(simopt.Solver):
        def search(self, run):
            run.start[:] = 5.4  # feasible, but it rounds to 5, which is not
            run.recommend([0])

    problem = line(MeanConstraint("load", at_most=-0.2), kind=simopt.Integer)
    result = simopt.solve(problem, Vandal(), budget=2000)
    (check,) = result.constraints
    assert check.estimate == pytest.approx(5 - result.x["staff"], abs=4 * check.stderr)


def test_where_nothing_is_feasible_the_nearest_design_and_its_fault_are_shown():
    result = simopt.solve(line(MEAN, slope=0.4), Insist(), budget=2000)
    assert (result.verdict, result.x) == ("infeasible", {"staff": 10})
    assert "seems impossible" in result.notes[0]
    bound = re.search(r"breaks: mean load <= 0, which is at least (\S+) there", result.notes[0])
    (check,) = result.constraints
    assert float(bound[1]) == pytest.approx(check.estimate - 1.645 * check.stderr, abs=0.01)
    assert result.more_replications is None


@pytest.mark.parametrize(
    ("values", "constraint", "settled"),
    [
        ([0.9, -1.1], MEAN, "feasible"),
        ([1.1, -0.9], MEAN, "infeasible"),
        ([-1], ProbabilityConstraint("load", at_most=0, probability=0.95), "feasible"),
    ],
)
def test_the_replications_asked_for_would_settle_it(values, constraint, settled):
    result = simopt.solve(scripted(values, constraint), Insist(), budget=40)
    assert result.verdict == "undecided"
    assert f"About {result.more_replications} more" in result.notes[0]
    total = 40 + result.more_replications
    verdicts = [
        simopt.evaluate(scripted(values, constraint), n=2 * round(share * total / 2)).verdict
        for share in (0.7, 1.05)
    ]
    assert verdicts == ["undecided", settled]


def test_an_outlier_on_the_safe_side_does_not_carry_halls_bound_through():
    values = [-9.0, *[0.3, -0.5] * 19, -0.1]
    result = simopt.solve(scripted(values, MEAN), Insist(), budget=40)
    assert result.verdict == "undecided"
    (check,) = result.constraints
    assert simopt.stats.bound(values, risk=check.risk) < 0
    assert check.bound == pytest.approx(simopt.stats.bound(values, risk=check.risk, method="t"))


def test_without_confirmation_there_is_no_verdict():
    result = simopt.solve(line(MEAN), Insist(10.0), budget=500, confirm=0)
    assert (result.verdict, result.confirmed) == ("undecided", False)
    assert result.spent["confirmation"] == 0


@given(
    st.integers(1, 400),
    st.sampled_from([MEAN, CHANCE, MeanConstraint("load", at_least=4.9)]),
    st.sampled_from([0.0, 0.5, 1.0]),
    st.sampled_from([0.0, 1.0]),
    st.integers(0, 10),
)
def test_every_view_of_a_result_agrees(budget, constraint, slope, spread, at):
    problem = line(constraint, slope=slope, spread=spread)
    result = simopt.solve(problem, Insist(at), budget=budget, seed=budget)
    (check,) = result.constraints
    within = check.bound <= check.limit if check.side == "upper" else check.bound >= check.limit
    assert within == (result.verdict == "feasible")
    assert result.verdict == check.verdict == result.to_dict()["verdict"]
    assert f"verdict: {result.verdict}" in str(result)
    assert result.history.iloc[-1].tolist() == [result.replications, result.x["staff"]]
    assert result.replications <= budget
    assert result.more_replications is None or result.more_replications > 0


def test_the_command_line_and_the_plan_give_the_same_verdict(cli, tmp_path):
    command = ["solve", "constrained_sphere", "--solver", "spsa", "--set", "limit=-99"]
    _, output, _ = cli(*command, "--json", "--out", tmp_path, "--plan-replications", 0)
    saved = json.loads((tmp_path / "result.json").read_text("utf-8"))
    assert json.loads(output)["verdict"] == saved["verdict"] == "infeasible"
    assert 'data-verdict="infeasible"' in (tmp_path / "plan.html").read_text("utf-8")


@pytest.mark.parametrize("shape", [lambda z: z, lambda z: max(z, 0.0), lambda z: float(z > 0)])
def test_a_design_with_room_to_spare_is_not_made_dearer_however_its_misses_look(shape):
    """At 1.75 it fails 4% of the time, against a limit of 10%."""

    @dataclass(frozen=True)
    class Knows(simopt.Solver):
        def search(self, run):
            run.recommend([1.75])

    problem = simopt.Problem(
        lambda x, rng: {"late": shape(rng.normal() - x["a"])},
        {"a": simopt.Real(0, 6, start=6)},
        minimize=lambda x: x["a"],
        constraints=[simopt.ProbabilityConstraint("late", at_most=0, probability=0.9)],
    )
    results = [simopt.solve(problem, Knows(), budget=1000, seed=seed) for seed in range(5)]
    assert all(result.verdict == "feasible" for result in results)
    assert sum(result.x["a"] < 1.8 for result in results) >= 0.8 * len(results)
