import json
import math

import pytest
from scipy.stats import norm

import simopt
from simopt import Real
from simopt import sensitivity as sens

LEVEL = 15
OVERFLOW = (4 - 1) / (4**LEVEL - 1)  # 2.8e-9: an M/M/1 busy period at load 1/4


def agrees(result, exact, relative):
    found = result.probability
    return abs(found.mean - exact) < 4 * found.stderr and result.relative_error < relative


def busy_period(x, draw):
    queue = peak = 1
    arrival, departure = draw("gap"), draw("service")
    while 0 < queue < LEVEL:
        if arrival < departure:
            queue, arrival = queue + 1, arrival + draw("gap")
        else:
            queue, departure = queue - 1, departure + draw("service")
        peak = max(peak, queue)
    return peak


QUEUE = sens.from_inputs(
    busy_period,
    {"service_rate": Real(0.1, 10, 4)},
    inputs={"gap": sens.Exponential(rate="load"), "service": sens.Exponential(rate="service_rate")},
    uncontrollable={"load": simopt.Uncontrollable(1.0)},
)
WALK = sens.from_inputs(
    lambda x, draw: draw("y", 4).sum(), {"m": Real(-30, 30)}, inputs={"y": sens.Normal(mean="m")}
)


def test_overflow_with_the_rates_swapped():
    swapped = {"service_rate": 1, "load": 4}
    result = sens.importance_sampling(QUEUE, at_least=LEVEL, proposal=swapped, n=2000)
    assert agrees(result, OVERFLOW, 0.15)


def test_weights_without_a_finite_variance_are_reported():
    """From rate r back to rate 1 the weights have the tail shape 1 − 1/r."""
    problem = sens.from_inputs(
        lambda x, draw: draw("y"),
        {"rate": Real(0.5, 5, 1)},
        inputs={"y": sens.Exponential(rate="rate")},
    )

    def notes(rate):
        options = {"at_least": 0.1, "proposal": {"rate": rate}, "n": 3000}
        return [sens.importance_sampling(problem, seed=k, **options).notes for k in range(4)]

    heavy = notes(4)
    assert all(heavy) and any("heavy tail" in found[0] for found in heavy)
    assert not any(notes(1.2))


def test_the_cross_entropy_method_finds_the_swap():
    result = sens.importance_sampling(QUEUE, at_least=LEVEL, n=2000)
    assert agrees(result, OVERFLOW, 0.2)
    assert result.proposal["load"] > 2 * result.proposal["service_rate"]


@pytest.mark.parametrize("z", [6, 25])
def test_a_normal_tail(z):
    result = sens.importance_sampling(WALK, at_most=-2 * z, n=2000)
    assert agrees(result, norm.sf(z), 0.2)
    assert result.proposal["m"] == pytest.approx(-z / 2, rel=0.1)


def test_a_poor_proposal_is_reported():
    with pytest.raises(simopt.SimoptError, match="none of 100 paths"):
        sens.importance_sampling(WALK, at_least=12, proposal={"m": 0.1}, n=100)
    assert "Warning" in str(sens.importance_sampling(WALK, at_least=12, proposal={"m": 6}, n=500))
    with pytest.raises(simopt.InputError, match="needs a likelihood"):
        sens.importance_sampling("newsvendor", at_least=1)


def step(queue, rng):
    return queue + 1 if rng.random() < 0.2 else queue - 1 or None


def test_overflow_by_splitting():
    result = sens.splitting(step, 1, at_least=LEVEL, effort=200, repeats=10)
    assert agrees(result, OVERFLOW, 0.25)
    assert abs(result.levels[5].mean - 3 / (4**5 - 1)) < 4 * result.levels[5].stderr
    assert result.plot().get_yscale() == "log"


def test_a_state_may_be_changed_in_place():
    def advance(state, rng):
        state["queue"] += 1 if rng.random() < 0.2 else -1
        return state if state["queue"] else None

    start = {"queue": 1}
    result = sens.splitting(
        advance, start, level=lambda s: s["queue"], at_least=5, levels=[2, 3, 4], effort=200
    )
    assert agrees(result, 3 / (4**5 - 1), 0.15) and start == {"queue": 1}


@pytest.mark.parametrize(
    ("process", "options", "message"),
    [
        (lambda s, rng: None, {}, "did not get past level 1"),
        (lambda s, rng: None, {"levels": [2]}, "no path reached level 2"),
        (step, {"levels": [3, 2]}, "must rise"),
        (lambda s, rng: 1 / 0, {}, "step raised"),
        (lambda s, rng: "full", {}, "level must give a number"),
    ],
)
def test_splitting_explains_failures(process, options, message):
    with pytest.raises(simopt.SimoptError, match=message):
        sens.splitting(process, 1, at_least=5, effort=10, **options)


def test_a_proposal_held_at_its_bound():
    problem = sens.from_inputs(
        lambda x, draw: draw("y"),
        {"mean": Real(0.5, 5, 1)},
        inputs={"y": sens.Exponential(mean="mean")},
    )
    result = sens.importance_sampling(problem, at_least=20)
    assert result.proposal == {"mean": 5} and agrees(result, math.exp(-20), 0.2)
    assert result.plot().lines[0].get_ydata()[-1] == result.probability.mean
    assert json.loads(json.dumps(result.to_dict()))["method"] == "importance_sampling"
