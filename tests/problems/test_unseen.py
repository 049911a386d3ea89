import pytest

import simopt
from benchmarks import unseen
from benchmarks.unseen import floors

REPLICATIONS = 1500


@pytest.mark.parametrize("name", unseen.CASES)
def test_the_truth_agrees_with_the_simulation_at_the_floor(name):
    case = unseen.CASES[name]
    seen = simopt.evaluate(case.problem, case.floor_design(500), REPLICATIONS, seed=1, workers=1)
    cost, measured = case.exact(seen.x)
    assert seen.objective.mean == pytest.approx(cost, rel=1e-9, abs=4 * seen.objective.stderr)
    checks = seen.constraints[-len(measured) :]
    for limit, check, (value, deviation) in zip(case.limits, checks, measured, strict=True):
        error = deviation / REPLICATIONS**0.5
        assert check.estimate == pytest.approx(value, abs=4 * error)
        if isinstance(limit, simopt.MeanConstraint):
            assert check.stderr == pytest.approx(error, rel=0.4)


@pytest.mark.parametrize("name", unseen.CASES)
def test_the_stored_floors_pass_and_lie_well_below_a_feasible_fallback(name):
    case = unseen.CASES[name]
    assert case.truth(case.safe or case.problem.start) == (case.fallback, True)
    assert case.truth(case.problem.start)[1] == (case.safe is None)
    for budget in unseen.BUDGETS:
        x = case.floor_design(budget)
        assert case.truth(x) == (pytest.approx(case.floor(budget)), True)
        assert floors.slacks(case, case.exact(x)[1], budget).min() > -1e-6
        assert 1.3 <= case.fallback / case.floor(budget) <= 2.5
