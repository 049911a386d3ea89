import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from simopt.studies._metrics import bootstrap, progress
from simopt.studies._metrics.comparisons import Paired, SolverRanks, cliques, holm

VALUES = st.floats(-1e6, 1e6)


def test_two_runs_end_to_end():
    gap = np.array([1, 0.5, 0.05, 0.2, 1, 0.1])
    spent, firsts = np.array([0, 10, 40, 90, 0, 100]), np.array([0, 4])
    assert progress.first_crossings(gap, spent, firsts, 0.1).tolist() == [40, math.inf]
    assert progress.solve_times(gap, spent, firsts, 0.1).tolist() == [math.inf, math.inf]
    assert progress.solve_times(gap, spent, firsts, 0.3).tolist() == [40, 100]
    assert progress.areas(gap, spent, firsts, 100) == approx([0.1 + 0.15 + 0.025 + 0.02, 1])
    moments = np.array([0, 39, 40, 100.0])
    assert progress.standing(spent, firsts, moments).tolist() == [[0, 1, 2, 3], [4, 4, 4, 5]]


@given(st.lists(st.lists(st.floats(0, 1), min_size=1, max_size=6), min_size=1, max_size=4))
def test_a_solve_time_begins_the_last_stretch_under_the_target(runs):
    spent = np.concatenate([10 * np.arange(len(run)) for run in runs])
    firsts = np.cumsum([0, *map(len, runs[:-1])])
    expected = [
        min((10 * k for k in range(len(run)) if max(run[k:]) < 0.5), default=math.inf)
        for run in runs
    ]
    assert progress.solve_times(np.concatenate(runs), spent, firsts, 0.5).tolist() == expected


@given(VALUES | st.just(math.nan), VALUES | st.just(math.nan), VALUES | st.just(math.nan))
def test_an_infeasible_point_never_shows_progress(objective, reference, best):
    given_ = (np.array([value]) for value in (objective, False, reference, best))
    with np.errstate(over="ignore"):
        assert progress.gaps(*given_)[0] >= 1


@given(st.lists(st.integers(0, 12) | st.just(math.inf), min_size=1, max_size=20))
def test_shares_are_the_empirical_distribution(times):
    moments = np.linspace(0, 1, 11) * 10
    expected = [np.mean(np.array(times) <= moment) for moment in range(11)]
    assert progress.shares_within(np.array(times, float), moments) == approx(expected)


def test_censored_quantiles_are_kaplan_meier():
    solved = [5, 9, 9, 30, 70]
    curve = stats.ecdf(stats.CensoredData(solved, right=[100] * 4)).cdf
    times = np.array([*solved, *[math.inf] * 4])
    for quantile in (0.1, 0.25, 0.5):
        expected = curve.quantiles[curve.probabilities >= quantile][0]
        assert progress.censored_quantile(times, quantile) == expected
    assert progress.censored_quantile(times, 0.75) == math.inf


def test_a_band_on_normal_data_is_students_interval():
    sample = stats.norm.ppf((np.arange(8) + 0.5) / 8)
    band = bootstrap.band(0.0, sample[bootstrap.picks(3, 8)].mean(axis=1), 8)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    # A 2.5% quantile of 500 draws has a standard error of 6% of its size.
    assert (band.low, band.high) == approx(tuple(expected), rel=0.18)


def test_a_skewed_mean_reaches_further_on_its_long_side():
    sample = stats.expon.ppf((np.arange(10) + 0.5) / 10)
    draws = sample[bootstrap.picks(3, 10)].mean(axis=1)
    plain, skewed = (f(sample.mean(), draws, 10) for f in (bootstrap.band, bootstrap.mean_band))
    assert skewed.low == plain.low and skewed.high > plain.high


@pytest.mark.parametrize("successes", [0, 3, 10])
def test_a_share_has_at_least_wilsons_interval(successes):
    share = np.array([successes / 10])
    band = bootstrap.share_band(share, np.tile(share, (bootstrap.DRAWS, 1)), 10)
    expected = stats.binomtest(successes, 10).proportion_ci(method="wilson")
    assert band.last()[1:] == approx(tuple(expected))


def test_bands_cover_a_known_mean():
    from benchmarks.bands import coverage

    studies = 30
    shares = coverage("normal, post-replicated", 10, studies, 4)
    least = 0.95 - 3 * math.sqrt(0.95 * 0.05 / studies)
    assert shares.pop("False separation") < 1 - least
    assert min(shares.values()) > least


def test_holm():
    adjusted = holm(np.array([0.04, 0.01, math.nan, 0.03, 0.005]))
    assert adjusted == approx([0.06, 0.03, math.nan, 0.06, 0.02], nan_ok=True)


@pytest.mark.parametrize(("effect", "risk"), [(0.3, 0.05), (0.8, 0.05 / 28)])
def test_the_macroreplications_needed_give_the_stated_power(effect, risk):
    n = Paired(5, effect, 1.0, 0.0, 0.5).pairs_needed(risk)
    power = stats.nct.sf(stats.t.isf(risk / 2, n - 1), n - 1, effect * math.sqrt(n))
    assert power == approx(0.8, abs=0.02)


def test_a_constant_difference_needs_a_few_runs():
    assert Paired.of(np.full(2, 0.5)).p_value > 0.05 > Paired.of(np.full(5, 0.5)).p_value
    assert Paired.of(np.zeros(5)).p_value == 1
    assert math.isnan(Paired.of(np.ones(1)).p_value)


def test_ranks_agree_with_scipy():
    scores = np.random.default_rng(2).integers(0, 5, (14, 4)) + np.arange(4.0)
    ranking = SolverRanks.of(scores)
    assert ranking.ranks == approx(stats.rankdata(scores, axis=1))
    assert ranking.p_value == approx(stats.friedmanchisquare(*scores.T).pvalue)


def test_the_critical_difference_of_two_solvers_is_a_sign_tests():
    assert SolverRanks.of(np.zeros((16, 2))).critical_difference == approx(1.96 / 4, abs=1e-4)


def test_cliques():
    assert cliques(np.array([1, 1.5, 2.4, 2.5, 4]), 1.2) == [(0, 1), (1, 3)]
