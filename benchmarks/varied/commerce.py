"""Problems of selling, buying and running a business."""

import math
from functools import cache

import numpy as np
from scipy.special import gammainc, gammaincc, ndtr, ndtri

from simopt import (
    Choice,
    DeterministicConstraint,
    Integer,
    MeanConstraint,
    Permutation,
    ProbabilityConstraint,
    Problem,
    Ratio,
    Real,
    TailMean,
    Vector,
)

from ..case import Case, Measured, chance, mean
from . import laws


def overbooking() -> Case:
    """More tickets leave fewer seats empty. The share of passengers turned away is limited."""
    seats, shows = (180, 120, 72, 220, 50, 150), (0.9, 0.84, 0.93, 0.88, 0.8, 0.95)
    fares = (110, 190, 260, 80, 150, 320)

    def simulate(x, rng):
        unsold = bumped = came = 0
        for cabin, rate, fare, extra in zip(seats, shows, fares, x["extra"].tolist(), strict=True):
            here = rng.binomial(cabin + extra, rate)
            unsold += fare * max(cabin - here, 0)
            bumped += max(here - cabin, 0)
            came += here
        return {"unsold": unsold, "bumped": bumped, "came": came}

    @cache
    def flight(i, extra):
        masses = laws.binomial_masses(seats[i] + extra, shows[i])
        here = np.arange(len(masses))
        over = np.maximum(here - seats[i], 0)
        (over_var, both), (_, here_var) = np.cov(over, here, aweights=masses, ddof=0)
        unsold = fares[i] * masses @ np.maximum(seats[i] - here, 0)
        return np.array([unsold, masses @ over, masses @ here, over_var, both, here_var])

    def exact(x):
        unsold, over, here, over_var, both, here_var = sum(
            map(flight, range(6), x["extra"].tolist())
        )
        share = over / here
        return unsold, [
            Measured(share, (over_var - 2 * share * both + share**2 * here_var) ** 0.5 / here)
        ]

    variables = {"extra": Vector(Integer(0, 60, start=0), 6)}
    limits = [MeanConstraint(Ratio("bumped", "came"), at_most=0.001)]
    return Case(
        Problem(simulate, variables, minimize="unsold", constraints=limits, name="overbooking"),
        exact,
        steps=40_000,
    )


def bakery() -> Case:
    """Waste and lost sales are simulated. The share of demand served only just binds."""
    usual, shape = np.array([300, 120, 80, 45, 200, 25, 60]), np.array([25, 12, 8, 5, 16, 3, 6])
    waste, margin = (
        np.array([0.3, 0.9, 1.2, 2.5, 0.4, 5, 1]),
        np.array([0.5, 1.6, 1, 3, 1.1, 4, 2.5]),
    )
    scales = np.array([0.75, 0.95, 1, 1.05, 1.25])[:, None] * usual / shape

    def simulate(x, rng):
        demand = rng.standard_gamma(shape) * scales[int(5 * rng.random())]
        sold = np.minimum(demand, x["baked"])
        return {
            "regret": waste @ (x["baked"] - sold) + margin @ (demand - sold),
            "sold": sold.sum(),
            "asked": demand.sum(),
        }

    def exact(x):
        baked, first, second = x["baked"], shape * scales, shape * (shape + 1) * scales**2
        out, out_first, out_second = (gammaincc(shape + k, baked / scales) for k in range(3))
        sold = first * (1 - out_first) + baked * out
        sold_squared = second * (1 - out_second) + baked**2 * out
        product = second * (1 - out_second) + baked * first * out_first
        share = sold.sum() / first.sum()
        gap = sold - share * first
        within = sold_squared - 2 * share * product + share**2 * second - gap**2
        deviation = (within.sum(axis=1) + gap.sum(axis=1) ** 2).mean() ** 0.5 / usual.sum()
        return ((baked - sold) @ waste + (first - sold) @ margin).mean(), [
            Measured(share, deviation)
        ]

    variables = {"baked": Vector(Real(0, 800), 7, start=(2 * usual).tolist())}
    limits = [MeanConstraint(Ratio("sold", "asked"), at_least=0.91)]
    return Case(
        Problem(simulate, variables, minimize="regret", constraints=limits, name="bakery"),
        exact,
        searches=3,
    )


