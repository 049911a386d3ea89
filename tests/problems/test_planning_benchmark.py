import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import simopt
from benchmarks import planning as command
from benchmarks import planning_aside as aside
from benchmarks import planning_floors as floors
from benchmarks import planning_suite as suite


def answer(x, verdict="feasible"):
    return SimpleNamespace(x=x, verdict=verdict, confirmed=True)


def test_every_family_has_each_start_and_both_boxes():
    for family in suite.INSTANCES:
        small = [case.instance for case in suite.cases(family, 2000)]
        assert {k % 3 for k in small} == {0, 1, 2} and {k % 6 // 3 for k in small} == {0, 1}


@pytest.mark.parametrize(("probability", "budget"), [(0.8, 500), (0.95, 500), (0.9, 10_000)])
def test_the_exact_test_passes_four_times_in_five_at_a_floors_probability(probability, budget):
    counts = np.arange(round(probability * budget), budget + 1)
    passing = [k for k in counts if simopt.stats.binomial_bound(k, budget) >= probability]
    power = stats.binom.pmf(passing, budget, floors.needed(probability, budget)).sum()
    assert power == pytest.approx(0.8)


@pytest.mark.parametrize("case", suite.cases("all"), ids=str)
def test_a_stored_floor_belongs_to_the_problem_as_it_is_now(case):
    for budget in case.budgets:
        entry = suite.stored_floors()[f"{case} {budget}"]
        seen = floors.sample(case, entry["x"], 300 if len(case.limits) > 1 else 3000)
        assert abs(seen.objective.mean - entry["cost"]) <= 4 * seen.objective.stderr + 1e-6
        assert seen.verdict != "infeasible" and entry["overrun"] <= floors.MOST_OVERRUN
    if all(limit.exact for limit in case.limits):
        assert suite.truth(case, entry["x"]).feasible and suite.truth(case, case.safest).feasible


@pytest.mark.parametrize("family", ["spare_parts", "tolerance_stack", "portfolio", "repair_shops"])
def test_a_floor_found_again_is_the_stored_one(family):
    case = suite.cases(family)[0]
    assert floors.find(case, 500)["cost"] == pytest.approx(suite.floor(case, 500).cost)


def test_a_shops_exact_variance_is_the_simulations():
    problem = simopt.get_problem("repair_shops", size=4, instance=3)
    shops = zip(*problem.simulation.parameters, strict=True)
    variance = sum(aside.running(*shop, 3, 2)[1] for shop in shops)
    seen = simopt.evaluate(problem, [3, 2, 3, 2], 50_000, seed=1).responses["availability"]
    deviation = seen.stderr * math.sqrt(seen.n) * problem.simulation.parameters[0].sum()
    assert deviation == pytest.approx(math.sqrt(variance), rel=0.02)


def test_a_run_without_a_true_proof_scores_as_the_start_or_the_safest_corner():
    for instance in (0, 1):
        case = suite.Case("redundancy", 4, instance)
        problem, floor = case.problem, suite.floor(case, 500)
        corner = {name: variable.high for name, variable in problem.variables.items()}
        left = problem.minimize(corner if instance else problem.start) / floor.cost - 1
        assert suite.score(case, 500, answer(floor.x)) == 0 < left
        assert suite.score(case, 500, answer(floor.x, "undecided")) == left
        assert suite.score(case, 500, answer(case.point([1] * 4))) == left


def test_a_gain_scores_its_share_of_the_way_from_the_floor():
    case = suite.cases("portfolio")[2]
    best, start = suite.floor(case, 500).x, case.problem.start
    quarter = {name: 0.75 * best[name] + 0.25 * start[name] for name in start}
    assert suite.score(case, 500, answer(quarter)) == pytest.approx(0.25)


def test_the_command_prints_the_mean_of_the_runs_that_it_keeps_and_pairs_them(tmp_path, capsys):
    saved = str(tmp_path / "runs.csv")
    options = "--families tolerance_stack --budgets 500 --seeds 2 --solver random_search"
    command.main([*options.split(), "--keep", saved, "--against", saved])
    scores = command.kept_runs(saved).score.to_numpy().reshape(3, 2)
    error = math.sqrt(scores.var(1, ddof=1).sum() / 2) / 3
    last = capsys.readouterr().out.splitlines()[-1]
    assert f"{scores.mean():.1%} ± {error:.1%}" in last and last.endswith("+0.0% ± 0.0%")


def test_the_command_names_the_families_to_choose_from(capsys):
    with pytest.raises(SystemExit):
        command.main(["--families", "beds"])
    assert "hospital_beds" in capsys.readouterr().err
