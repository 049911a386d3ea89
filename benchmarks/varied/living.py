"""Problems of medicine, water, plants and animals."""

import itertools
import math

import numpy as np
from scipy.special import bdtrc, expit, gammaln, ndtr

from simopt import (
    Choice,
    Integer,
    LinearConstraint,
    MeanConstraint,
    ProbabilityConstraint,
    Problem,
    Real,
    Vector,
)

from ..case import Case, Measured, chance, mean
from . import laws


def cold_box() -> Case:
    """A medicine must neither freeze nor warm. Colder gel helps one and harms the other."""

    def cost(x):
        return 4 + 3.2 * x["gel_kg"] + 2.5 * (1 + x["wall_mm"] / 60) ** 3 - 0.03 * x["gel_c"]

    def law(x):
        gel, chill = x["gel_kg"], x["packed_c"] - x["gel_c"]
        coldest = x["packed_c"] - 0.3 * chill * gel / (gel + 3)
        return coldest, 1.1 / x["wall_mm"] / (2 + gel * (3 - x["gel_c"] / 3))

    def simulate(x, rng):
        coldest, leak = law(x)
        hours, outside = 40 * rng.lognormal(0, 0.35), rng.normal(24, 6)
        return {
            "coldest_c": rng.normal(coldest, 0.45),
            "warmest_c": x["packed_c"] + leak * hours * (outside - 5),
        }

    def exact(x):
        coldest, leak = law(x)
        bearable = 5 + (8 - x["packed_c"]) / (leak * 40 * np.exp(0.35 * laws.NORMAL))
        cool = laws.NORMAL_WEIGHTS @ ndtr((bearable - 24) / 6)
        return cost(x), [chance(ndtr((coldest - 2) / 0.45)), chance(cool)]

    variables = {
        "packed_c": Real(2, 7.5),
        "gel_c": Real(-25, 1),
        "gel_kg": Real(0.2, 10),
        "wall_mm": Real(8, 120),
    }
    limits = [
        ProbabilityConstraint("coldest_c", at_least=2, probability=0.98),
        ProbabilityConstraint("warmest_c", at_most=8, probability=0.95),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="cold_box")
    return Case(
        problem, exact, {"packed_c": 5.2, "gel_c": -3, "gel_kg": 5, "wall_mm": 85}, searches=8
    )


def water_barriers() -> Case:
    """Five treatments stand in for each other, and each has a charge for being built at all."""
    # greatest dose, charge, price of the greatest dose, most logs removed, by-product
    steps = {
        "chlorine": (6, 4, 14, 3.2, 130),
        "ozone": (4, 30, 45, 4.5, 25),
        "uv": (120, 16, 40, 4.0, 0),
        "coagulant": (60, 9, 30, 2.0, -18),
        "membrane": (1, 42, 36, 5.5, -8),
    }

    def cost(x):
        return 6 + sum(
            fee * (x[k] > 0) + price * x[k] / top for k, (top, fee, price, *_) in steps.items()
        )

    def law(x):
        logs = [-most * math.expm1(-2 * x[k] / top) for k, (top, _, _, most, _) in steps.items()]
        formed = 32 + sum(made * x[k] / top for k, (top, *_, made) in steps.items())
        return 3000 * 10 ** -sum(logs), math.sqrt(0.8 + 0.04 * sum(r * r for r in logs)), formed

    def simulate(x, rng):
        germs, sigma, formed = law(x)
        return {
            "germs": germs * rng.lognormal(0, sigma),
            "by_product": formed * rng.lognormal(0, 0.2),
        }

    def exact(x):
        germs, sigma, formed = law(x)
        return cost(x), [laws.lognormal(germs, sigma), laws.lognormal_below(80, formed, 0.2)]

    variables = {name: Real(0, top) for name, (top, *_) in steps.items()}
    limits = [
        MeanConstraint("germs", at_most=0.1),
        ProbabilityConstraint("by_product", at_most=80, probability=0.9),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="water_barriers")
    safe = {"chlorine": 1, "ozone": 1, "uv": 50, "coagulant": 30, "membrane": 0.4}
    built = itertools.product(*([(0, 0), (1e-6, top)] for top, *_ in steps.values()))
    return Case(
        problem,
        exact,
        safe,
        searches=4,
        regions=tuple(dict(zip(steps, ends, strict=True)) for ends in built),
    )


