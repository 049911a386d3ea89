"""Problems of computing, signals and detection."""

import math
from functools import cache

import numpy as np
from scipy.linalg import expm
from scipy.special import ndtr, pdtr

from simopt import (
    Choice,
    DeterministicConstraint,
    Integer,
    MeanConstraint,
    ProbabilityConstraint,
    Problem,
    Real,
    Vector,
)

from ..case import Case, Measured, chance
from . import laws


def radio_relay() -> Case:
    """Four hops in decibels, at exponential prices. One rain fades all, and a neighbour listens."""
    path, rain = np.array([88, 95, 83, 91]), np.array([1.2, 2.4, 0.6, 1.7])
    tower = np.array([1, 1.6, 2.5, 1.2, 0.8])

    def cost(x):
        return (
            12 + (10 ** (x["power_dbw"] / 10)).sum() * 4 + tower @ 10 ** ((x["dish_dbi"] - 35) / 13)
        )

    def clear(x):
        return x["power_dbw"] + 41 + x["dish_dbi"][:-1] + x["dish_dbi"][1:] - path

    def leak(x):
        return x["power_dbw"][1] - 0.5 * x["dish_dbi"][1] - 72

    def simulate(x, rng):
        margins = clear(x) - rain * (2 + rng.gumbel()) - 3 * rng.standard_normal(4)
        return {"margin_db": margins.min(), "leak_dbm": rng.normal(leak(x), 3)}

    def exact(x):
        up = ndtr((clear(x) - rain * (2 + laws.GUMBEL[:, None])) / 3).prod(axis=1)
        return cost(x), [chance(laws.GUMBEL_WEIGHTS @ up), chance(ndtr((-91 - leak(x)) / 3))]

    variables = {"power_dbw": Vector(Real(-25, 10), 4), "dish_dbi": Vector(Real(20, 48), 5)}
    limits = [
        ProbabilityConstraint("margin_db", at_least=0, probability=0.98),
        ProbabilityConstraint("leak_dbm", at_most=-91, probability=0.9),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="radio_relay")
    return Case(problem, exact, {"power_dbw": [-3] * 4, "dish_dbi": [43] * 5}, searches=4)


def cloud_fleet() -> Case:
    """Reserved machines are sure. Cheap ones in three zones are taken back, often together."""
    # capacity, price, chance of being kept in a calm, a tight and a frantic market
    kinds = {
        "small": (1, 0.5, (0.97, 0.85, 0.6)),
        "medium": (2, 0.66, (0.95, 0.7, 0.35)),
        "large": (4, 1.1, (0.9, 0.55, 0.15)),
    }
    markets, zone_price, opening = (0.7, 0.22, 0.08), (1.0, 1.08, 1.2), (6, 3, 1)
    zones = ("east", "west", "north")

    def pools(x):
        return [(x[zone], n) for zone, n in zip(zones, x["spot"].tolist(), strict=True)]

    def cost(x):
        rows = zip(pools(x), zone_price, opening, strict=True)
        return (
            5
            + 2 * x["reserved"]
            + sum(n * kinds[k][1] * price + fee * (n > 0) for (k, n), price, fee in rows)
        )

    def simulate(x, rng):
        draw, demand = rng.random(), 80 * rng.lognormal(0, 0.2)
        market = (draw > 0.7) + (draw > 0.92)
        kept = sum(kinds[k][0] * rng.binomial(n, kinds[k][2][market]) for k, n in pools(x))
        return {"spare": 2 * x["reserved"] + kept - demand}

    @cache
    def masses(kind, count, market):
        size, _, kept = kinds[kind]
        spread = np.zeros(size * count + 1)
        spread[::size] = laws.binomial_masses(count, kept[market])
        return spread

    enough = ndtr(np.log(np.maximum(np.arange(800), 1e-9) / 80) / 0.2)

    def exact(x):
        served = 0.0
        for market, weight in enumerate(markets):
            a, b, c = (masses(kind, count, market) for kind, count in pools(x))
            total = np.convolve(np.convolve(a, b), c)
            served += weight * total @ enough[2 * x["reserved"] :][: len(total)]
        return cost(x), [chance(served)]

    variables = {
        "reserved": Integer(0, 120, start=80),
        "spot": Vector(Integer(0, 60, start=10), zones),
        **{zone: Choice(*kinds) for zone in zones},
    }
    limits = [
        DeterministicConstraint(
            lambda x: sum(x[zone] == "large" for zone in zones) <= 1, name="one large pool"
        ),
        ProbabilityConstraint("spare", at_least=0, probability=0.95),
    ]
    return Case(
        Problem(simulate, variables, minimize=cost, constraints=limits, name="cloud_fleet"),
        exact,
        steps=60_000,
    )


def api_latency() -> Case:
    """Five queues in a row at concave prices, in a very loose box. A cache skips the last two."""
    price = np.array([0.4, 1.5, 0.7, 4.0, 2.2])

    def missed(x):
        return 0.05 + 0.95 / (1 + x["cache_gb"] / 6) ** 0.8

    def cost(x):
        load = 30 * np.array([1, 1, 1, missed(x), missed(x)])
        return price @ (load + x["headroom"]) ** 0.7 + 0.9 * x["cache_gb"]

    def simulate(x, rng):
        stays = (rng.standard_exponential(5) / x["headroom"]).tolist()
        return {"seconds": sum(stays if rng.random() < missed(x) else stays[:3])}

    def exact(x):
        rates = x["headroom"]
        moves = np.diag(rates[:-1] * [1, 1, missed(x), 1], 1) - np.diag(rates)
        return cost(x), [chance(1 - expm(0.2 * moves)[0].sum())]

    variables = {
        "headroom": Vector(Real(0.5, 20_000, start=250), 5),
        "cache_gb": Real(0, 4096, start=4),
    }
    limits = [ProbabilityConstraint("seconds", at_most=0.2, probability=0.95)]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="api_latency")
    return Case(
        problem, exact, searches=8, regions=({"headroom": (0.5, 500), "cache_gb": (0, 300)},)
    )


