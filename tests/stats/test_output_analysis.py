import itertools
import math

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import simopt
from simopt import stats


def autoregressive(n, correlation, seed=0, start=0.0):
    return lfilter([1], [1, -correlation], np.random.default_rng(seed).normal(size=n), zi=[start])[
        0
    ]


def waits(shape, seed=0):
    """M/M/1 at load 1/2, with mean wait 1."""
    rng = np.random.default_rng(seed)
    walk = (rng.exponential(1, shape) - rng.exponential(2, shape)).cumsum(-1)
    return walk - np.minimum.accumulate(np.minimum(walk, 0), -1)


def test_batch_means_divide_by_the_root_of_the_count():
    series = waits(1100)
    found = stats.batch_means(series, batches=10, warmup=100)
    assert found.stderr == pytest.approx(scipy.stats.sem(series[100:].reshape(10, -1).mean(1)))
    assert found.n == 1000


@given(st.lists(st.floats(-1e6, 1e6), min_size=4, max_size=200))
def test_no_observation_is_lost(series):
    for found in (stats.batch_means(series), stats.correlated_mean(series)):
        assert found.mean == pytest.approx(np.mean(series), abs=1e-6)
        assert found.low <= found.mean + 1e-6 and found.high >= found.mean - 1e-6


@pytest.mark.parametrize("method", [stats.batch_means, stats.correlated_mean])
def test_the_standard_error_of_an_autoregression(method):
    variances = [method(autoregressive(10_000, 0.8, seed)).stderr ** 2 for seed in range(60)]
    assert abs(np.mean(variances) - 1 / 0.2**2 / 10_000) < 4 * scipy.stats.sem(variances)


def test_the_correlated_variance_is_the_surveys():
    series = autoregressive(150, 0.4)
    gaps = series - series.mean()
    rho = [gaps[j:] @ gaps[:-j] / (gaps @ gaps) for j in (1, 2, 3)]
    assert stats.autocorrelation(series + 1e9, 3) == pytest.approx(rho, abs=1e-6)
    variance = (1 + 2 * np.dot([0.75, 0.5, 0.25], rho)) * series.var(ddof=1) / 150
    assert stats.correlated_mean(series, lags=3).stderr ** 2 == pytest.approx(variance)


def test_the_surveys_run_length():
    inflation = 1 + 2 * np.dot([0.75, 0.5, 0.25], [0.3301, 0.2993, 0.1987])
    pilot = simopt.Estimate(205.74, math.sqrt(inflation * 101_921.54 / 150), 0, 0, 150)
    assert stats.run_length(pilot, relative=0.1) == 1752
    assert stats.run_length(pilot, half_width=20.574) == 1752


def test_the_regenerative_ratio():
    totals, lengths = np.array([3.0, 0, 11, 4]), np.array([2.0, 1, 5, 2])
    found = stats.regenerative_mean(totals, lengths)
    assert found.mean == pytest.approx(1.8)
    assert found.stderr == pytest.approx(scipy.stats.sem(totals - 1.8 * lengths) / 2.5)
    series = [9, 0, 3, 0, 0, 2, 2, 3, 4, 0, 4, 0, 7]
    assert stats.analyze(series, regenerates_at=0).mean == found
    assert stats.analyze(series[1:-2], cycles=list("aabcccccaa")).mean == found


@pytest.mark.parametrize(
    ("shape", "options", "method"),
    [
        (50_000, {}, "batch_means"),
        (50_000, {"method": "correlated"}, "correlated"),
        (50_000, {"regenerates_at": 0}, "regenerative"),
        ((20, 2500), {}, "replications"),
    ],
)
def test_the_mean_wait_of_a_queue(shape, options, method):
    result = stats.analyze(waits(shape), **options)
    assert result.method == method and not result.notes
    assert abs(result.mean.mean - 1) < 4 * result.mean.stderr < 0.2


def test_independent_values_lose_nothing():
    sample = np.random.default_rng(1).normal(size=200)
    result = stats.analyze(sample)
    assert (result.method, result.warmup, result.mean) == ("independent", 0, stats.estimate(sample))


def test_warnings():
    assert "not settled" in str(stats.analyze(np.arange(500.0)))
    assert "too narrow" in str(stats.analyze(autoregressive(500, 0.995), warmup=0))
    assert "look correlated" in str(stats.analyze(waits(500), method="independent"))
    assert "constant" in str(stats.analyze(np.full(50, 1e9)))


@pytest.mark.parametrize("seed", range(4))
def test_mser_is_its_definition(seed):
    series = autoregressive(1000, 0.9, seed, start=50)
    means = series.reshape(-1, 5).mean(1)
    best = min(range(101), key=lambda d: means[d:].var() / (200 - d))
    assert stats.mser(series + 1e9) == 5 * best >= 15