def timber_bids() -> Case:
    """Sealed bids must win enough wood. Only lots that are won are paid for, in a shared market."""
    loads, going = np.array([5, 3, 8, 2, 6, 4, 7, 3]), np.array([52, 44, 60, 40, 75, 48, 66, 85])
    rivalry = np.array([0.12, 0.2, 0.1, 0.25, 0.15, 0.18, 0.08, 0.2])
    markets = np.array([-0.15, -0.05, 0, 0.05, 0.2])

    def simulate(x, rng):
        rival = going * np.exp(markets[int(5 * rng.random())] + rivalry * rng.standard_normal(8))
        won = loads * (x["bid"] > rival)
        return {"paid": won @ x["bid"], "loads": won.sum()}

    def exact(x):
        wins = ndtr((np.log(x["bid"] / going) - markets[:, None]) / rivalry)
        short = np.zeros((5, 16))
        short[:, 0] = 1
        for size, win in zip(loads, wins.T[:, :, None], strict=True):
            gained = win * short[:, :-size]
            short *= 1 - win
            short[:, size:] += gained
        return wins.mean(axis=0) @ (loads * x["bid"]), [chance(1 - short.sum() / 5)]

    variables = {"bid": Vector(Real(20, 140), 8)}
    limits = [ProbabilityConstraint("loads", at_least=16, probability=0.9)]
    return Case(
        Problem(simulate, variables, minimize="paid", constraints=limits, name="timber_bids"),
        exact,
        searches=60,
    )


def courier_round() -> Case:
    """The order of seven calls, a vehicle and a head start. The shortest round misses deadlines."""
    places = np.array([[2, 9], [8, 11], [12, 3], [-6, 7], [-9, -3], [3, -8], [10, -6], [0, 0]])
    km = np.linalg.norm(places[:, None] - places, axis=2)
    # price and minutes for a kilometre
    vehicles = {"van": (1.0, 2.4), "car": (1.25, 2.0), "motorbike": (1.9, 1.5)}
    due = {1: 70, 4: 130, 6: 170}

    def legs(x):
        return km[[7, *x["order"][:-1]], x["order"]]

    def cost(x):
        return (
            vehicles[x["vehicle"]][0] * (legs(x).sum() + km[x["order"][-1], 7])
            + 1.2 * x["early_min"]
        )

    def shapes(x):
        return (legs(x) * vehicles[x["vehicle"]][1] + 4) / 3

    def simulate(x, rng):
        clock = 3 * rng.standard_gamma(shapes(x)).cumsum() - x["early_min"]
        reached = dict(zip(x["order"].tolist(), clock.tolist(), strict=True))
        return {f"at_{call}": reached[call] for call in due}

    def exact(x):
        total = dict(zip(x["order"].tolist(), shapes(x).cumsum(), strict=True))
        return cost(x), [
            chance(gammainc(total[call], (by + x["early_min"]) / 3)) for call, by in due.items()
        ]

    def collected_first(x):
        order = list(x["order"])
        return order.index(3) < order.index(2)

    variables = {
        "order": Permutation(7, start=[0, 1, 3, 2, 4, 5, 6]),
        "vehicle": Choice(*vehicles),
        "early_min": Integer(0, 60, start=0, step=15),
    }
    limits = [
        DeterministicConstraint(collected_first, name="collect at 3 for 2"),
        *(
            ProbabilityConstraint(f"at_{call}", at_most=by, probability=0.9)
            for call, by in due.items()
        ),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="courier_round")
    return Case(
        problem, exact, {"order": [1, 4, 6, 0, 3, 2, 5], "vehicle": "motorbike", "early_min": 30}
    )


