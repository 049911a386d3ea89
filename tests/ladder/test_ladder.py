"""What the ladder holds on its way down, and what it says beside its answer."""

import numpy as np
import pytest

import simopt
from simopt import Integer, MeanConstraint, ProbabilityConstraint, Real
from simopt._basics.errors import ClusterLost
from simopt._model import scaling

LEAST = 128.2
"""The stock that is enough on nine days in ten."""


class Shop:
    """Raises `error` at one call."""

    def __init__(self, error=None, at=0):
        self.error, self.at, self.calls = error, at, 0

    def _identity(self):
        return None

    def __call__(self, x, rng):
        self.calls += 1
        if self.calls == self.at:
            raise self.error
        return {"short": rng.normal(100, 22) - x["stock"]}


def shop(model=None, start=None):
    return simopt.Problem(
        model or Shop(),
        {"stock": Real(0, 400, start=start)},
        minimize=lambda x: x["stock"],
        constraints=[ProbabilityConstraint("short", at_most=0, probability=0.9)],
    )


def test_a_design_is_in_hand_early_and_each_rung_is_cheaper():
    results = [simopt.solve(shop(), budget=2000, seed=seed) for seed in range(5)]
    assert sum(result.ladder[0].replications <= 800 for result in results) >= 4
    assert sum(len(result.ladder) > 1 for result in results) >= 3
    for result in results:
        assert (np.diff([rung.objective.mean for rung in result.ladder]) < 0).all()
        assert result.ladder[-1].x == result.x


@pytest.mark.parametrize("share", [0.5, 0.7, 0.9])
def test_a_stopped_solve_gives_the_rung_that_the_whole_one_had_reached(share):
    whole, at = simopt.solve(shop(), budget=2000, seed=1), int(2000 * share)
    cut = simopt.solve(shop(Shop(KeyboardInterrupt, at)), budget=2000, seed=1)
    assert (cut.stop_reason, cut.verdict) == ("interrupted", "feasible")
    assert cut.ladder and cut.ladder == whole.ladder[: len(cut.ladder)]


def test_a_lost_cluster_gives_the_design_in_hand_and_raises_without_one(monkeypatch):
    from simopt._ladder import Ladder

    def step(self, *arguments, step=Ladder._step):
        if self.in_hand or not patient:
            raise ClusterLost("the scheduler went away")
        step(self, *arguments)

    monkeypatch.setattr(Ladder, "_step", step)
    patient = True
    result = simopt.solve(shop(), budget=2000, seed=1)
    assert (result.stop_reason, result.verdict) == ("the cluster was lost", "feasible")
    assert result.x["stock"] > LEAST and "the scheduler went away" in str(result)
    patient = False
    with pytest.raises(ClusterLost):
        simopt.solve(shop(), budget=2000, seed=1)


def test_until_goes_further_for_a_smaller_share_and_stops_at_its_cap():
    rough, fine = (simopt.solve(shop(), until=share, budget=10**6) for share in (0.05, 0.005))
    assert rough.replications < fine.replications < 2 * 10**5
    assert rough.further_saving < 0.05 and fine.further_saving < 0.005
    assert LEAST < fine.x["stock"] < 1.04 * LEAST
    capped = simopt.solve(shop(), until=1e-6, budget=1500)
    assert capped.replications <= 1500 and capped.further_saving > 1e-6


def test_the_plan_gives_the_best_design_with_one_more_of_something_dear():
    """One van is too few whatever the crew. Two need a crew of 21, and three of 14."""

    def day(x, rng):
        rate = x["vans"] * min(x["crew"], 30)
        return {"late": rng.gamma(25, 1 / 25) * 40 / rate}

    problem = simopt.Problem(
        day,
        {"vans": Integer(1, 8, start=3), "crew": Integer(1, 60, start=30)},
        minimize=lambda x: 100 * x["vans"] + x["crew"],
        constraints=[MeanConstraint("late", at_most=1)],
    )
    result = simopt.solve(problem, budget=1500)
    assert result.x["vans"] == 2 and result.x["crew"] <= 22
    found = {other.x["vans"]: other for other in result.alternatives}
    assert not found[1].looks_feasible and found[3].looks_feasible
    assert 314 <= found[3].objective.mean <= 330
    assert "With vans at 3, the best design found" in str(result)


def test_a_search_that_never_left_its_start_says_so():
    def stayed(start):
        problem = simopt.Problem(
            lambda x, rng: {"short": rng.normal(4.5, 0.2) - x["stock"]},
            {"stock": Integer(1, 20, start=start)},
            minimize=lambda x: x["stock"],
            constraints=[MeanConstraint("short", at_most=0)],
        )
        return "never left its start" in str(simopt.solve(problem, budget=300))

    assert stayed(5) and not stayed(12)


def test_a_problem_too_large_to_model_is_scaled_and_confirmed(monkeypatch):
    monkeypatch.setattr(scaling, "LARGEST_FIT", 0)
    result = simopt.solve(shop(start=380), budget=2000)
    assert result.verdict == "feasible" and LEAST < result.x["stock"] < 1.4 * LEAST
    assert "too many variables and limits to model" in str(result)


def test_a_simulated_cost_is_not_forecast_to_fall_far_from_the_data():
    """With a few of these seeds the fit bends down, toward the start, which costs 12.5."""
    problem = simopt.Problem(
        lambda x, rng: {
            "cost": x["a"] ** 2 + x["b"] ** 2 + rng.normal(),
            "yield": x["a"] + rng.normal(0, 0.2),
        },
        dict.fromkeys("ab", Real(0, 3, start=2.5)),
        minimize="cost",
        constraints=[MeanConstraint("yield", at_least=1)],
    )
    for seed in range(6):
        result = simopt.solve(problem, "nelder_mead", budget=400, seed=seed)
        assert result.x["a"] ** 2 + result.x["b"] ** 2 < 2


def test_a_leaner_design_that_nothing_can_repair_does_not_trap_the_search():
    """Two cooks are too few even with both ovens. Three cooks and two ovens are the cheapest."""
    problem = simopt.Problem(
        lambda x, rng: {"wait": 12 / x["cooks"] + 4 / x["ovens"] + rng.normal()},
        {"cooks": Integer(1, 9, start=6), "ovens": Integer(1, 2, start=1)},
        minimize=lambda x: 5 * x["cooks"] + x["ovens"],
        constraints=[MeanConstraint("wait", at_most=7)],
    )
    assert {simopt.solve(problem, budget=300, seed=s).objective.mean for s in range(8)} == {17}
