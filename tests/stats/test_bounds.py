"""Confidence bounds, against published values, SciPy and their own invariants."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import simopt
from simopt.stats import binomial_bound, bound, estimate
from simopt.stats._moments import Moments

SAMPLE = np.array([3.1, 0, 12.4, 7.7, 0, 55.2, 9.9, 1.2, 23.5, 4.4])
METHODS = ("t", "johnson", "hall")
samples = st.lists(st.integers(-1000, 1000), min_size=2, max_size=40).map(np.array)
methods = st.sampled_from(METHODS)


@pytest.mark.parametrize(
    ("method", "upper", "lower"),
    [("t", 21.5213, 1.9587), ("johnson", 22.1571, 2.5944), ("hall", 50.5718, 4.8978)],
)
def test_reference_values(method, upper, lower):
    assert bound(SAMPLE, side="upper", risk=0.05, method=method) == pytest.approx(upper, abs=1e-4)
    assert bound(SAMPLE, side="lower", risk=0.05, method=method) == pytest.approx(lower, abs=1e-4)


@pytest.mark.parametrize("risk", [0.001, 0.05, 0.3])
def test_t_bound_is_scipys(risk):
    interval = stats.ttest_1samp(SAMPLE, 0, alternative="less").confidence_interval(1 - risk)
    assert bound(SAMPLE, risk=risk, method="t") == pytest.approx(interval.high)


@pytest.mark.parametrize("risk", [0.01, 0.05, 0.2])
def test_hall_bound_inverts_halls_transformation(risk):
    n, s = len(SAMPLE), SAMPLE.std(ddof=1)
    g = stats.kstat(SAMPLE, 3) / s**3

    def transformed(mean):
        w = (SAMPLE.mean() - mean) / s
        return math.sqrt(n) * (w + g * w**2 / 3 + g**2 * w**3 / 27 + g / (6 * n))

    root = optimize.brentq(lambda mean: transformed(mean) - stats.t.ppf(risk, n - 1), -500, 500)
    assert bound(SAMPLE, risk=risk) == pytest.approx(root)


@given(samples, methods, st.integers(1, 1000), st.sampled_from([0, -7, 1e9]))
def test_a_bound_follows_its_units(sample, method, scale, offset):
    moved = bound(scale * sample + offset, method=method) - offset
    assert moved == pytest.approx(scale * bound(sample, method=method), rel=1e-4, abs=1e-4)


@given(samples, methods)
def test_the_lower_bound_mirrors_the_upper(sample, method):
    mirrored = -bound(-sample, side="upper", method=method)
    assert bound(sample, side="lower", method=method) == pytest.approx(mirrored)


@given(samples, methods)
def test_less_risk_gives_a_wider_bound(sample, method):
    bounds = [bound(sample, risk=risk, method=method) for risk in (0.2, 0.05, 0.001)]
    assert bounds == sorted(bounds)


@given(samples, samples)
def test_merged_moments_are_those_of_the_whole(first, second):
    whole = np.concatenate([first, second]).astype(float)
    merged = Moments.of(first.astype(float)) + Moments.of(second.astype(float))
    deviations = whole - whole.mean()
    expected = whole.mean(), (deviations**2).sum(), (deviations**3).sum()
    assert (merged.mean, merged.squares, merged.cubes) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_degenerate_samples_have_an_answer(method):
    assert bound([0.1] * 7, method=method) == 0.1
    assert bound([5.0], method=method) == math.inf
    assert bound([5.0], side="lower", method=method) == -math.inf
    for unskewed in ([1, 2], [1, 2, 3]):
        assert bound(unskewed, method=method) == pytest.approx(bound(unskewed, method="t"))


def test_hall_covers_skewed_data_where_t_does_not():
    draws = np.random.default_rng(1).exponential(size=(4000, 20))
    t, hall = (np.mean([bound(row, method=m) < 1 for row in draws]) for m in ("t", "hall"))
    assert (t, hall) == pytest.approx((0.109, 0.066), abs=3 * math.sqrt(0.1 * 0.9 / 4000))


@given(samples)
def test_an_estimate_is_never_narrower_than_the_t_interval(sample):
    found = estimate(sample)
    reach = stats.t.ppf(0.975, len(sample) - 1) * stats.sem(sample) - 1e-9
    assert found.low <= sample.mean() - reach
    assert found.high >= sample.mean() + reach


@given(st.integers(0, 200), st.integers(1, 200))
def test_binomial_bounds_are_clopper_pearsons(successes, failures):
    n = successes + failures
    interval = stats.binomtest(successes, n).proportion_ci(0.9, method="exact")
    ours = [binomial_bound(successes, n, side=side) for side in ("lower", "upper")]
    assert ours == pytest.approx(list(interval), abs=1e-9)


def test_95_percent_takes_59_successes_in_a_row():
    assert binomial_bound(58, 58) < 0.95 < binomial_bound(59, 59)


@pytest.mark.parametrize(
    ("sample", "options", "cause"),
    [
        ([], {}, "non-empty"),
        ([1, math.nan], {}, "position 1"),
        (["a"], {}, "numbers only"),
        ([1, 2], {"risk": 5}, "risk"),
        ([1, 2], {"side": "uper"}, "upper"),
        ([1, 2], {"method": "jonson"}, "johnson"),
    ],
)
def test_bad_input_is_named(sample, options, cause):
    with pytest.raises(simopt.InputError, match=cause):
        bound(sample, **options)
