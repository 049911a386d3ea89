"""Held-out problems of what to buy, and from whom."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from simopt import (
    Choice,
    Integer,
    LinearConstraint,
    MeanConstraint,
    ProbabilityConstraint,
    Problem,
    Ratio,
    Real,
    Vector,
)

from ..case import Case, Measured, chance, mean

GRAINS = ("maize", "wheat", "barley", "soy", "rapeseed", "sunflower", "distillers", "fishmeal")
FEED_PRICE = np.array([205.0, 230, 190, 470, 290, 235, 200, 1300])
# Protein, fibre and energy.
NUTRIENTS = np.array(
    [
        [8.3, 11.5, 10.5, 46, 34, 29, 26, 64],
        [2.3, 2.6, 4.8, 4, 12, 23, 8, 0],
        [13.9, 13, 11.8, 10, 8, 6.5, 10.2, 13],
    ]
)
NUTRIENT_SPREAD = NUTRIENTS * [0.08, 0.1, 0.1, 0.03, 0.07, 0.11, 0.14, 0.04]
TOXIN, TOXIN_SPREAD = np.array([8.0, 2, 2.5, 1.5, 1.5, 4, 20, 0.3]), 0.9
PROTEIN, FIBRE = 20.0, 6.5


def feed_cost(x):
    return FEED_PRICE @ x["shares"]


def feed_mill(x, rng):
    """Blend eight ingredients of uncertain make-up into a feed that keeps to its label.
    The shares sum to 1, and the cheap ingredients vary most and carry a skewed toxin."""
    protein, fibre, energy = rng.normal(NUTRIENTS, NUTRIENT_SPREAD) @ x["shares"]
    toxin = TOXIN * rng.lognormal(-(TOXIN_SPREAD**2) / 2, TOXIN_SPREAD, 8) @ x["shares"]
    return {"protein": protein, "fibre": fibre, "energy": energy, "toxin": toxin}


def feed_mill_exact(x):
    centre = NUTRIENTS @ x["shares"]
    spread = np.linalg.norm(NUTRIENT_SPREAD * x["shares"], axis=1) + 1e-12
    toxin = TOXIN * x["shares"]
    return feed_cost(x), [
        chance(ndtr((centre[0] - PROTEIN) / spread[0])),
        chance(ndtr((FIBRE - centre[1]) / spread[1])),
        Measured(centre[2], spread[2]),
        Measured(toxin.sum(), math.sqrt(toxin @ toxin * math.expm1(TOXIN_SPREAD**2))),
    ]


SUPPLIER_REGION = np.array([0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 3])
SUPPLIER_UNITS = np.array([18, 26, 12, 42, 35, 28, 20, 30, 22, 15, 38, 24, 10])
SUPPLIER_FEE = np.array([41.0, 57, 30, 44, 39, 30, 24, 47, 33, 26, 55, 38, 19])
SUPPLIER_FAILS = np.array([2, 3, 2, 8, 6, 10, 7, 5, 9, 4, 12, 5, 6]) / 100
REGION_FAILS = np.array([0.01, 0.13, 0.05, 0.07])
DEMAND, DEMAND_SPREAD = 100.0, 12.0
_supply = np.arange(SUPPLIER_UNITS.sum() + 1)
_z = (DEMAND - _supply) / DEMAND_SPREAD
_density = np.exp(-(_z**2) / 2) / math.sqrt(2 * math.pi)
# For each supply: the chance of no shortfall, and the shortfall's first two moments.
SHORTFALL = np.array(
    [
        ndtr(-_z),
        DEMAND_SPREAD * (_z * ndtr(_z) + _density),
        DEMAND_SPREAD**2 * ((_z**2 + 1) * ndtr(_z) + _z * _density),
    ]
)


def panel_cost(x):
    return SUPPLIER_FEE @ x["signed"]


def supplier_panel(x, rng):
    """Sign at most nine of thirteen suppliers, with at least one at home, to cover a demand.
    A region's suppliers can all fail together, and the cheapest share the riskiest region."""
    working = (rng.random(4) > REGION_FAILS)[SUPPLIER_REGION] & (rng.random(13) > SUPPLIER_FAILS)
    supply = SUPPLIER_UNITS @ (working * x["signed"])
    return {"shortfall": max(rng.normal(DEMAND, DEMAND_SPREAD) - supply, 0.0)}


