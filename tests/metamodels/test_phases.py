"""Designs that are run, and those whose later points depend on earlier responses."""

import numpy as np
import pytest

from simopt import DeterministicConstraint, InputError, Real, SimulationError
from simopt.metamodels import design, fit, read_design


def exponential(x, rng):
    return np.exp(4 * x["a"])


def shift(x, rng):
    return x["a"] + rng.normal()


LINE = {"a": Real(0, 1)}


def test_common_random_numbers_move_every_point_alike():
    common, apart = (
        design(shift, "factorial", variables=LINE, replications=400, common_random_numbers=flag)
        for flag in (True, False)
    )
    assert np.ptp(common.y - common.x) < 1e-12 < np.ptp(apart.y - apart.x)
    assert common.stderr == pytest.approx(1 / 20, rel=0.15)


def test_a_repeated_point_gets_fresh_replications():
    runs = design(shift, "d_optimal", variables=LINE, terms="linear", points=4)
    assert (len(np.unique(runs.x)), len(np.unique(runs.y))) == (2, 4)


def test_a_seed_gives_one_design(beam):
    first, again, other = (design(beam, "sobol", points=6, seed=s).y for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()


@pytest.mark.parametrize("responses", [None, ["b"]])
def test_a_response_that_is_not_a_number_stops_the_design(responses):
    def broken(x, rng):
        return {"b": np.nan if x["a"] > 0.5 else 1.0}

    with pytest.raises(SimulationError, match="nan"):
        design(broken, "factorial", variables=LINE, responses=responses)


def test_the_second_phase_trades_distance_in_x_for_distance_in_y():
    options = {"variables": LINE, "points": 10, "replications": 1}
    plain = design(exponential, "maximin", **options)
    light, heavy = (
        design(exponential, "two_phase_maximin", first_phase=3, weight=weight, **options)
        for weight in (0.05, 20)
    )
    assert plain.y_distance == pytest.approx(2 * np.expm1(4 / 9) / np.expm1(4), rel=0.05)
    assert heavy.y_distance > 4 * plain.y_distance
    assert heavy.y_distance > light.y_distance
    assert heavy.x_distance < light.x_distance
    assert heavy.phase.tolist() == [1] * 3 + [2] * 7


@pytest.mark.parametrize("method", ["two_phase_maximin", "sequential", "d_method_2", "d_method_3"])
def test_later_points_keep_to_the_constraints_on_x_and_y(beam, method):
    rule = DeterministicConstraint(lambda x: x["h"] <= 3 * x["w"])
    runs = design(beam, method, points=18, constraints=[rule], limits={"weight": (None, 9)})
    assert len(runs) == 18
    assert (runs.x[:, 1] <= 3 * runs.x[:, 0]).all()
    assert runs.y[runs.phase == 1, 0].max() > 12
    assert runs.y[runs.phase == 2, 0].max() < 9 * 1.1  # to within the first phase's error


@pytest.mark.parametrize(("method", "added"), [("d_method_2", 3), ("d_method_3", 1)])
def test_the_d_methods_put_points_at_the_ends_and_middle_of_y(method, added):
    runs = design(exponential, method, variables=LINE, points=9 + added, first_phase=9)
    shares = (runs.y[9:, 0] - 1) / np.expm1(4)
    # The first phase has both ends of Y already, so an augmentation takes only the middle.
    assert shares == pytest.approx([0, 0.5, 1] if added == 3 else [0.5], abs=0.12)


def test_method_1_runs_the_explicit_inverse(beam, beam_for):
    runs = design(beam, "d_method_1", points=16, first_phase=10, inverse=beam_for)
    (w, h), y = runs.x[10:].T, runs.y[10:]
    assert y == pytest.approx(np.column_stack([w * h, 100 / (w * h**3)]))
    assert runs.replications.tolist() == [20] * 10 + [0] * 6
    answer = fit(runs, inverse=True).predict({"weight": 6, "sag": 100 / 54})
    assert answer == pytest.approx({"w": 2, "h": 3}, rel=0.05)


def test_a_sequential_design_fills_the_widest_gap(tmp_path):
    table = tmp_path / "runs.csv"
    table.write_text(
        "a,y\n" + "".join(f"{a},{np.sin(5 * a)}\n" for a in (0, 0.1, 0.2, 0.3, 0.9, 1))
    )
    known = read_design(table, responses=["y"])
    assert design(known, "sequential", points=7).x[-1, 0] == pytest.approx(0.6, abs=0.05)
    assert np.diff(np.sort(design(known, "sequential", points=9).x[:, 0])).max() < 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "d_method_1"}, "explicit inverse"),
        ({"method": "d_method_1", "inverse": lambda y: 1}, "must return a dict"),
        ({"method": "d_method_2", "points": 11}, "at least 12 points"),
        ({"method": "d_method_3", "responses": ["sag"]}, "as many responses"),
        ({"method": "two_phase_maximin", "limits": {"weight": (99, None)}}, "inside the limits"),
        ({"responses": ["wieght"]}, "did you mean 'weight'"),
    ],
)
def test_mistakes_are_named(beam, options, message):
    with pytest.raises(InputError, match=message):
        design(beam, **options)