def test_welch():
    runs = [[0, 2, 4, 10, 4, 0], [2, 2, 2, 2, 2, 2, 99]]
    assert stats.welch(runs, window=2) == pytest.approx([1, 2, 3, 3])


@pytest.mark.parametrize(
    ("rho", "p", "time"),
    [(0.1, 0.95, 3.61), (0.5, 0.99, 28.05), (0.8, 0.999, 338.52), (0.9, 0.95, 435.74)],
)
def test_abate_whitt(rho, p, time):
    assert stats.abate_whitt(rho, p) == pytest.approx(time, abs=0.006)


@pytest.mark.parametrize("test", [stats.runs_test, stats.correlation_test, stats.ks_test])
def test_size_and_power(test):
    samples = np.random.default_rng(2).random((400, 200))
    rejected = np.mean([test(sample).p_value < 0.05 for sample in samples])
    assert abs(rejected - 0.05) < 3.5 * math.sqrt(0.05 * 0.95 / 400)
    assert test(autoregressive(500, 0.9)).p_value < 1e-6


def test_ties_do_not_fool_the_runs_test():
    samples = np.random.default_rng(3).poisson(0.7, (400, 200))
    assert np.mean([stats.runs_test(sample).p_value < 0.05 for sample in samples]) < 0.09


def test_the_ways_to_name_a_law():
    sample = np.random.default_rng(4).normal(10, 2, 100)
    expected = scipy.stats.kstest(sample, "norm", (10, 2)).pvalue
    for law in ("normal,10,2", scipy.stats.norm(10, 2), scipy.stats.norm(10, 2).cdf):
        assert stats.ks_test(sample, law).p_value == pytest.approx(expected)
    assert stats.ks_test(sample, sample + 100).statistic == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warmup": 30}, "after a warm-up of 30"),
        ({"batches": 31}, "at least 31"),
        ({"batches": 5, "lags": 2}, "both batch_means and correlated"),
        ({"method": "regenerative"}, "needs cycles"),
        ({"regenerates_at": -1}, "2 whole cycles"),
        ({"distribution": "nromal"}, "did you mean 'normal'"),
        ({"distribution": "normal,0,-1"}, "check its parameters"),
        ({"lengths": [1] * 30, "distribution": "uniform"}, "not on cycles"),
        ({"utilization": 1.2}, "between 0 and 1"),
        ({"half_width": 1, "relative": 0.1}, "one of"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(simopt.InputError, match=message):
        stats.analyze(np.random.default_rng(5).random(30), **options)


def test_a_steady_start_is_kept_and_a_transient_dropped():
    steady = [stats.analyze(autoregressive(500, 0.5, seed)) for seed in range(100)]
    assert sum(result.mser > 0 for result in steady) > 25
    assert sum(result.warmup > 0 for result in steady) <= 5
    for seed in range(10):
        series = autoregressive(1000, 0.9, seed, start=80)
        assert stats.analyze(series).warmup == stats.mser(series) > 0


def test_weak_positive_correlation_is_not_taken_for_independence():
    methods = [stats.analyze(autoregressive(200, 0.2, seed)).method for seed in range(100)]
    assert methods.count("batch_means") >= 78  # the one-sided test at lag 1 has power 0.88


def test_a_column_vector_is_one_series():
    series = waits(2000)
    assert stats.analyze(series[:, None]).mean == stats.analyze(series).mean


def test_the_runs_of_a_rare_outcome_follow_their_exact_law():
    def runs(ones):
        return 1 + np.count_nonzero(np.diff(np.isin(np.arange(25), ones)))

    every = np.array([runs(ones) for ones in itertools.combinations(range(25), 3)])
    for ones in [(0, 1, 2), (4, 5, 24), (3, 9, 15)]:
        tail = min(np.mean(every <= runs(ones)), np.mean(every >= runs(ones)))
        found = stats.runs_test(np.isin(np.arange(25), ones) * 1.0)
        assert found.p_value == pytest.approx(min(1, 2 * tail))


def test_the_window_grows_with_the_correlation():
    exact = 1 / 0.02**2 / 5000
    runs = [autoregressive(5000, 0.98, seed) for seed in range(60)]
    adaptive, fixed = (
        np.mean([stats.correlated_mean(run, lags=lags).stderr ** 2 for run in runs]) / exact
        for lags in (None, 100)
    )
    assert fixed < 0.62 and 0.7 < adaptive < 1.1  # the taper at 100 lags keeps 57%
