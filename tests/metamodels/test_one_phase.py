"""Designs that need no responses, against their definitions and known optima."""

from collections import Counter
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist
from scipy.stats import qmc

from simopt import Choice, DeterministicConstraint, InputError, Integer, Real
from simopt.metamodels import (
    central_composite,
    design,
    factorial,
    fractional_factorial,
    orthogonal_array,
)


def quadratic(x):
    pairs = combinations_with_replacement(x.T, 2)
    return np.column_stack([np.ones(len(x)), x, *(a * b for a, b in pairs)])


def linear(x):
    return np.column_stack([np.ones(len(x)), x])


def test_a_factorial_has_every_combination():
    assert factorial(3, levels=3).tolist() == [*map(list, product([-1, 0, 1], repeat=3))]


@pytest.mark.parametrize(
    ("dimension", "resolution", "runs"), [(7, 3, 8), (4, 4, 8), (8, 4, 16), (5, 5, 16), (8, 5, 64)]
)
def test_fractions_have_the_textbook_size_and_resolution(dimension, resolution, runs):
    x = fractional_factorial(dimension, resolution=resolution)
    assert len(x) == runs
    for length in range(1, resolution):
        assert all(np.prod(word, axis=0).sum() == 0 for word in combinations(x.T, length))


def test_a_rotatable_composite_predicts_equally_well_in_every_direction():
    matrix, angles = quadratic(central_composite(2, kind="rotatable")), np.linspace(0, 3, 7)
    ring = quadratic(0.7 * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert np.ptp(np.diag(ring @ np.linalg.inv(matrix.T @ matrix) @ ring.T)) < 1e-12


@given(st.integers(2, 9), st.sampled_from([2, 3, 5]))
def test_an_orthogonal_array_holds_every_pair_equally_often(dimension, levels):
    x = orthogonal_array(dimension, levels=levels)
    for a, b in combinations(x.T, 2):
        counts = Counter(zip(a, b, strict=True))
        assert list(counts.values()) == [len(x) / levels**2] * levels**2


def test_a_latin_hypercube_has_one_point_in_each_slice():
    slices = np.sort((design(3, "latin_hypercube", points=10).x + 1) // 0.2, axis=0)
    assert (np.arange(10) == slices.T).all()


@pytest.mark.parametrize("method", ["sobol", "halton"])
def test_sequences_are_more_even_than_random_points(method):
    chance = [qmc.discrepancy(x) for x in np.random.default_rng(1).random((50, 64, 2))]
    assert qmc.discrepancy((design(2, method, points=64).x + 1) / 2) < min(chance)


@pytest.mark.parametrize(
    ("points", "best"),
    [(2, 2**0.5), (3, 6**0.5 - 2**0.5), (5, 0.5**0.5), (6, 13**0.5 / 6), (9, 0.5)],
)
def test_maximin_finds_the_best_packings_of_a_square(points, best):
    runs = design(2, "maximin", points=points, seed=1)
    assert pdist(runs.x).min() / 2 == pytest.approx(best, rel=0.01)
    assert runs.x_distance == pytest.approx(pdist(runs.x).min())


@pytest.mark.parametrize(
    ("dimension", "points", "best"), [(1, 4, 0.25), (2, 2, 1.25**0.5), (2, 4, 0.5**0.5)]
)
def test_minimax_finds_the_best_coverings(dimension, points, best):
    x = design(dimension, "minimax", points=points, seed=1).x
    radius = cdist(factorial(dimension, levels=41), x).min(axis=1).max()
    assert radius == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize(
    ("method", "terms", "best"),
    [
        ("d_optimal", "quadratic", [-1, -1, 0, 0, 1, 1]),
        ("g_optimal", "quadratic", [-1, -1, 0, 0, 1, 1]),  # Kiefer and Wolfowitz's equivalence
        ("a_optimal", "quadratic", [-1, 0, 0, 1]),
        ("e_optimal", "quadratic", [-1, 0, 0, 0, 1]),
        ("d_optimal", "cubic", [-1, -(0.2**0.5), 0.2**0.5, 1]),  # the roots of (1 − x²)·P₃′
    ],
)
def test_optimal_designs_on_a_line(method, terms, best):
    x = design(1, method, points=len(best), terms=terms, seed=1).x
    assert x[:, 0] == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("letter", "dage")
def test_every_criterion_finds_an_orthogonal_design_for_a_plane(letter):
    matrix = linear(design(3, f"{letter}_optimal", points=4, terms="linear", seed=1).x)
    assert matrix.T @ matrix == pytest.approx(4 * np.eye(4), abs=0.01)


def test_six_d_optimal_points_are_as_good_as_box_and_drapers():
    a = 0.1315
    known = np.array([[-1, -1], [1, -1], [-1, 1], [-a, -a], [1, 3 * a], [3 * a, 1]])
    found = design(2, "d_optimal", points=6, seed=1).x
    sizes = [abs(np.linalg.det(quadratic(x))) for x in (found, known)]
    assert sizes[0] == pytest.approx(sizes[1], rel=1e-3)


@pytest.mark.parametrize("letter", "dage")
def test_optimal_designs_on_a_lattice_match_complete_enumeration(letter):
    nodes = factorial(2, levels=3)
    everywhere = quadratic(nodes)

    def loss(x):
        information = quadratic(x).T @ quadratic(x)
        if (values := np.linalg.eigvalsh(information))[0] < 1e-9:
            return np.inf
        worst = np.diag(everywhere @ np.linalg.inv(information) @ everywhere.T).max()
        return {"d": 1 / values.prod(), "a": sum(1 / values), "g": worst, "e": 1 / values[0]}[
            letter
        ]

    best = min(loss(nodes[list(rows)]) for rows in combinations_with_replacement(range(9), 7))
    found = design(dict.fromkeys("ab", Integer(-1, 1)), f"{letter}_optimal", points=7, seed=1)
    assert loss(found.x) == pytest.approx(best, rel=1e-6)


def test_augmentation_completes_a_half_fraction():
    half = design(3, "fractional_factorial")
    whole = design(half, "d_optimal", points=8, terms="interaction", seed=1)
    assert (whole.x[:4] == half.x).all()
    assert whole.phase.tolist() == [1] * 4 + [2] * 4
    assert sorted(whole.x.tolist()) == factorial(3).tolist()


@pytest.mark.parametrize("method", ["latin_hypercube", "sobol", "maximin", "minimax", "d_optimal"])
def test_points_keep_to_kinds_constraints_and_fixed_values(method):
    variables = {"a": Real(0, 1), "n": Integer(0, 9), "k": Choice("x", "y"), "held": Real(0, 5)}
    rule = DeterministicConstraint(lambda x: 10 * x["a"] + x["n"] <= 12)
    options = {"constraints": [rule], "fixed": {"held": 2}, "terms": "linear", "points": 8}
    frame = design(variables, method, **options).to_frame()
    assert len(frame) == 8
    assert (10 * frame.a + frame.n <= 12).all()
    assert frame.a.between(0, 1).all()
    assert set(frame.n) <= set(range(10))
    assert (set(frame.k), set(frame.held)) == ({"x", "y"}, {2})


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (2, {"method": "maxmin"}, "did you mean 'maximin'"),
        (2, {"method": "d_optimal", "points": 5}, "at least 6 points"),
        (2, {"method": "orthogonal_array", "levels": 4}, "prime"),
        (40, {"method": "factorial"}, "use fewer levels"),
        (2, {"constraints": [DeterministicConstraint(lambda x: False)]}, "no point was found"),
        ({"n": Integer(1, 3)}, {"points": 4}, "found only 3"),
        (lambda x, rng: 0.0, {}, "a function needs variables"),
        ("network", {"variables": {"a": Real(0, 1)}}, "variables go with a function"),
        ("network", {"responses": ["cost_1"], "limits": {"cost_3": (0, 1)}}, "must be among"),
    ],
)
def test_mistakes_are_named(source, options, message):
    with pytest.raises(InputError, match=message):
        design(source, **options)