def household_survey() -> Case:
    """Visits in 11 strata cut variance, and a gift cuts bias. The start is far too dear."""
    share = np.array([22, 17, 14, 11, 9, 8, 6, 5, 4, 3, 1]) / 100
    spread, price = (
        np.array([50, 45, 30, 48, 20, 40, 50, 35, 25, 49, 44]),
        np.array([8, 10, 9, 14, 7, 20, 35, 12, 16, 60, 90]),
    )
    rural = share * (price >= 20) / share[price >= 20].sum()

    def answering(x):
        return 0.85 - 0.5 * math.exp(-x["gift"] / 12)

    def cost(x):
        return 20_000 + (price + x["gift"] * answering(x)) @ x["visits"]

    def law(x):
        return 1.6 * (1 - answering(x)), spread / np.sqrt(x["visits"] * answering(x))

    def simulate(x, rng):
        bias, errors = law(x)
        missed = bias + errors * rng.standard_normal(11)
        return {"error": share @ missed, "rural_squared": (rural @ missed) ** 2}

    def exact(x):
        bias, errors = law(x)
        variance = rural**2 @ errors**2
        squared = Measured(bias**2 + variance, (2 * variance**2 + 4 * bias**2 * variance) ** 0.5)
        return cost(x), [laws.normal_between(-2, 2, bias, np.linalg.norm(share * errors)), squared]

    variables = {"visits": Vector(Real(10, 6000), 11), "gift": Real(0, 60)}
    limits = [
        ProbabilityConstraint("error", at_least=-2, at_most=2, probability=0.95),
        MeanConstraint("rural_squared", at_most=5),
    ]
    problem = Problem(
        simulate, variables, minimize=cost, constraints=limits, name="household_survey"
    )
    return Case(problem, exact, {"visits": [700] * 11, "gift": 20}, searches=5)


def heat_retrofit() -> Case:
    """Shares of 15 measures, most best at none or all. Sealing saves heat, and needs fans."""
    price = np.array([12, 60, 35, 90, 8, 25, 140, 18, 45, 6, 70, 30, 15, 110, 22])
    saved = np.array([14, 22, 9, 16, 11, 15, 18, 3, 20, 7, 8, 5, 10, 25, 4]) / 300
    sealed = np.array([0, 0, 0, 3, 9, 0, 2, 0, 0, 6, 0, 0, 4, 0, 0])
    sigma, edge = 0.2, ndtri(0.9)

    def cost(x):
        return 25 + price @ x["done"] + 14 * x["fans"]

    def law(x):
        return 400 * (1 - saved @ x["done"] + 0.01 * x["fans"]), 58 + sealed @ x["done"] / (
            1 + x["fans"]
        )

    def simulate(x, rng):
        heat, damp = law(x)
        winter = rng.standard_normal()
        return {
            "mwh": heat * math.exp(sigma * winter),
            "humidity": rng.normal(damp + 3 * winter, 4),
        }

    def exact(x):
        heat, damp = law(x)
        at = math.exp(sigma * edge)
        first, second = (math.exp((k * sigma) ** 2 / 2) * ndtr(k * sigma - edge) for k in (1, 2))
        excess = mean(first - 0.1 * at, second - 2 * at * first + 0.1 * at**2)
        return cost(x), [
            Measured(10 * heat * first, 10 * heat * excess.deviation),
            chance(ndtr((72 - damp) / 5)),
        ]

    variables = {"done": Vector(Real(0, 1, start=0), 15), "fans": Real(0, 6, start=0)}
    limits = [
        MeanConstraint(TailMean("mwh", 0.9), at_most=430),
        ProbabilityConstraint("humidity", at_most=72, probability=0.85),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="heat_retrofit")
    return Case(problem, exact, {"done": [0.7] * 15, "fans": 3}, searches=4)


ALL = (overbooking, bakery, timber_bids, courier_round, household_survey, heat_retrofit)