def supplier_panel_exact(x):
    supply = 1.0 * (_supply == 0)
    for region, fails in enumerate(REGION_FAILS):
        added = supply
        for i in np.flatnonzero(x["signed"] * (region == SUPPLIER_REGION)):
            delivered = np.roll(added, SUPPLIER_UNITS[i])
            added = SUPPLIER_FAILS[i] * added + (1 - SUPPLIER_FAILS[i]) * delivered
        supply = fails * supply + (1 - fails) * added
    covered, first, second = SHORTFALL @ supply
    return panel_cost(x), [chance(covered), mean(first, second)]


COUNTRY_FEE = np.array([60.0, 190, 110, 260, 90])
SITE_FEE = np.array([62.0, 30, 44, 24, 38])
SITE_PATIENTS = np.array([11.0, 15, 13, 19, 8])
APPROVAL_LATE = np.array([0.05, 0.3, 0.1, 0.4, 0.1])
SITE_SHAPE, LATE_SHARE, PATIENTS = 2.0, 0.45, 260
# Roots of unity, many more than the patients that any design is likely to enrol.
ROOTS = np.exp(-2j * np.pi * np.arange(1025) / 2048)
ENOUGH = np.fft.rfft(np.arange(2048) >= PATIENTS).conj() * np.r_[1, [2] * 1023, 1] / 2048


def trial_cost(x):
    return COUNTRY_FEE @ (x["sites"] > 0) + SITE_FEE @ x["sites"]


def trial_sites(x, rng):
    """Open a clinical trial's sites in five countries, to enrol enough, and enough of them at home.
    A country's first site brings a fixed fee, and a late approval slows all of its sites."""
    open_for = np.where(rng.random(5) < APPROVAL_LATE, LATE_SHARE, 1.0)
    appeal = rng.standard_gamma(SITE_SHAPE * x["sites"]) / SITE_SHAPE
    enrolled = rng.poisson(SITE_PATIENTS * open_for * appeal)
    return {"enrolled": enrolled.sum(), "home": enrolled[0]}


@cache
def enrolment(country, sites):
    """The generating function at the roots, the mean and the variance of a country's patients."""
    odds = np.array([1 - APPROVAL_LATE[country], APPROVAL_LATE[country]])
    scale = SITE_PATIENTS[country] * np.array([1, LATE_SHARE]) / SITE_SHAPE
    shape = SITE_SHAPE * sites
    centre = shape * scale
    variance = odds @ (centre * (1 + scale) + centre**2) - (odds @ centre) ** 2
    return odds @ (1 + np.outer(scale, 1 - ROOTS)) ** -shape, odds @ centre, variance


def trial_sites_exact(x):
    functions, means, variances = zip(*map(enrolment, range(5), x["sites"].tolist()), strict=True)
    total = max(sum(means), 1e-12)
    share = means[0] / total
    deviation = math.sqrt((1 - share) ** 2 * variances[0] + share**2 * sum(variances[1:])) / total
    enough = (ENOUGH @ math.prod(functions)).real
    return trial_cost(x), [chance(enough), Measured(share, deviation)]