def checkpoints() -> Case:
    """Saving often costs a known time, and seldom a random one. The limit is slack at the best."""
    nodes, crashes = np.array([8, 3, 12, 1.5]), np.array([1.5, 0.6, 2.5, 0.4])
    gigabytes = np.array([40, 90, 15, 60])

    def saving(x):
        return (
            nodes @ (1440 / x["interval_min"] * gigabytes) / x["gb_per_min"] + 25 * x["gb_per_min"]
        )

    def simulate(x, rng):
        lost = longest = 0.0
        for size, rate, interval in zip(
            nodes.tolist(), crashes.tolist(), x["interval_min"].tolist(), strict=True
        ):
            for _ in range(rng.poisson(rate)):
                redone = interval * rng.random()
                lost, longest = lost + size * (redone + 5), max(longest, redone)
        return {"lost": lost, "longest_min": longest}

    def exact(x):
        interval = x["interval_min"]
        long_losses = crashes @ np.maximum(1 - 120 / interval, 0)
        return saving(x) + (nodes * crashes) @ (interval / 2 + 5), [chance(math.exp(-long_losses))]

    variables = {
        "interval_min": Vector(Real(2, 600, start=20), 4),
        "gb_per_min": Real(2, 400, start=15),
    }
    limits = [ProbabilityConstraint("longest_min", at_most=120, probability=0.8)]
    problem = Problem(
        simulate,
        variables,
        minimize="lost",
        known_term=saving,
        constraints=limits,
        name="checkpoints",
    )
    return Case(problem, exact, searches=6)


def leak_loggers() -> Case:
    """Which of 14 hydrants get a listener. One must hear a leak, and two to place it."""
    spots = (np.arange(1, 55)[:, None] * [0.7549, 0.5698]) % 1 * [3, 2]
    hydrants, pipes = spots[:14], spots[14:]
    distance = np.linalg.norm(pipes[:, None] - hydrants, axis=2)
    hears = 0.97 * np.exp(-((distance / np.array([1.0, 1.4, 2.0])[:, None, None]) ** 3)).reshape(
        -1, 14
    )
    price = np.array([9, 14, 7, 12, 6, 15, 8, 11, 13, 5, 10, 16, 7, 9])

    def cost(x):
        return 10 + price @ x["fitted"]

    def simulate(x, rng):
        leak = int(rng.random() * len(hears))
        return {"heard_by": np.count_nonzero(rng.random(14) < hears[leak] * x["fitted"])}

    def exact(x):
        each = hears * x["fitted"]
        none = (1 - each).prod(axis=1)
        one = none * (each / (1 - each)).sum(axis=1)
        return cost(x), [chance(1 - none.mean()), chance(1 - (none + one).mean())]

    variables = {"fitted": Vector(Choice(False, True), 14, start=[True] * 14)}
    limits = [
        ProbabilityConstraint("heard_by", at_least=1, probability=0.95),
        ProbabilityConstraint("heard_by", at_least=2, probability=0.8),
    ]
    return Case(
        Problem(simulate, variables, minimize=cost, constraints=limits, name="leak_loggers"), exact
    )


def fraud_screen() -> Case:
    """High scores are reviewed. Missed frauds are few and skewed, and key clients dislike holds."""
    volume, review = np.array([9000, 4000, 1500, 600, 2500, 200]), np.array([1, 1, 2, 4, 1.5, 6])
    honest = np.array([-5.0, -4.2, -3.6, -4.5, -3.0, -2.6])
    crooked = honest + np.array([3.8, 3.0, 3.4, 2.8, 4.2, 3.2])
    attempts, amount = (
        np.array([1.2, 0.9, 0.4, 0.15, 1.0, 0.08]),
        np.array([60, 150, 500, 1500, 90, 2500]),
    )

    def held(x):
        return volume * ndtr((honest - x["threshold"]) / 1.1)

    def cost(x):
        return 300 + review @ held(x)

    def missed(x):
        return attempts * ndtr((x["threshold"] - crooked) / 1.2)

    def simulate(x, rng):
        loss = 0.0
        for rate, median in zip(missed(x).tolist(), amount.tolist(), strict=True):
            for _ in range(rng.poisson(rate)):
                loss += median * rng.lognormal(0, 0.7)
        return {"loss": loss, "key_clients_held": rng.poisson(held(x)[3])}

    def exact(x):
        rates = missed(x)
        loss = Measured(
            rates @ amount * math.exp(0.245), (rates @ amount**2 * math.exp(0.98)) ** 0.5
        )
        return cost(x), [loss, chance(pdtr(22, held(x)[3]))]

    variables = {"threshold": Vector(Real(-7, 3), 6)}
    limits = [
        MeanConstraint("loss", at_most=260),
        ProbabilityConstraint("key_clients_held", at_most=22, probability=0.9),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="fraud_screen")
    return Case(problem, exact, searches=8)


ALL = (radio_relay, cloud_fleet, api_latency, checkpoints, leak_loggers, fraud_screen)
