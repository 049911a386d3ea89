"""Enumeration and retrospective search."""

from itertools import product

import numpy as np
import pytest

import simopt

SMALL = {"kind": simopt.Integer, "box": (0, 4)}


def bowl(x):
    return (x - 1) @ (x - 1)


def test_enumeration_visits_every_point_then_spends_on_the_contenders(watch):
    seen = watch("enumeration", bowl, [4, 4], budget=1500, noise=1.0, **SMALL)
    assert set(map(tuple, seen.calls)) == set(product(range(5), repeat=2))
    assert len(seen.draws_at([1, 1])) > 4 * len(seen.draws_at([4, 4]))
    assert seen.x.tolist() == [1, 1]


def test_enumeration_ends_early_with_kim_and_nelsons_guarantee(watch):
    options = {"indifference": 0.5, "tolerances": (0.25,), "floor": 2.5}
    seen = watch("enumeration", bowl, [4, 4], budget=5000, noise=0.3, **SMALL, **options)
    assert seen.x.tolist() == [3, 1]
    assert seen.result.details["selection"] == {"finished": True, "probability": 0.95}
    assert len(seen.calls) < 2500


def test_enumeration_says_what_it_could_not_reach(watch):
    seen = watch("enumeration", bowl, [4, 4], budget=10, **SMALL)
    assert "The budget reached 10 of the 25 points." in seen.result.notes


def test_enumeration_refuses_what_it_cannot_do(watch):
    with pytest.raises(simopt.InputError, match="at most 2,000 points"):
        watch("enumeration", bowl, [0] * 3, budget=10, kind=simopt.Integer)
    with pytest.raises(simopt.InputError, match="one for each stochastic constraint"):
        watch("enumeration", bowl, [4, 4], budget=10, indifference=0.5, floor=2.5, **SMALL)


def test_retrospective_search_opens_with_a_simplex_of_the_lattice(watch):
    options = {"kind": simopt.Integer, "replications": 1}
    simplex = watch("retrospective_search", bowl, [5, -4, 3], budget=50, **options).calls[:4]
    steps = np.diff(simplex, axis=0)
    assert sorted(steps.tolist()) == sorted(np.eye(3).tolist())
    assert [5, -4, 3] in simplex.tolist()


def test_retrospective_search_strides_over_a_vast_lattice(watch):
    options = {"kind": simopt.Integer, "box": (-(10**6), 10**6), "replications": 1}
    seen = watch("retrospective_search", bowl, [400_000, -300_000], budget=500, **options)
    assert seen.x.tolist() == [1, 1]


def test_retrospective_search_ends_beside_a_binding_constraint(watch):
    options = {"kind": simopt.Integer, "noise": 0.3, "floor": 3.5}
    seen = watch("retrospective_search", bowl, [8, -6], budget=1000, **options)
    assert seen.x.tolist() == [4, 1]