AUDIENCES = {"students": 12, "parents": 15, "commuters": 13, "retired": 11, "rural": 9, "trade": 8}
CHANNEL_REACH = np.array(
    [
        [2.0, 1, 0, 9, 8, 3, 1, 0, 4, 6, 0, 2, 1, 5],
        [9, 3, 2, 4, 1, 2, 5, 1, 5, 2, 3, 6, 0, 3],
        [4, 8, 2, 2, 1, 9, 0, 2, 3, 5, 0, 1, 2, 1],
        [10, 3, 7, 1, 0, 1, 5, 0, 1, 0, 5, 2, 0, 1],
        [6, 5, 4, 1, 1, 0, 5, 2, 1, 1, 6, 1, 1, 0],
        [1, 3, 2, 1, 0, 2, 1, 7, 4, 3, 0, 1, 6, 0],
    ]
)
HALF_EFFECT = np.array([42.0, 22, 18, 17, 11, 20, 16, 12, 19, 15, 13, 14, 9, 12])
CHANNEL_SPREAD = np.array([25, 30, 20, 60, 80, 25, 30, 35, 30, 50, 40, 45, 40, 70]) / 100
MOOD = 0.2


def media_cost(x):
    return x["spend"].sum()


def usual_reach(x):
    return CHANNEL_REACH * (x["spend"] ** 2 / (x["spend"] ** 2 + HALF_EFFECT**2))


def media_plan(x, rng):
    """Spend on fourteen channels, so that a health campaign reaches each of six audiences.
    A little on a channel does next to nothing and much saturates it, so good plans drop several."""
    luck = rng.lognormal(-(CHANNEL_SPREAD**2) / 2, CHANNEL_SPREAD)
    reached = rng.lognormal(-(MOOD**2) / 2, MOOD) * (usual_reach(x) @ luck)
    return dict(zip(AUDIENCES, reached, strict=True))


def media_plan_exact(x):
    reach = usual_reach(x)
    first = reach.sum(axis=1)
    second = (first**2 + reach**2 @ np.expm1(CHANNEL_SPREAD**2)) * math.exp(MOOD**2)
    return media_cost(x), list(map(mean, first, second))


CASES = [
    Case(
        Problem(
            feed_mill,
            {"shares": Vector(Real(0, 0.7), GRAINS, start=[0.35, 0.3, 0.05, 0.2, 0, 0, 0, 0.1])},
            minimize=feed_cost,
            constraints=[
                LinearConstraint({"shares": 1}, equal_to=1),
                ProbabilityConstraint("protein", at_least=PROTEIN, probability=0.95),
                ProbabilityConstraint("fibre", at_most=FIBRE, probability=0.85),
                MeanConstraint("energy", at_least=11.4),
                MeanConstraint("toxin", at_most=7),
            ],
            name="feed_mill",
        ),
        feed_mill_exact,
        searches=8,
    ),
    Case(
        Problem(
            supplier_panel,
            {"signed": Vector(Choice(0, 1), 13, start=[1, 1, 0, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0])},
            minimize=panel_cost,
            constraints=[
                LinearConstraint({"signed": 1}, at_most=9),
                LinearConstraint({"signed": [1] * 3 + [0] * 10}, at_least=1),
                ProbabilityConstraint("shortfall", at_most=0, probability=0.85),
                MeanConstraint("shortfall", at_most=3),
            ],
            name="supplier_panel",
        ),
        supplier_panel_exact,
    ),
    Case(
        Problem(
            trial_sites,
            {"sites": Vector(Integer(0, 12), 5, start=[10, 6, 6, 6, 6])},
            minimize=trial_cost,
            constraints=[
                LinearConstraint({"sites": 1}, at_most=36),
                LinearConstraint({"sites": [1, 0, 0, 0, 0]}, at_least=1),
                ProbabilityConstraint("enrolled", at_least=PATIENTS, probability=0.8),
                MeanConstraint(Ratio("home", "enrolled"), at_least=0.2),
            ],
            name="trial_sites",
        ),
        trial_sites_exact,
    ),
    Case(
        Problem(
            media_plan,
            {"spend": Vector(Real(0, 80), 14, start=[20] * 14)},
            minimize=media_cost,
            constraints=[MeanConstraint(name, at_least=least) for name, least in AUDIENCES.items()],
            name="media_plan",
        ),
        media_plan_exact,
        searches=400,
    ),
]