def herd_vaccination() -> Case:
    """An infection branches from farm to farm until it dies out, or 60 farms bring a standstill."""
    farms, spread = np.array([50, 22, 80, 12, 35, 60]), np.array([2.2, 3.0, 1.1, 2.6, 1.6, 0.7])
    entries = np.array([0, 0, 0, 1, 1, 2, 3, 3, 4, 5])
    sizes = np.arange(1, 60)

    def cost(x):
        return 15 - farms @ np.log1p(-x["covered"]) + 160 * x["traced"] ** 2

    def onward(x):
        return spread * (1 - 0.92 * x["covered"]) * (1 - 0.55 * x["traced"])

    def simulate(x, rng):
        rate, total, new = onward(x)[entries[int(10 * rng.random())]], 1, 1
        while new and total < 60:
            new = rng.poisson(rate * new)
            total += new
        return {"farms": min(total, 60)}

    def exact(x):
        expected = onward(x)[entries, None] * sizes
        borel = np.exp((sizes - 1) * np.log(expected) - expected - gammaln(sizes + 1)).mean(axis=0)
        rest = 1 - borel.sum()
        return cost(x), [
            mean(borel @ sizes + 60 * rest, borel @ sizes**2 + 3600 * rest),
            chance(borel[:10].sum()),
        ]

    variables = {"covered": Vector(Real(0, 0.99, start=0.82), 6), "traced": Real(0, 1)}
    limits = [
        MeanConstraint("farms", at_most=5),
        ProbabilityConstraint("farms", at_most=10, probability=0.9),
    ]
    return Case(
        Problem(simulate, variables, minimize=cost, constraints=limits, name="herd_vaccination"),
        exact,
        searches=6,
    )


def dosing_course() -> Case:
    """Doses must put a level in a band and keep a peak down. Assays narrow the patients' spread."""
    clearance = 0.06 * np.exp(0.15 * laws.NORMAL)

    def cost(x):
        return 40 + 0.06 * x["dose_mg"].sum() + 30 * x["assays"]

    def levels(x, rate):
        kept = np.exp(-12 * rate)
        first, second, third, fourth = x["dose_mg"] / 50
        peak = first * kept + second
        return first * kept, peak, ((peak * kept + third) * kept + fourth) * kept

    def scatter(x):
        return 0.05 + 0.3 / (1 + x["assays"])

    def simulate(x, rng):
        early, peak, late = levels(x, 0.06 * rng.lognormal(0, 0.15))
        patient = rng.lognormal(0, scatter(x))
        return {"early": early * patient, "peak": peak * patient, "late": late * patient}

    def exact(x):
        early, peak, late = levels(x, clearance)

        def below(limit, level):
            return laws.NORMAL_WEIGHTS @ ndtr(np.log(limit / level) / scatter(x))

        band = below(20, late) - below(10, late)
        return cost(x), [chance(1 - below(9, early)), chance(below(32, peak)), chance(band)]

    variables = {"dose_mg": Vector(Real(50, 3000, start=1000), 4), "assays": Real(0, 16, start=1)}
    limits = [
        ProbabilityConstraint("early", at_least=9, probability=0.8),
        ProbabilityConstraint("peak", at_most=32, probability=0.97),
        ProbabilityConstraint("late", at_least=10, at_most=20, probability=0.88),
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="dosing_course")
    return Case(problem, exact, {"dose_mg": [1200, 650, 750, 750], "assays": 12}, searches=10)


