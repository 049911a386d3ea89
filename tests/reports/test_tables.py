import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import simopt
from simopt import reports

LIMITED = {"constraints": ["mean load <= 1"]}
UNKNOWN = {"optimum": None, "optimum_is_exact": False}


def row(table, problem, solver):
    return table.set_index(["problem", "solver"]).loc[problem, solver]


def endings(*values):
    return [[(0, 1), (50, value)] for value in values]


def test_final_table_counts_a_failed_run_as_no_progress(small):
    slow = row(reports.final_table(small), "p", "slow")
    assert (slow.runs, slow.failed, slow.feasible) == (4, 1, 0.75)
    assert slow.objective == approx((0.5 + 0.9 + 20) / 3)
    assert slow.stderr == approx(stats.sem([0.5, 0.9, 20]))
    assert slow.gap == approx((0.05 + 0.09 + 2 + 1) / 4)
    assert slow.median_gap == approx((0.09 + 1) / 2)
    assert slow.area == approx((0.375 + 0.818 + 1.5 + 1) / 4)


def test_unsolved_runs_are_censored_and_not_dropped(small):
    slow = row(reports.target_table(small), "p", "slow")
    assert (slow.solved, slow.lower_quartile, slow["median"]) == (0.5, 50, 80)
    assert slow.upper_quartile == math.inf
    assert slow.restricted_mean == (50 + 80 + 100 + 100) / 4
    assert slow.expected == (50 + 80 + 100 + 100) / 2


def test_a_looser_target_is_reached_sooner(small):
    assert row(reports.target_table(small, target=0.5), "p", "slow").lower_quartile == 25


def test_solvability_areas(small):
    table = reports.solvability_table(small, target=0.1).set_index("solver")
    assert list(table.index) == ["fast", "slow"]
    assert table.area.tolist() == approx([(0.75 + 0.25) / 2, (0.5 + 0.2) / 4 / 2])
    assert table.area_where_run.tolist() == approx([0.5, 0.175])
    assert table.solved.tolist() == [0.75, 0.25]
    assert table.problems.tolist() == [2, 1]


def test_solver_time_stands_apart_from_simulation_time(small):
    fast = row(reports.effort_table(small), "p", "fast")
    assert (fast.solver_seconds, fast.simulation_seconds) == (2, 4)
    assert (fast.distinct_points, fast.replications_per_point) == (2, 50)


def test_missing_runs_are_listed(small, stored):
    table = reports.missing_table(small)
    assert table[["problem", "solver", "status", "runs"]].values.tolist() == [
        ["p", "slow", "failed", 1],
        ["q", "slow", "skipped", 4],
    ]
    cut_short = stored({"p": {"a": endings(0, 0, 0), "b": endings(0)}})
    assert reports.missing_table(cut_short).values[0, 1:4].tolist() == ["b", "not run", 2]


def test_maximizing_mirrors_minimizing(stored):
    runs = {"p": {"a": [[(0, 2), (40, 7), (60, 11.5)]]}}
    results = stored(runs, sense="maximize", optimum=12)
    assert reports.final_table(results).loc[0, ["objective", "gap"]].tolist() == approx(
        [11.5, 0.05]
    )
    assert reports.target_table(results)["median"][0] == 60


def test_an_infeasible_point_is_never_solved_nor_the_best_seen(stored):
    runs = {
        "cheat": [[(0, 10, -1), (10, -50, 0.01)]] * 2,
        "barred": [[(0, 10, -1), (10, math.nan, math.nan)]] * 2,
        "honest": [[(0, 10, -1), (90, 6, 0)]] * 2,
    }
    results = stored({"p": runs}, **LIMITED, **UNKNOWN)
    problem = reports.problem_table(results).loc[0]
    assert (problem.best, problem.basis) == (6, "best seen")
    assert reports.final_table(results).gap.tolist() == [1, 1, 0]
    assert reports.target_table(results).solved.tolist() == [0, 0, 1]
    assert reports.rank_table(results).solver[0] == "honest"


def test_an_infeasible_start_is_replaced_by_the_worst_first_feasible_point(stored):
    runs = [[(0, -5, 1), (10, 8, -1), (20, 2, -1)], [(0, -5, 1), (50, 4, -1), (60, 9, -1)]]
    results = stored({"p": {"a": runs}}, **LIMITED)
    problem = reports.problem_table(results).loc[0]
    assert (problem.case, problem.reference) == ("infeasible start", 8)
    assert reports.final_table(results).gap[0] == approx((2 / 8 + 9 / 8) / 2)
    assert reports.target_table(results).solved[0] == 0


@pytest.mark.filterwarnings("ignore:invalid value")
def test_an_infinite_objective_counts_as_infeasible(stored):
    runs = [[(0, math.inf), (10, 4), (20, 1)], [(0, math.inf), (10, 2), (20, math.inf)]]
    final = reports.final_table(stored({"p": {"a": runs}})).loc[0]
    assert (final.objective, final.gap, final.feasible) == (1, (0.25 + 1) / 2, 0.5)


def test_an_optimal_start_is_solved_at_once(stored):
    results = stored({"p": {"stays": [[(0, 0)]], "strays": [[(0, 0), (50, 3)]]}})
    assert reports.problem_table(results).case[0] == "optimal start"
    assert reports.final_table(results).gap.tolist() == [0, 1]
    assert reports.target_table(results)["median"].tolist() == [0, math.inf]


