import numpy as np
import pytest

import simopt


def test_costs_follow_pollaczek_and_khinchine():
    """Each network is an M/G/1 queue, and a long run is near its steady state."""
    packets, (p1, p2) = 50_000, (0.6, 0.5)
    found = simopt.evaluate(simopt.get_problem("network", packets=packets), [p1, p2], n=30, seed=1)
    rates, transit = np.array([p1, (1 - p1) * p2, (1 - p1) * (1 - p2)]), np.array([1, 2, 3])
    sojourn = transit + rates * (transit**2 + 0.5**2 / 6) / (2 * (1 - rates * transit))
    delay, use = packets * rates * 0.005 * sojourn, packets * rates * [0.03, 0.01, 0.005]
    exact = [*(delay + use), delay.sum(), use.sum(), (delay + use).sum()]
    for estimate, value in zip(found.responses.values(), exact, strict=True):
        assert estimate.mean == pytest.approx(value, abs=4 * estimate.stderr)


def test_reference_values():
    found = simopt.evaluate("network", [0.5, 0.6], n=1000, seed=1).responses
    assert (found["delay_cost"].mean, found["use_cost"].mean) == pytest.approx(
        (14.3, 19.0), abs=0.25
    )
    best = simopt.evaluate("network", [0.53, 0.63], n=1000, seed=1).objective
    optimum = simopt.get_problem("network").optimum.value
    assert best.mean == pytest.approx(optimum, abs=0.05 + 4 * best.stderr)


def test_points_stay_in_step():
    """Network 1 sees the same packets whatever p2 is."""
    low, high = (simopt.evaluate("network", [0.5, p2], n=5, seed=1).responses for p2 in (0.4, 0.8))
    assert low["cost_1"].mean == high["cost_1"].mean
    assert low["cost_2"].mean < high["cost_2"].mean


@pytest.mark.parametrize(
    "parameters",
    [{"packets": 0}, {"transit_means": [1, 2]}, {"use_costs": ["a", 1, 2]}, {"half_width": 2}],
)
def test_bad_parameters_are_named(parameters):
    with pytest.raises(simopt.InputError, match=next(iter(parameters))):
        simopt.get_problem("network", **parameters)
