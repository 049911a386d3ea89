"""Held-out problems of running a service or a plant."""

import math
from functools import cache

import numpy as np
from scipy import linalg, stats
from scipy.special import ndtr, ndtri, pdtr

from simopt import (
    Choice,
    Integer,
    MeanConstraint,
    ProbabilityConstraint,
    Problem,
    Ratio,
    Real,
    Vector,
)

from ..case import Case, Measured, chance, mean

SURGERY_MEDIAN = np.array([35.0, 35, 50, 40, 75, 45, 60, 30])
SURGERY_SPREAD = np.array([0.2, 0.2, 0.3, 0.45, 0.35, 0.25, 0.5, 0.3])


def theatre_cost(x):
    return 14.0 * x["booked"] + 950.0 * x["anaesthetic_room"]


def last_start(x, durations):
    """When the last operation begins, and the mean wait of the eight patients."""
    turnover = 7.0 if x["anaesthetic_room"] else 18.0
    wait = total = 0.0
    for gap, duration in zip(x["gaps"].tolist(), durations, strict=True):
        behind = wait + duration + turnover - gap
        wait = (behind + abs(behind)) / 2
        total = total + wait
    return x["gaps"].sum() + wait, total / 8


def theatre_list(x, rng):
    """Book an operating theatre for eight patients, who should seldom overrun it or wait long.
    The gaps between their calls cost nothing; a room for anaesthesia shortens each turnover."""
    durations = (SURGERY_MEDIAN * np.exp(SURGERY_SPREAD * rng.standard_normal(8))).tolist()
    begins, wait = last_start(x, durations[:-1])
    return {"overrun": begins + durations[-1] - x["booked"], "wait": wait}


@cache
def surgery_sample():
    normals = ndtri(stats.qmc.Sobol(7, seed=1).random_base2(17) + 2.0**-31)
    return (SURGERY_MEDIAN[:-1] * np.exp(SURGERY_SPREAD[:-1] * normals)).T.copy()


def theatre_list_exact(x):
    begins, wait = last_start(x, surgery_sample())
    left = np.maximum(x["booked"] - begins, 1e-9)
    on_time = ndtr(np.log(left / SURGERY_MEDIAN[-1]) / SURGERY_SPREAD[-1]).mean()
    return theatre_cost(x), [chance(on_time), Measured(wait.mean(), wait.std())]


CARS_AN_HOUR = (8.0, 11.0, 11.0, 17.0)
HUB_HOURS = 5.0


def hub_cost(x):
    transformers = math.ceil(x["chargers"] * x["kilowatts"] / 500)
    return x["chargers"] * (22 + 0.14 * x["kilowatts"]) + 7.0 * x["bays"] + 65.0 * transformers


def charging_rate(x):
    return 1 / (0.2 + 36 / x["kilowatts"])


def charging_hub(x, rng):
    """Enlarge an overloaded charging station, whose transformers come in lumps of 500 kW.
    Traffic varies by day, and all events share one stream, so designs share little noise."""
    chargers, full, rate = x["chargers"], x["chargers"] + x["bays"], charging_rate(x)
    traffic = CARS_AN_HOUR[int(4 * rng.random())]
    pace = traffic + chargers * rate
    present = arrived = lost = queued = 0
    for event in rng.uniform(0, pace, rng.poisson(pace * HUB_HOURS)).tolist():
        if event < traffic:
            arrived += 1
            if present == full:
                lost += 1
            else:
                queued += present >= chargers
                present += 1
        elif event - traffic < present * rate:
            present -= 1
    return {"arrived": arrived, "lost": lost, "queued": queued}


def arrival_moments(x, reward):
    """Two moments of a day's sum of rewards, each set by the number that an arrival finds."""
    size = len(reward)
    leaving = np.minimum(np.arange(1, size), x["chargers"]) * charging_rate(x)
    arrival = np.eye(size, k=1)
    arrival[-1, -1] = 1
    moments = np.zeros(2)
    for traffic in CARS_AN_HOUR:
        flow = traffic * arrival + np.diag(leaving, -1)
        flow -= np.diag(flow.sum(axis=1))
        once, twice = (traffic * reward[:, None] ** power * arrival for power in (1, 2))
        zero = np.zeros_like(flow)
        blocks = np.block([[flow, once, twice / 2], [zero, flow, once], [zero, zero, flow]])
        sums = linalg.expm(HUB_HOURS * blocks)[0].reshape(3, size).sum(axis=1)
        moments += [sums[1], 2 * sums[2]]
    return moments / len(CARS_AN_HOUR)


def charging_hub_exact(x):
    present = np.arange(x["chargers"] + x["bays"] + 1)
    lost = present == present[-1]
    arrived = HUB_HOURS * np.mean(CARS_AN_HOUR)
    measured = []
    for counted in (lost, (present >= x["chargers"]) & ~lost):
        share = arrival_moments(x, 1.0 * counted)[0] / arrived
        deviation = mean(*arrival_moments(x, counted - share)).deviation
        measured.append(Measured(share, deviation / arrived))
    return hub_cost(x), measured


PART_LIFE = np.array([14.0, 22, 9, 30, 18, 12])
PART_WEAR = np.array([2.8, 2.2, 3.2, 1.8, 2.5, 2.0])
PART_OVERHAUL = np.array([6.0, 14, 2.5, 20, 9, 3])
PART_REPAIR = np.array([7.0, 16, 4, 22, 8, 5])
PART_HOURS = np.array([10.0, 36, 5, 60, 14, 8])
# The yearly fee, and factors on the time and the price of a repair.
CONTRACTS = {"on_call": (0, 1.0, 1.0), "in_house": (38, 0.7, 0.6), "maker": (62, 0.45, 1.1)}
REPAIR_SPREAD, BREAKDOWNS = 0.8, 3


