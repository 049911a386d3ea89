"""Held-out problems of engineering design."""

import math

import numpy as np
from scipy.special import ndtr

from simopt import Choice, Integer, MeanConstraint, ProbabilityConstraint, Problem, Real, Vector

from ..case import Case, chance, mean

REACH_LENGTH = np.array([4.0, 1.5, 6.0, 2.5, 3.0])
REACH_CREST = np.array([0.3, 0.7, 0.1, 0.5, -0.1])
REACH_GAIN = np.array([1.0, 1.25, 0.8, 1.1, 0.9])
REACH_ASSETS = np.array([20.0, 260.0, 8.0, 90.0, 15.0])
BYPASS_RELIEF = np.array([0.0, 0.1, 0.4, 0.55, 0.45])
FLOOD_SCALE, WAVES = 0.42, 0.15


def freeboard(x):
    return REACH_CREST + x["heighten"] + 0.3 * x["basin"] + BYPASS_RELIEF * x["bypass"]


def dike_cost(x):
    earthworks = REACH_LENGTH @ (1.2 * x["heighten"] + 0.9 * x["heighten"] ** 2)
    return earthworks + 21.0 * x["basin"] + 12.0 * x["bypass"]


def river_dikes(x, rng):
    """Heighten five reaches of a dike, with or without a storage basin and a bypass channel.
    One flood strikes them all, so the lowest reach decides whether the district stays dry."""
    level = REACH_GAIN * rng.gumbel(0, FLOOD_SCALE) + rng.normal(0, WAVES, 5)
    over = level - freeboard(x)
    return {"overtopping": over.max(), "damage": REACH_ASSETS @ np.maximum(over, 0)}


def river_dikes_exact(x):
    flood, step = np.linspace(-4, 26, 301, retstep=True)
    weight = step * np.exp(-flood - np.exp(-flood))
    z = (np.outer(FLOOD_SCALE * flood, REACH_GAIN) - freeboard(x)) / WAVES
    wet, density = ndtr(z), np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    first = WAVES * REACH_ASSETS * (z * wet + density)
    second = (WAVES * REACH_ASSETS) ** 2 * ((z**2 + 1) * wet + z * density)
    square = first.sum(axis=1) ** 2 + (second - first**2).sum(axis=1)
    damage = mean(weight @ first.sum(axis=1), weight @ square)
    return dike_cost(x), [chance(weight @ (1 - wet).prod(axis=1)), damage]


# Price, speed of the wanted reaction, speed of the decay, and the best pH.
SOLVENTS = {
    "toluene": (150, 0.8, 0.9, 7.0),
    "ethanol": (70, 0.9, 1.7, 6.2),
    "acetonitrile": (330, 1.5, 0.9, 7.6),
    "acetate": (110, 0.75, 0.55, 8.0),
}
# How errors in temperature, catalyst and moisture move the logarithms of the two rates.
RATE_NOISE = np.array([[0.1, 0.2, 0.0], [0.18, 0.0, 0.45]])
UNREACTED = 0.04
_nodes, _weights = np.polynomial.hermite_e.hermegauss(24)
_grid = np.array(np.meshgrid(_nodes, _nodes)).reshape(2, -1)
RATE_NODES = np.linalg.cholesky(RATE_NOISE @ RATE_NOISE.T) @ _grid
RATE_WEIGHTS = np.outer(_weights, _weights).ravel() / (2 * math.pi)


def reaction_extents(x):
    _, speed, decay, best = SOLVENTS[x["solvent"]]
    heat = x["temperature"] - 80
    forward = speed * x["catalyst"] ** 0.6 * math.exp(heat / 24) / (1 + (x["pH"] - best) ** 2 / 3)
    onward = 0.009 * decay * math.exp(heat / 14) * (1 + (x["pH"] - 6) ** 2 / 5)
    return x["hours"] * forward, x["hours"] * onward


