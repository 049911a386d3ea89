"""Problems built from input distributions and from Markov chains."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma, gamma

import simopt
from simopt import Real
from simopt import sensitivity as sens
from simopt.sensitivity import from_inputs, from_markov_chain, gradient, what_if

AB = {"a": Real(0.1, 5, 2), "b": Real(0.1, 5, 0.5)}


def agrees(estimate, exact, stderr):
    return abs(estimate.mean - exact) <= 4 * estimate.stderr < 4 * stderr


def batch_mean(x, draw):
    return draw("y", 4).mean()


@pytest.mark.parametrize(
    ("law", "mean", "slopes"),
    [
        (sens.Exponential(rate="a"), 0.5, (-0.25, 0)),
        (sens.Exponential(mean=lambda x: x["a"] * x["b"]), 1, (0.5, 2)),
        (sens.Normal(mean="a", std="b"), 2, (1, 0)),
        (sens.Gamma(shape="a", scale="b"), 1, (0.5, 2)),
        (
            sens.Weibull(shape="a", scale="b"),
            gamma(1.5) / 2,
            (-gamma(1.5) * digamma(1.5) / 8, gamma(1.5)),
        ),
        (
            sens.Lognormal(mu=lambda x: x["a"] - 2, sigma="b"),
            math.exp(1 / 8),
            (math.exp(1 / 8), math.exp(1 / 8) / 2),
        ),
        (sens.Poisson(mean="a"), 2, (1, 0)),
        (sens.Bernoulli(p=lambda x: x["b"] ** 2), 0.25, (0, 1)),
    ],
)
def test_each_distribution(law, mean, slopes):
    run = gradient(from_inputs(batch_mean, AB, inputs={"y": law}), method="score", n=2000)
    assert agrees(run.value, mean, 0.02)
    assert agrees(run.gradient["a"], slopes[0], 0.1)
    assert agrees(run.gradient["b"], slopes[1], 0.15)


@pytest.mark.parametrize("mean", [1e-3, 0.7, 12, 3000])
def test_poisson_inversion_is_scipys(mean):
    drawn = sens.Poisson(mean=mean)._sample(np.random.default_rng(1), 500, (mean,))
    assert (drawn == stats.poisson.ppf(np.random.default_rng(1).random(500), mean)).all()


def test_a_stopping_time_two_inputs_and_their_hessian():
    def claims(x, draw):
        return sum(draw("size") for _ in range(draw("count")))

    laws = {"count": sens.Poisson(mean="a"), "size": sens.Exponential(mean="b")}
    run = gradient(from_inputs(claims, AB, inputs=laws), hessian=True, n=8000)
    assert agrees(run.gradient["a"], 0.5, 0.03) and agrees(run.gradient["b"], 2, 0.15)
    assert agrees(run.hessian["a", "b"], 1, 0.2) and agrees(run.hessian["a", "a"], 0, 0.05)


def lifetime(x, draw):
    a, b, c, d = draw("life", 4)
    return max(min(a, b), min(c, d))


def reliability(model=lifetime, **options):
    laws = {"life": sens.Exponential(rate="rate")}
    return from_inputs(model, {"rate": Real(0.2, 1, 0.8)}, inputs=laws, maximize="z", **options)


def test_robbins_monro_solves_it():
    problem = reliability(known_term=lambda x: -0.15 / x["rate"] ** 2)
    result = simopt.solve(problem, "robbins_monro", budget=10_000, seed=1, confirm=0)
    assert result.x["rate"] == pytest.approx(0.4, abs=0.06)


def test_replications_do_not_depend_on_their_batch():
    def run(seed):
        return what_if(reliability(), {"rate": 0.7}, n=50, seed=seed).scenarios[0].value

    assert run(1) == run(1) != run(2)
    whole, head = (simopt.evaluate(reliability(), n=n).objective.mean * n for n in (2, 1))
    assert whole != pytest.approx(2 * head)


def test_reading_x_needs_a_declaration():
    def scaled(x, draw):
        return x["rate"] ** 2 * lifetime(x, draw)

    with pytest.raises(simopt.InputError, match=r"direct=\['rate'\]"):
        gradient(reliability(scaled), method="score", n=10)
    assert gradient(reliability(scaled), n=10).method == "finite_difference"
    run = gradient(reliability(scaled, direct=["rate"]), method="score", n=3000)
    assert agrees(run.gradient["rate"], 0.75, 0.1)


def test_an_uncontrollable_parameter_and_a_threshold():
    problem = from_inputs(
        lambda x, draw: draw("y") > x["limit"],
        {"limit": Real(0, 5, 1)},
        inputs={"y": sens.Exponential(rate="rate")},
        uncontrollable={"rate": simopt.Uncontrollable(1.0)},
    )
    run = gradient(problem, inputs=["rate"], method="score", n=3000)
    assert agrees(run.gradient["rate"], -math.exp(-1), 0.02)
    other = what_if(problem, {"limit": 2, "rate": 0.9}, method="likelihood_ratio", n=3000)
    assert agrees(other.scenarios[0].value, math.exp(-1.8), 0.02)


def test_a_certain_outcome_has_no_score():
    problem = from_inputs(batch_mean, {"p": Real(0, 1)}, inputs={"y": sens.Bernoulli(p="p")})
    with pytest.raises(simopt.InputError, match="only one outcome"):
        gradient(problem, 0, method="score", n=10)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (sens.Exponential(rate="c"), "unknown variable 'c'"),
        (sens.Normal(std=0), "std must be above 0"),
        (sens.Bernoulli(p="a"), "p must lie"),
        (stats.norm(), "needs a distribution"),
    ],
)
def test_bad_inputs(law, message):
    with pytest.raises(simopt.InputError, match=message):
        from_inputs(batch_mean, AB, inputs={"y": law})


def queue(x, size=25):
    """The uniformized M/M/1 queue with arrival rate 1."""
    up = 1 / (1 + x["rate"])
    matrix = np.diag(np.full(size - 1, up), 1) + np.diag(np.full(size - 1, 1 - up), -1)
    matrix[0, 0], matrix[-1, -1] = 1 - up, up
    return matrix


RATE = {"rate": Real(2, 6, 5)}


def test_a_chain_up_to_a_stopping_time():
    def cost(x):
        return (1 + x["rate"] / 4) / (1 + x["rate"])

    problem = from_markov_chain(queue, RATE, cost=cost, start=3, stop=0)
    assert problem.exact({"rate": 3}) == pytest.approx(3 * 1.75 / 2)
    run = gradient(problem, 3, method="score", n=6000)
    assert agrees(run.value, 3 * 1.75 / 2, 0.05) and agrees(run.gradient["rate"], -15 / 16, 0.1)
    other = what_if(problem, {"rate": 4}, 3, method="likelihood_ratio", n=3000).scenarios[0]
    assert agrees(other.value, 2, 0.05)


def test_a_chain_over_a_horizon_with_its_hessian():
    def absorbing(x):
        return [[1 - x["p"], x["p"]], [0, 1]]

    problem = from_markov_chain(absorbing, {"p": Real(0.1, 0.9)}, cost=[1, 0], horizon=3)
    assert problem.exact({"p": 0.5}) == pytest.approx(1.75)  # 1 + q + q²
    run = gradient(problem, hessian=True, n=5000)
    assert agrees(run.gradient["p"], -2, 0.05) and agrees(run.hessian["p", "p"], 2, 0.2)


def test_a_chain_in_steady_state():
    problem = from_markov_chain(
        queue, RATE, cost=np.arange(25), steps=5, known_term=lambda x: x["rate"] / 4
    )
    assert problem.exact({"rate": 3}) == pytest.approx(1.25)
    run = gradient(problem, 3, response="cost", method="score", n=2000)
    assert agrees(run.value, 0.5, 0.03) and agrees(run.gradient["rate"], -0.25, 0.04)
    result = simopt.solve(problem, "robbins_monro", budget=2000, seed=1, confirm=0)
    assert result.x["rate"] == pytest.approx(3, abs=0.4)


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[0.5, 0.4], [0, 1]], {}, "row 0"),
        ([[1.5, -0.5], [0, 1]], {}, "row 0"),
        ([[0.5, 0.5]], {}, "square"),
        ([[0.5, 0.5], [0, 1]], {}, "never reaches its start"),
        ([[1, 0], [0, 1]], {"stop": 1}, "never reaches a stop state"),
        ([[0, 1], [1, 0]], {"start": 2}, "no state 2"),
        ([[0, 1], [1, 0]], {"cost": [1, 2, 3]}, "each of 2 states"),
    ],
)
def test_bad_chains(matrix, options, message):
    with pytest.raises(simopt.InputError, match=message):
        from_markov_chain(lambda x: matrix, RATE, **{"cost": 1} | options)


def test_a_transition_that_appears_is_refused():
    def chain(x):
        return [[1 - x["p"], x["p"]], [1, 0]]

    problem = from_markov_chain(chain, {"p": Real(0, 1)}, cost=[0, 1], horizon=5)
    with pytest.raises(simopt.InputError, match="impossible"):
        gradient(problem, 0, method="score", n=10)
