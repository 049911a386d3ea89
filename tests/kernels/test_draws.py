import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import simopt
from simopt import kernels
from simopt._modelling import formulate
from simopt._simulators import Request
from simopt.kernels._normal import normal_quantile
from simopt.stats._streams import ReplicationStream, point_salt

LAYOUT = formulate(simopt.Problem(print, {"shape": simopt.Real(0, 100)})).layout
LAWS = ["uniform", "exponential", "normal", "triangular", "poisson", "gamma"]
ROUNDS = 23
NAMES = [f"{law} {k}" for k in range(ROUNDS) for law in LAWS]


def replicate(x, parameters, rng, out):
    for k in range(0, len(out), 6):
        out[k] = kernels.uniform(rng[0])
        out[k + 1] = kernels.exponential(rng[1], 3.0)
        out[k + 2] = kernels.normal(rng[2])
        out[k + 3] = kernels.triangular(rng[3], 1.0, 2.0, 5.0)
        out[k + 4] = kernels.discrete(rng[4], parameters[0])
        out[k + 5] = kernels.gamma(rng[5], x[0])


KERNEL = kernels.Kernel(
    replicate, responses=NAMES, parameters=(kernels.poisson_table(6),), sources=len(LAWS)
)


def variates(key, first, n, shape=1.0, common=True):
    """By law: shape (replications, rounds)."""
    outputs = KERNEL.simulate(
        Request(LAYOUT, np.array([[shape]]), key, first, n, NAMES, (), common)
    )
    return {law: np.vstack([outputs[f"{law} {k}"] for k in range(ROUNDS)]).T for law in LAWS}


@given(st.tuples(*[st.integers(0, 2**64 - 1)] * 2), st.integers(0, 2**62), st.booleans())
def test_uniforms_are_numpys_at_the_same_address(key, first, common):
    salt = 0 if common else point_salt(np.ones(1))
    expected = [ReplicationStream(key).at(first + k, salt).random(ROUNDS) for k in range(3)]
    assert np.array_equal(variates(key, first, 3, common=common)["uniform"], expected)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("exponential", stats.expon(scale=3)),
        ("normal", stats.norm()),
        ("triangular", stats.triang(0.25, 1, 4)),
        ("poisson", stats.poisson(6)),
    ],
)
def test_a_variate_is_the_quantile_of_its_own_sources_uniform(name, law):
    stream = ReplicationStream((3, 4), source=LAWS.index(name))
    uniforms = np.array([stream.at(k).random(ROUNDS) for k in range(300)])
    np.testing.assert_allclose(variates((3, 4), 0, 300)[name], law.ppf(uniforms), rtol=1e-12)


@pytest.mark.parametrize("shape", [0.2, 1.0, 2.5, 40.0])
def test_gamma_has_its_law(shape):
    sample = variates((5, 6), 0, 4000, shape)["gamma"].ravel()
    assert stats.kstest(sample, stats.gamma(shape).cdf).pvalue > 0.001


def test_gamma_of_shape_zero_is_zero():
    assert not variates((5, 6), 0, 2, shape=0.0)["gamma"].any()


def test_the_normal_quantile_holds_in_the_far_tails():
    for u in (2.0**-53, 1e-13, 1e-9, 0.074, 0.076, 1 - 1e-13, 1 - 2.0**-53):
        assert normal_quantile(u) == pytest.approx(special.ndtri(u), rel=1e-14)
    assert math.isfinite(normal_quantile(0.0))


@pytest.mark.parametrize("mean", [0, 1e-3, 6, 5000])
def test_a_poisson_table_is_the_distribution_function(mean):
    table = kernels.poisson_table(mean)
    np.testing.assert_allclose(table, stats.poisson.cdf(range(len(table)), mean), atol=1e-10)
