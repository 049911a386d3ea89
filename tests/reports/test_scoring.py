"""When a run counts as solved, and at which targets."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import simopt
from simopt import reports

RELEASED = Path(__file__).parents[1] / "identity" / "released" / "store"
NOISE = np.resize([1.0, -1.0], 50)
"""Batch means whose average has a standard error of 1/7."""


def area(results, **scoring):
    return reports.solvability_table(results, **scoring).area[0]


def test_a_run_is_solved_only_from_when_it_stays_under_the_target(stored, cli):
    results = stored({"p": {"a": [[(0, 10), (10, 0), (20, 5), (60, 0)]]}})
    assert area(results) == approx(0.4)
    assert area(results, first_crossing=True) == approx(0.9)
    assert "after which its gap stays under" in reports.methods_paragraph(results)
    named = reports.methods_paragraph(results, target=0.1, first_crossing=True)
    assert "first falls under the target, 0.1." in named
    assert named.endswith("--target 0.1 --first-crossing")
    _, text, _ = cli("report", str(results.folders[0]), "--no-paper", "--json", "--first-crossing")
    assert json.loads(text)["solvers"][0]["area"] == approx(0.9)


def test_the_score_is_a_mean_over_targets(stored):
    results = stored({"p": {"a": [[(0, 10), (10, 0.5), (40, 0.05)]]}})
    assert area(results) == approx((0.9 + 0.6 + 0) / 3)
    assert area(results, target=[0.01, 0.1]) == approx((0.9 + 0.6) / 2)
    table = reports.target_table(results, target=[0.1, 0.01, 0.001])
    assert table[["target", "median"]].values.tolist() == [[0.1, 10], [0.01, 40], [0.001, np.inf]]
    profile = reports.plot_solvability(results).lines[0].get_ydata()
    assert sorted(set(profile)) == approx([0, 1 / 3, 2 / 3])


def test_a_target_that_the_judging_cannot_resolve_is_left_out_and_named(stored):
    runs = {"p": {"a": [[(0, 10), (50, 0.2 * NOISE)]] * 2}}
    coarse = stored(runs, judged_exactly=False)
    problem = reports.problem_table(coarse).loc[0]
    assert (problem.finest_target, problem.resolution) == approx((0.01, 1.96 * 0.02 / 7), rel=1e-3)
    assert "do not resolve 0.001, so that target gap is not scored" in reports.methods_paragraph(
        coarse
    )
    shared = {"optimum_objective": 0.0, "optimum_batches": (0.19 * NOISE).tolist()}
    fine = stored(runs, judged_exactly=False, **shared)
    assert reports.problem_table(fine).finest_target[0] == 0.001


@pytest.mark.parametrize(("value", "basis"), [(-0.05, "best known"), (-0.2, "best seen")])
def test_a_judged_reference_gives_way_only_to_a_clearly_better_point(stored, value, basis):
    reference = {"optimum_objective": 0.0, "optimum_batches": [0.0] * 50, "optimum_is_exact": False}
    runs = {"p": {"a": [[(0, 10), (50, value + 0.2 * NOISE)]]}}
    assert reports.problem_table(stored(runs, judged_exactly=False, **reference)).basis[0] == basis


def test_a_store_of_the_first_release_is_scored_like_any_other(tmp_path):
    old = simopt.load(shutil.copytree(RELEASED, tmp_path / "old"))
    assert 0 <= area(old) <= area(old, first_crossing=True)
    assert "an earlier release's own variant" in reports.methods_paragraph(old)


def test_solver_time_stands_beside_the_score(small):
    table = reports.solvability_table(small).set_index("solver")
    assert table.solver_seconds.tolist() == [2, 1.5]


@pytest.mark.parametrize("target", [[], [0.1, 2], "0.1", [0.01 * k for k in range(1, 12)]])
def test_targets_are_checked(small, target):
    with pytest.raises(simopt.InputError, match="target"):
        area(small, target=target)


class Shuffle(simopt.Solver):
    """Reads no result, and recommends one random point after another."""

    def search(self, run):
        while True:
            run.refresh()
            run.sample(run.start, run.budget // 50)
            run.recommend(run.space.random(run.rng))


class Leap(simopt.Solver):
    """Reads no result, and stays at the first point that it draws."""

    def search(self, run):
        run.recommend(run.space.random(run.rng))


def test_blind_solvers_score_about_nothing(tmp_path):
    problems = ["mm1", "newsvendor", "sphere", "rosenbrock"]
    study = simopt.Study(problems, [Shuffle, Leap, "spsa"], budget=500, macroreplications=8)
    results = simopt.run(study, tmp_path, workers=1, progress=False)
    areas = reports.solvability_table(results).set_index("solver").area
    assert max(areas["shuffle"], areas["leap"]) < 0.05 < 0.3 < areas["spsa"]
    lenient = reports.solvability_table(results, target=0.1, first_crossing=True)
    assert lenient.set_index("solver").area["shuffle"] > 0.3


def test_a_problem_sweep_averages_over_the_other_parameters(stored):
    times = {(20, 0): 60, (20, 1): 80, (5, 0): 10, (5, 1): 30}
    results = stored(
        {str(key): {"a": [[(0, 10), (time, 0)]] * 2} for key, time in times.items()},
        problems={str(k): {"sweep": "s", "swept": {"size": k[0], "instance": k[1]}} for k in times},
    )
    table = reports.problem_sweep_table(results)
    assert table.value.tolist() == ["5", "20", "0", "1"]
    assert table.solvability.tolist() == approx([0.8, 0.3, 0.65, 0.45])
    assert reports.plot_problem_sweep(results, "size").lines[0].get_ydata() == approx([0.8, 0.3])
    with pytest.raises(simopt.InputError, match="did you mean 'size'"):
        reports.plot_problem_sweep(results, "sise")