def batch(x, errors):
    forward, onward = reaction_extents(x)
    forward, onward = forward * np.exp(errors[0]), onward * np.exp(errors[1])
    left = np.exp(-forward)
    product = forward * (np.exp(-onward) - left) / (forward - onward)
    running = x["hours"] * (40 + 0.5 * x["temperature"]) + 210 * x["catalyst"]
    cost = SOLVENTS[x["solvent"]][0] + running + 1500 * (1 - product)
    return {"cost": cost, "unreacted": left, "impurity": 1 - left - product}


def batch_reactor(x, rng):
    """Choose a batch's recipe, where the product decays if it is cooked too hard.
    The pH costs nothing, and its best value depends on the solvent. The start is infeasible."""
    return batch(x, RATE_NOISE @ rng.standard_normal(3))


def batch_reactor_exact(x):
    out = batch(x, RATE_NODES)
    lead = math.log(reaction_extents(x)[0] / -math.log(UNREACTED))
    impurity = mean(RATE_WEIGHTS @ out["impurity"], RATE_WEIGHTS @ out["impurity"] ** 2)
    done = chance(ndtr(lead / np.linalg.norm(RATE_NOISE[0])))
    return RATE_WEIGHTS @ out["cost"], [done, impurity]


# Cost of setting up, cost of a reading, error of a reading, and error of a calibration.
GAUGES = {
    "caliper": (10, 0.4, 1.3, 0.13),
    "optical": (95, 0.25, 0.7, 0.05),
    "probe": (60, 2.2, 0.2, 0.03),
}
BAD_SHIFT, BAD_SPREAD = 0.7, 1.25


def inspection_cost(x):
    setup, reading, _, _ = GAUGES[x["gauge"]]
    return setup + x["parts"] * (3.0 + reading * x["readings"])


def lot_inspection(x, rng):
    """Plan an acceptance test that passes good lots and stops bad ones. The cutoff costs nothing,
    and the range in which it meets both limits closes as the sample shrinks."""
    _, _, error, drift = GAUGES[x["gauge"]]
    found = {}
    for lot, centre, spread in (("good", 0.0, 1.0), ("bad", BAD_SHIFT, BAD_SPREAD)):
        parts = rng.normal(centre, spread, x["parts"]).sum() / x["parts"]
        count = x["parts"] * x["readings"]
        found[lot] = parts + rng.normal(0, error, count).sum() / count + rng.normal(0, drift)
    return {lot: value - x["cutoff"] for lot, value in found.items()}


def lot_inspection_exact(x):
    _, _, error, drift = GAUGES[x["gauge"]]
    good, bad = (
        math.sqrt((spread**2 + error**2 / x["readings"]) / x["parts"] + drift**2)
        for spread in (1.0, BAD_SPREAD)
    )
    passed, stopped = ndtr(x["cutoff"] / good), ndtr((BAD_SHIFT - x["cutoff"]) / bad)
    return inspection_cost(x), [chance(passed), chance(stopped)]


# A price by gas flow, the shares of dust and sulphur let through, and the chance of a trip.
FILTERS = {
    "none": (0.0, 1.0, 1.0, 0.0),
    "scrubber": (5.0, 0.55, 0.08, 0.03),
    "baghouse": (3.0, 0.04, 0.95, 0.02),
    "combined": (9.0, 0.03, 0.06, 0.03),
    "sorbent": (2.0, 1.0, 0.5, 0.01),
}
STACKS = ("kiln", "boiler", "roaster", "dryer", "furnace", "mill")
GAS_FLOW = np.array([9.0, 7.0, 5.0, 3.0, 6.0, 2.5])
EMITTED = np.array([[30.0, 12, 8, 16, 22, 14], [14, 34, 40, 2, 12, 0.5]])
WINDS = np.array([0.45, 0.3, 0.25])
# The share of each stack's plume that reaches the village and the school, by wind.
PLUMES = np.array(
    [
        [[0.9, 0.6, 0.3, 0.8, 0.2, 0.4], [0.1, 0.1, 0.2, 0.1, 0.3, 0.1]],
        [[0.1, 0.2, 0.1, 0.2, 0.1, 0.1], [0.3, 0.5, 1.0, 0.3, 1.1, 0.9]],
        [[0.2, 0.3, 0.3, 0.1, 0.1, 0.0], [0.1, 0.2, 0.1, 0.0, 0.2, 0.3]],
    ]
)
EXPOSURES = {"village_dust": 11.0, "school_dust": 9.0, "village_so2": 12.0, "school_so2": 10.0}
STAGNATION = 0.6