def breakdown_rates(x):
    return 12 / x["months"] * (x["months"] / PART_LIFE) ** PART_WEAR


def upkeep_cost(x):
    return CONTRACTS[x["contract"]][0] + PART_OVERHAUL @ (12 / x["months"])


def crane_upkeep(x, rng):
    """Set the months between overhauls of a crane's six assemblies, and choose who repairs it.
    A year has few breakdowns, of very unequal length, so its cost and downtime are skewed."""
    _, slowness, price = CONTRACTS[x["contract"]]
    broken = np.repeat(np.arange(6), rng.poisson(breakdown_rates(x)))
    severity = rng.lognormal(-(REPAIR_SPREAD**2) / 2, REPAIR_SPREAD, len(broken))
    return {
        "repairs": price * (PART_REPAIR[broken] @ severity),
        "downtime": slowness * (PART_HOURS[broken] @ severity),
        "breakdowns": len(broken),
    }


def crane_upkeep_exact(x):
    _, slowness, price = CONTRACTS[x["contract"]]
    rates, hours = breakdown_rates(x), slowness * PART_HOURS
    downtime = Measured(rates @ hours, math.sqrt(rates @ hours**2 * math.exp(REPAIR_SPREAD**2)))
    cost = upkeep_cost(x) + price * (rates @ PART_REPAIR)
    return cost, [downtime, chance(pdtr(BREAKDOWNS, rates.sum()))]


CROP, GRAIN_PRICE = 6000.0, 0.12
STAGE_SPREAD = np.array([0.15, 0.22, 0.3])
SEASON, FAIR, FOUL = 26, 9.0, 5.0
DRY_DAYS = stats.betabinom.pmf(np.arange(SEASON + 1), SEASON, FAIR, FOUL)
CROP_NODES, CROP_WEIGHTS = np.polynomial.legendre.leggauss(48)


def daily_tonnes(x):
    """What cutting, hauling and drying can each do in a usual day. The dryer runs all night."""
    hours = x["shift"] - 0.035 * (x["shift"] - 8) ** 2
    return np.array([19 * x["combines"] * hours, 8.5 * x["trucks"] * hours, 22 * x["dryer"]])


def harvest_cost(x):
    wages = (x["combines"] + x["trucks"]) * (0.45 * x["shift"] + 0.06 * (x["shift"] - 8) ** 2)
    return 38.0 * x["combines"] + 9.0 * x["trucks"] + 6.5 * x["dryer"] ** 0.8 + wages


def grain_harvest(x, rng):
    """Hire combines, trucks and a dryer to bring in a crop within the season's dry days.
    The slowest of the three sets the pace, and grain that is left in the field is a loss."""
    pace = (daily_tonnes(x) * np.exp(STAGE_SPREAD * rng.standard_normal(3))).min()
    fair = rng.beta(FAIR, FOUL)
    left = max(CROP - pace * np.count_nonzero(rng.random(SEASON) < fair), 0.0)
    return {"left": left, "loss": GRAIN_PRICE * left}


def grain_harvest_exact(x):
    tonnes = CROP * np.append((CROP_NODES + 1) / 2, 1.0)
    pace = tonnes[:, None, None] / np.arange(1, SEASON + 1)[:, None]
    reached = ndtr(np.log(daily_tonnes(x) / pace) / STAGE_SPREAD).prod(axis=2) @ DRY_DAYS[1:]
    left = CROP * (1 - CROP_WEIGHTS @ reached[:-1] / 2)
    return harvest_cost(x) + GRAIN_PRICE * left, [chance(reached[-1])]


CASES = [
    Case(
        Problem(
            theatre_list,
            {
                "gaps": Vector(Real(20, 150), 7, start=[80] * 7),
                "booked": Real(360, 900, start=810),
                "anaesthetic_room": Choice(False, True, start=False),
            },
            minimize=theatre_cost,
            constraints=[
                ProbabilityConstraint("overrun", at_most=0, probability=0.85),
                MeanConstraint("wait", at_most=12),
            ],
            name="theatre_list",
        ),
        theatre_list_exact,
        searches=1,
    ),
    Case(
        Problem(
            charging_hub,
            {
                "chargers": Integer(2, 20, start=6),
                "bays": Integer(0, 10, start=2),
                "kilowatts": Integer(50, 350, start=75, step=25),
            },
            minimize=hub_cost,
            constraints=[
                MeanConstraint(Ratio("lost", "arrived"), at_most=0.02),
                MeanConstraint(Ratio("queued", "arrived"), at_most=0.15),
            ],
            name="charging_hub",
        ),
        charging_hub_exact,
        safe={"chargers": 14, "bays": 5, "kilowatts": 150},
    ),
    Case(
        Problem(
            crane_upkeep,
            {
                "months": Vector(Real(1, 36, log=True), 6, start=[5] * 6),
                "contract": Choice(*CONTRACTS, start="maker"),
            },
            minimize="repairs",
            known_term=upkeep_cost,
            constraints=[
                MeanConstraint("downtime", at_most=32),
                ProbabilityConstraint("breakdowns", at_most=BREAKDOWNS, probability=0.95),
            ],
            name="crane_upkeep",
        ),
        crane_upkeep_exact,
    ),
    Case(
        Problem(
            grain_harvest,
            {
                "combines": Integer(1, 8, start=6),
                "trucks": Integer(1, 16, start=12),
                "dryer": Real(10, 100, start=60),
                "shift": Real(8, 18, start=10),
            },
            minimize="loss",
            known_term=harvest_cost,
            constraints=[ProbabilityConstraint("left", at_most=0, probability=0.9)],
            name="grain_harvest",
        ),
        grain_harvest_exact,
    ),
]
