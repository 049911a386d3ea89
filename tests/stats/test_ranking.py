import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simopt import InputError, stats


def normal(means, seed, deviations=1.0, correlation=0.0):
    """A draw whose rows have the given means, with a shared term for common random numbers."""
    means, rng = np.array(means, float), np.random.default_rng(seed)
    means = means.reshape(len(means), -1)
    scale = np.broadcast_to(np.reshape(deviations, (-1, 1)), means.shape)

    def draw(designs, first, n):
        own = rng.normal(size=(len(designs), means.shape[1], n))
        noise = math.sqrt(1 - correlation) * own + math.sqrt(correlation) * rng.normal(size=n)
        return means[designs, :, None] + scale[designs, :, None] * noise

    return draw


def at_least(share, target, runs):
    return share >= target - 3 * math.sqrt(target * (1 - target) / runs)


def test_kim_nelson_keeps_its_probability_in_the_hardest_configuration():
    runs = 250
    picks = [
        stats.kim_nelson(normal([0.3, 0.3, 0, 0.3], seed), 4, indifference=0.3, confidence=0.9)
        for seed in range(runs)
    ]
    assert at_least(np.mean([pick.best == 2 for pick in picks]), 0.9, runs)
    assert all(pick.status.count("selected") == 1 for pick in picks)


def test_two_designs_stop_where_the_papers_boundary_says():
    # The first stage's differences are 0.5 ± 1; every later one is 0.5.
    def draw(designs, first, n):
        wobble = np.resize([1.0, -1.0], n) * (first == 0)
        return np.array([np.zeros(n), 0.5 + wobble])

    eta = ((2 * 0.05) ** (-2 / 9) - 1) / 2
    h2s2, delta = 2 * eta * 9 * (10 / 9), 0.2
    crossing = next(r for r in range(10, 999) if delta / (2 * r) * (h2s2 / delta**2 - r) < 0.5)
    used = stats.kim_nelson(draw, 2, indifference=delta, first_stage=10).counts[0]
    assert crossing <= used <= math.ceil(1.1 * crossing)


def test_common_random_numbers_save_replications():
    def cost(correlation):
        draws = (normal([0, 0.2, 0.2], seed, correlation=correlation) for seed in range(10))
        return sum(stats.kim_nelson(draw, 3, indifference=0.2).counts.sum() for draw in draws)

    assert cost(0.9) < cost(0.0) / 4


def test_a_better_design_just_past_its_limit_is_not_selected():
    runs, means = 150, [[-5, 1e-9], [0, -0.5], [0.5, -3], [-5, 1e-9]]
    picks = [
        stats.kim_nelson(normal(means, seed), 4, indifference=0.5, tolerances=[0.5]).best
        for seed in range(runs)
    ]
    assert at_least(np.mean(np.equal(picks, 1)), 0.95, runs)


def test_a_first_stage_without_failures_does_not_show_a_high_probability():
    def run(success, seed):
        rng = np.random.default_rng(seed)

        def draw(designs, first, n):
            return np.array([[np.zeros(n), 0.99 - (rng.random(n) < success)]])

        return stats.kim_nelson(draw, 1, indifference=1, tolerances=[0.005], probabilities=[0.99])

    assert at_least(np.mean([run(0.985, s).status == ("rejected",) for s in range(40)]), 0.95, 40)
    assert run(1.0, 0).counts[0] >= math.log(20) / math.log(0.995 / 0.99)


def test_a_spent_budget_withdraws_the_guarantee():
    ranking = stats.kim_nelson(normal([0, 0, 9], 1), 3, indifference=0.001, budget=100)
    assert (ranking.finished, ranking.probability) == (False, None)
    assert ranking.counts.sum() <= 100 and "selected" not in ranking.status


def test_ocba_approaches_the_published_allocation():
    means, deviations = np.array([0.0, 1, 2, 3]), np.array([3.0, 3, 4, 6])
    ranking = stats.ocba(normal(means, 3, deviations), 4, budget=100_000)
    rivals = (deviations[1:] / means[1:]) ** 2
    ideal = np.array([3 * np.sqrt(((rivals / deviations[1:]) ** 2).sum()), *rivals])
    assert ranking.counts / 100_000 == pytest.approx(ideal / ideal.sum(), abs=0.03)


def test_ocba_spends_on_the_doubtful_constraint():
    ranking = stats.ocba(normal([[0, 3], [5, -0.1], [10, -3]], 2), 3, budget=3000)
    assert ranking.status == ("rejected", "selected", "beaten")
    assert ranking.counts[1] > 2500


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(-1, 1)), min_size=1, max_size=6),
    st.integers(0, 50),
)
def test_without_noise_both_find_the_best_feasible_design(rows, spare):
    draw, count = normal(rows, 0, deviations=0.0), len(rows)
    fixed = stats.ocba(draw, count, budget=20 * count + spare)
    sequential = stats.kim_nelson(draw, count, indifference=0.5, tolerances=[0.5])
    assert fixed.counts.sum() == 20 * count + spare
    feasible = [value for value, excess in rows if excess <= 0]
    for ranking in (fixed, sequential):
        assert ("selected" in ranking.status) == bool(feasible)
        if feasible:
            assert rows[ranking.best][0] == min(feasible) and rows[ranking.best][1] <= 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.ocba(normal([0, 1], 0), 2, budget=10), "first stage takes 40"),
        (lambda: stats.kim_nelson(normal([0], 0), 1, indifference=0), "above 0"),
        (lambda: stats.kim_nelson(normal([[0, 1]], 0), 1, indifference=1), "one tolerance"),
        (lambda: stats.ocba(lambda *_: [1, 2], 2, budget=99), "not shape"),
        (lambda: stats.permutation_test([1, 2], [1, 2, 3], paired=True), "equal sizes"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_small_permutation_tests_match_enumeration():
    a, b = [3.1, 4.7, 5.2, 6.0], [1.0, 2.5, 3.3]
    pool, seen = a + b, np.mean(a) - np.mean(b)
    splits = [np.mean(c) - (sum(pool) - sum(c)) / 3 for c in itertools.combinations(pool, 4)]
    test = stats.permutation_test(a, b)
    assert test.exact and test.permutations == 35
    assert test.p_value == pytest.approx(np.mean(np.abs(splits) >= seen - 1e-12))
    paired = stats.permutation_test([2, 4, 6, 9], [1, 2, 3, 4], paired=True, alternative="greater")
    assert paired.p_value == 1 / 16


def test_a_sampled_p_value_counts_the_data_as_one_permutation():
    low = np.arange(40.0)
    test = stats.permutation_test(low, low + 100, alternative="less", permutations=199)
    assert (test.p_value, test.exact, test.difference) == (1 / 200, False, -100)