def tree_nursery() -> Case:
    """Five orders, each its own limit, from binomial seedlings that share a bed and a season."""
    species = ("oak", "birch", "pine", "rowan", "yew")
    orders, promised = np.array([120, 400, 250, 40, 15]), (0.95, 0.8, 0.9, 0.9, 0.97)
    seed_price, liked = np.array([0.9, 0.15, 0.3, 0.8, 4.0]), np.array([18, 22, 24, 16, 14])
    # price of a cell, and each species' log-odds of coming up
    soils = {
        "loam": (0.05, np.array([0.9, -0.9, 0.3, -0.2, -0.6])),
        "peat": (0.16, np.array([0.7, 0.5, 1.5, 0.0, -0.7])),
        "coir": (0.24, np.array([1.7, 0.0, 0.9, 0.9, 0.4])),
    }
    seasons = np.array([-0.45, -0.15, 0, 0.15, 0.3])

    def cost(x):
        return (seed_price + soils[x["soil"]][0]) @ x["sown"] + 1.5 * (x["bed_c"] - 10) ** 2

    def odds(x):
        return soils[x["soil"]][1] - ((x["bed_c"] - liked) / 8) ** 2

    def simulate(x, rng):
        rates = expit(odds(x) + seasons[int(5 * rng.random())]).tolist()
        return dict(zip(species, map(rng.binomial, x["sown"].tolist(), rates), strict=True))

    def exact(x):
        filled = bdtrc(
            np.minimum(orders - 1, x["sown"]), x["sown"], expit(odds(x) + seasons[:, None])
        )
        return cost(x), [chance(p) for p in filled.mean(axis=0)]

    variables = {
        "sown": Vector(Integer(10, 5000, step=10), species, start=[240, 800, 500, 80, 30]),
        "bed_c": Integer(10, 30),
        "soil": Choice(*soils),
    }
    limits = [
        ProbabilityConstraint(name, at_least=int(order), probability=p)
        for name, order, p in zip(species, orders, promised, strict=True)
    ]
    problem = Problem(simulate, variables, minimize=cost, constraints=limits, name="tree_nursery")
    return Case(
        problem,
        exact,
        {"sown": [400, 2000, 1200, 200, 150], "bed_c": 19, "soil": "coir"},
        steps=100_000,
    )


def ranger_patrols() -> Case:
    """A fixed 800 hours are spread over eight zones. Far zones cost more, and hold the rhinos."""
    price = np.array([1, 1.5, 2.5, 4, 6, 9, 14, 20])
    snares, reach = np.array([2, 5, 3, 8, 2, 7, 4, 1.5]), np.array([60, 50, 80, 40, 70, 35, 45, 60])
    raids = np.array([0, 0, 0, 0.05, 0.3, 0, 0.25, 0.04])

    def cost(x):
        return price @ (x["hours"] * (1 + x["hours"] / 300))

    def simulate(x, rng):
        left, pressure = np.exp(-x["hours"] / reach), rng.gamma(4, 0.25)
        return {
            "snared": rng.poisson(pressure * (snares @ left)),
            "rhinos": rng.poisson(pressure * (raids @ left)),
        }

    def exact(x):
        left = np.exp(-x["hours"] / reach)
        snared = snares @ left
        return cost(x), [
            Measured(snared, (snared + snared**2 / 4) ** 0.5),
            chance((1 + raids @ left / 4) ** -4),
        ]

    variables = {"hours": Vector(Real(0, 400, start=100), 8)}
    limits = [
        LinearConstraint({"hours": 1}, equal_to=800),
        MeanConstraint("snared", at_most=11),
        ProbabilityConstraint("rhinos", at_most=0, probability=0.8),
    ]
    return Case(
        Problem(simulate, variables, minimize=cost, constraints=limits, name="ranger_patrols"),
        exact,
        searches=4,
    )


ALL = (cold_box, water_barriers, herd_vaccination, dosing_course, tree_nursery, ranger_patrols)