def filters(x):
    table = np.array([FILTERS[x[stack]] for stack in STACKS]).T
    return table[1:3], table[3]


def filter_cost(x):
    return sum(FILTERS[x[s]][0] * flow**0.7 for s, flow in zip(STACKS, GAS_FLOW, strict=True))


def smelter_air(x, rng):
    """Fit each of six stacks with one of five treatments, to limit two pollutants at two places.
    The day's wind and stagnation are common to all, and a filter that trips lets all through."""
    through, trips = filters(x)
    plume = PLUMES[WINDS.cumsum().searchsorted(rng.random())]
    released = EMITTED * np.where(rng.random(6) < trips, 1.0, through)
    air = rng.lognormal(-(STAGNATION**2) / 2, STAGNATION) * released @ plume.T
    return dict(zip(EXPOSURES, air.ravel(), strict=True))


def smelter_air_exact(x):
    through, trips = filters(x)
    released = EMITTED * (trips + (1 - trips) * through)
    variance = (EMITTED * (1 - through)) ** 2 * trips * (1 - trips)
    plumes = PLUMES.transpose(0, 2, 1)
    first = (released @ plumes).reshape(3, 4)
    second = (first**2 + (variance @ plumes**2).reshape(3, 4)) * math.exp(STAGNATION**2)
    return filter_cost(x), list(map(mean, WINDS @ first, WINDS @ second))


CASES = [
    Case(
        Problem(
            river_dikes,
            {
                "heighten": Vector(Real(0, 3), 5, start=[1.8] * 5),
                "basin": Choice(False, True, start=False),
                "bypass": Choice(False, True, start=False),
            },
            minimize=dike_cost,
            constraints=[
                ProbabilityConstraint("overtopping", at_most=0, probability=0.9),
                MeanConstraint("damage", at_most=4.0),
            ],
            name="river_dikes",
        ),
        river_dikes_exact,
    ),
    Case(
        Problem(
            batch_reactor,
            {
                "temperature": Real(50, 120, start=85),
                "hours": Real(1, 14, start=6),
                "catalyst": Real(0.2, 6, start=1.5, log=True),
                "pH": Real(4, 10, start=7),
                "solvent": Choice(*SOLVENTS, start="ethanol"),
            },
            minimize="cost",
            constraints=[
                ProbabilityConstraint("unreacted", at_most=UNREACTED, probability=0.9),
                MeanConstraint("impurity", at_most=0.025),
            ],
            name="batch_reactor",
        ),
        batch_reactor_exact,
        safe={"temperature": 65, "hours": 5, "catalyst": 5, "pH": 7, "solvent": "toluene"},
        searches=6,
    ),
    Case(
        Problem(
            lot_inspection,
            {
                "parts": Integer(5, 120, start=80),
                "readings": Integer(1, 4, start=1),
                "gauge": Choice(*GAUGES, start="probe"),
                "cutoff": Real(0, 1, start=0.35),
            },
            minimize=inspection_cost,
            constraints=[
                ProbabilityConstraint("good", at_most=0, probability=0.95),
                ProbabilityConstraint("bad", at_least=0, probability=0.9),
            ],
            name="lot_inspection",
        ),
        lot_inspection_exact,
        searches=1,
    ),
    Case(
        Problem(
            smelter_air,
            {stack: Choice(*FILTERS, start="combined") for stack in STACKS},
            minimize=filter_cost,
            constraints=[MeanConstraint(name, at_most=most) for name, most in EXPOSURES.items()],
            name="smelter_air",
        ),
        smelter_air_exact,
    ),
]
