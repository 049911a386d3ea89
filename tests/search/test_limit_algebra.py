"""The model of the limits takes short cuts in its algebra. Each is held against the long way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simopt._runtime import Space
from simopt.search._limits.discrepancy import Anchors, Discrepancy
from simopt.search._limits.prior import _inverse
from simopt.search._limits.regression import _precision
from simopt.search._limits.surface import Frame, Surface

RESPONSES = 5
generators = st.integers(0, 2**32).map(np.random.default_rng)


def lattice(rng, d):
    """A frame, and points near its centre."""
    space = Space(np.zeros(d), np.full(d, 50.0), np.ones(d, bool), np.zeros(d, bool))
    frame = Frame(space, rng.integers(5, 45, d).astype(float), rng.uniform(1, 4, d))
    return frame, frame.centre + rng.integers(-3, 4, (60, d))


@given(generators, st.integers(1, 9), st.sampled_from([0, 0.3]))
def test_a_level_is_the_same_alone_and_among_many_points_on_a_lattice_or_off_it(rng, d, off):
    frame, points = lattice(rng, d)
    points[-1] += off
    coefficients, rates = (rng.normal(size=(RESPONSES, size)) for size in (frame.size, d))
    shares = rng.dirichlet(np.ones(d), RESPONSES)
    surface = Surface(frame, coefficients, rng.uniform(0, 3, RESPONSES), shares, rates)
    alone = [surface.gradient(terms)[0] for terms in frame.terms(points)]
    assert surface.levels(frame.terms(points)) == pytest.approx(np.transpose(alone))


@given(generators, st.integers(1, 9), st.integers(0, 4))
def test_a_discrepancys_variances_are_the_diagonal_of_its_covariance(rng, d, anchored):
    frame, points = lattice(rng, d)
    points = np.unique(points, axis=0)
    shape = RESPONSES, len(points[:anchored])
    anchors = Anchors(points[:anchored], rng.normal(size=shape), rng.uniform(0.01, 1, shape))
    slopes, misfit = rng.normal(size=(RESPONSES, d)), rng.uniform(0, 0.1, RESPONSES)
    discrepancy = Discrepancy(frame, slopes, np.ones(RESPONSES), misfit, anchors)
    diagonal = discrepancy.covariance(points).diagonal(0, 1, 2)
    assert discrepancy.at(points)[1] == pytest.approx(diagonal)


@given(generators, st.lists(st.integers(1, 8), min_size=1, max_size=6))
def test_the_information_is_that_of_generalized_least_squares(rng, sizes):
    blocks, shared = np.repeat(np.arange(len(sizes)), sizes), rng.uniform(0.1, 3)
    firsts = np.cumsum(sizes) - sizes
    jacobian, weight = rng.normal(size=(len(blocks), 2, 4)), rng.uniform(0.1, 3, (2, len(blocks)))
    pooling = 1 / (np.add.reduceat(weight, firsts, 1) + 1 / shared)
    for response, found in enumerate(_precision(jacobian, weight, pooling, firsts)):
        covariance = np.diag(1 / weight[response]) + shared * (blocks[:, None] == blocks)
        terms = jacobian[:, response]
        assert found == pytest.approx(terms.T @ np.linalg.solve(covariance, terms))


def test_a_matrix_is_inverted_whether_or_not_it_is_positive_definite():
    matrices = np.array([[[2.0, 1], [1, 3]], [[1, 2], [2, 1]]])
    assert _inverse(matrices) @ matrices == pytest.approx(np.array([np.eye(2)] * 2))