@pytest.mark.parametrize("optimum", [{}, UNKNOWN])
def test_with_no_feasible_point_nothing_is_solved(stored, optimum):
    results = stored({"p": {"a": [[(0, 5, 1), (10, 0, 2)]] * 2}}, **LIMITED, **optimum)
    assert reports.problem_table(results).case[0] == "no feasible point"
    assert reports.final_table(results).loc[0, ["gap", "feasible"]].tolist() == [1, 0]
    assert reports.solvability_table(results).area[0] == 0


@pytest.mark.parametrize(("value", "best", "basis"), [(3, 2, "best known"), (1, 1, "best seen")])
def test_a_best_known_value_gives_way_to_a_better_one(stored, value, best, basis):
    results = stored({"p": {"a": [[(0, 10), (5, value)]]}}, optimum=2, optimum_is_exact=False)
    assert reports.problem_table(results).loc[0, ["best", "basis"]].tolist() == [best, basis]


def test_error_shared_with_the_optimum_cancels(stored):
    error = np.array([1.0, 3.0, 0.0, 4.0])
    results = stored(
        {"p": {"a": [[(0, 10 + error), (5, 2 + error)]] * 5}},
        judged_exactly=False,
        optimum_objective=error.mean(),
        optimum_batches=error.tolist(),
    )
    final = reports.final_table(results).loc[0]
    assert [final.gap_low, final.gap, final.gap_high] == approx([0.2] * 3)


def test_post_replication_error_widens_a_band_and_blocks_a_separation(stored):
    error = 0.2 * np.resize([1, -1], 50)
    runs = {"a": endings(*[0.3 + error] * 30), "b": endings(*[0.32] * 30)}
    results = stored({"p": runs}, judged_exactly=False)
    noisy, exact = reports.final_table(results).itertuples()
    assert noisy.gap_high - noisy.gap_low == approx(2 * 2.05 * stats.sem(error), rel=0.2)
    assert exact.gap_high == approx(exact.gap_low)
    test = reports.comparison_table(results).loc[0]
    assert not test.separated
    assert test.macroreplications_needed == math.inf


def test_comparisons_agree_with_scipy(stored):
    rng = np.random.default_rng(5)
    gaps = dict(
        zip(
            "abc",
            rng.uniform(0, 0.3, 12) + rng.normal([[0.1], [0.11], [0.3]], 0.03, (3, 12)),
            strict=True,
        )
    )
    table = reports.comparison_table(stored({"p": {k: endings(*v) for k, v in gaps.items()}}))
    for test in table.itertuples():
        first, second = gaps[test.first], gaps[test.second]
        expected, differences = stats.ttest_rel(first, second), first - second
        assert test.difference == approx(differences.mean()) and test.difference < 0
        assert test.p_value == approx(expected.pvalue)
        assert (test.low, test.high) == approx(tuple(expected.confidence_interval()))
        assert test.effect_size == approx(differences.mean() / differences.std(ddof=1))
        assert test.wins == approx(np.mean(first < second))
    assert table.p_holm.min() == approx(3 * table.p_value.min())
    assert table.separated.tolist() == [False, True, True]
    assert table.macroreplications_needed.notna().tolist() == [True, False, False]


def test_overall_comparison_uses_only_shared_problems(small):
    test = reports.comparison_table(small, measure="solvability", overall=True, target=0.1).loc[0]
    assert (test["first"], test.problems, test.wins) == ("fast", 1, 1)
    assert test.difference == approx(0.75 - 0.175)


def test_a_skipped_solver_ranks_last(small):
    table = reports.rank_table(small)
    assert table[["solver", "mean_rank", "firsts"]].values.tolist() == [
        ["fast", 1, 2],
        ["slow", 2, 0],
    ]


def test_a_sweep_averages_over_the_other_options(stored):
    values = {(10, "x"): 0.1, (10, "y"): 0.3, (2, "x"): 0.5, (2, "y"): 0.9}
    results = stored(
        {"p": {str(key): endings(value, value) for key, value in values.items()}},
        solvers={str(k): {"sweep": "s", "swept": {"size": k[0], "rule": k[1]}} for k in values},
    )
    table = reports.sweep_table(results)
    assert table.value.tolist() == ["2", "10", "x", "y"]
    assert table.gap.tolist() == approx([0.7, 0.2, 0.3, 0.6])
    drawn = reports.plot_sweep(results, "size", measure="gap").lines[0].get_ydata()
    assert drawn == approx([0.7, 0.2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: reports.final_table("out"), "simopt.load"),
        (lambda r: reports.target_table(r, target=1.5), "target must lie between"),
        (lambda r: reports.comparison_table(r, measure="gaps"), "did you mean 'gap'"),
        (lambda r: reports.plot_progress(r, "r"), "unknown problem"),
        (lambda r: reports.plot_progress(r, "p", quantile=50), "quantile must lie"),
        (lambda r: reports.plot_areas(r, solvers=["fats"]), "did you mean 'fast'"),
        (lambda r: reports.plot_path(r, "q"), "two numeric variables"),
        (lambda r: reports.plot_sweep(r, "size"), "there are none"),
    ],
)
def test_mistakes_are_named(small, call, message):
    with pytest.raises(simopt.InputError, match=message):
        call(small)
