import pytest

import simopt
from benchmarks import floors, planning, unseen, varied
from benchmarks.case import BUDGETS

REPLICATIONS = 1500
CASES = unseen.CASES | varied.CASES


@pytest.mark.parametrize("name", CASES)
def test_the_truth_agrees_with_the_simulation_at_the_floor(name):
    case = CASES[name]
    seen = simopt.evaluate(case.problem, case.floor_design(500), REPLICATIONS, seed=1, workers=1)
    cost, measured = case.exact(seen.x)
    assert seen.objective.mean == pytest.approx(cost, rel=1e-9, abs=4 * seen.objective.stderr)
    checks = seen.constraints[-len(measured) :]
    for limit, check, (value, deviation) in zip(case.limits, checks, measured, strict=True):
        error = deviation / REPLICATIONS**0.5
        assert check.estimate == pytest.approx(value, abs=4 * error)
        if isinstance(limit, simopt.MeanConstraint):
            assert check.stderr == pytest.approx(error, rel=0.4)


@pytest.mark.parametrize("name", CASES)
def test_the_stored_floors_pass_and_lie_well_below_a_feasible_fallback(name):
    case = CASES[name]
    assert case.truth(case.safe or case.problem.start) == (case.fallback, True)
    cost, feasible = case.truth(case.problem.start)
    assert (feasible and cost <= 4 * case.fallback) == (case.safe is None)
    low, high = (1.3, 2.5) if name in unseen.CASES else (1.5, 4)
    for budget in BUDGETS:
        x = case.floor_design(budget)
        assert case.truth(x) == (pytest.approx(case.floor(budget)), True)
        assert floors.slacks(case, case.exact(x)[1], budget).min() > -1e-6
        assert low <= case.fallback / case.floor(budget) <= high


def test_the_planning_benchmark_takes_the_varied_set_or_one_of_it():
    assert list(planning.entries("varied", 500)) == list(varied.CASES)
    assert list(planning.entries("varied:pit_walls", 500)) == ["pit_walls"]
    with pytest.raises(ValueError, match="no varied problem 'pit'"):
        planning.entries("varied:pit", 500)
