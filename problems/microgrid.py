"""Size the generation and storage of island grids, so that little demand goes unserved.

Each island has its own weather, and up to four assets: solar panels, a battery, a diesel generator
and wind turbines, in kW and kWh. Sun and wind serve demand first, then the battery, then the
generator, which is out on some days. A replication is a week, after a day of warm-up. Minimize the
week's capital charge plus its fuel, with one limit on the mean unserved energy of all the islands.
"""

import math
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, jit, normal, scratch, uniform

from ._instances import Instance, numbered, priced

ASSETS = ("solar", "battery", "diesel", "wind")
WEEKLY_PRICES = ((2.0, 3.2), (0.9, 1.5), (3.0, 6.0), (6.0, 10.0))
LEAN, SAFE = np.array([2, 3, 0.3, 0.5]), np.array([8, 24, 2, 2])  # for each kW of mean demand
OVERSIZE = {2: 2.5, 3: 1.5, 4: 1.0}  # of the safe design, by the number of assets on an island
DAYS, HOURS = 7, 2.0  # the length of a step
DEMAND = np.array([0.6, 0.55, 0.65, 0.9, 1.0, 1.05, 1.05, 1.0, 1.2, 1.6, 1.45, 0.95])
SUN = np.array([0, 0, 0, 0.2, 0.58, 0.8, 0.8, 0.58, 0.2, 0, 0, 0])
DEMAND_SPREAD, OUTAGE, ROUND_TRIP, BATTERY_HOURS = 0.15, 0.05, 0.88, 4.0
CLOUD_MEMORY, WIND_MEMORY = 0.6, 0.93  # correlations from day to day, and from step to step


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    firsts, demands, sunshine, breezes, fuel_prices = parameters
    out[0] = out[1] = 0.0
    own, stream = scratch(4), rng[0]
    for island in range(len(demands)):
        for asset in range(4):
            place = firsts[island] + asset
            own[asset] = x[place] if place < firsts[island + 1] else 0.0
        solar, battery, diesel, wind = own[0], own[1], own[2], own[3]
        cloud, gust, charge = normal(stream), normal(stream), battery / 2
        burnt = unserved = 0.0
        for day in range(DAYS + 1):
            if day == 1:
                burnt = unserved = 0.0
            cloud = CLOUD_MEMORY * cloud + math.sqrt(1 - CLOUD_MEMORY**2) * normal(stream)
            clear = 0.1 + 0.9 / (1 + math.exp(1.5 * cloud - sunshine[island]))
            level = demands[island] * (1 + DEMAND_SPREAD * normal(stream))
            backup = diesel * HOURS * (uniform(stream) >= OUTAGE)
            for step in range(len(DEMAND)):
                gust = WIND_MEMORY * gust + math.sqrt(1 - WIND_MEMORY**2) * normal(stream)
                speed = min(max(breezes[island] * (1 + 0.45 * gust), 0.0), 1.0)  # of the rated one
                need = HOURS * (level * DEMAND[step] - solar * clear * SUN[step] - wind * speed**3)
                flow = battery * HOURS / BATTERY_HOURS
                if need <= 0:
                    charge = min(charge + ROUND_TRIP * min(-need, flow), battery)
                else:
                    drawn = min(need, flow, charge)
                    generated = min(need - drawn, backup)
                    charge -= drawn
                    burnt += generated
                    unserved += need - drawn - generated
        out[2 + 2 * island], out[3 + 2 * island] = fuel_prices[island] * burnt, unserved
        out[0] += fuel_prices[island] * burnt
        out[1] += unserved


def problem(size: int = 8, instance: int = 0) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of assets, from 3 to 60, with up to four on an island.
        instance: Chooses the made-up numbers, the box and the start.
    """
    made = Instance("microgrid", size, instance)
    islands = math.ceil(size / len(ASSETS))
    counts = [len(part) for part in np.array_split(range(size), islands)]
    assets = [(island, asset) for island in range(islands) for asset in range(counts[island])]
    demands, sunshine = made.numbers(20, 300, islands), made.numbers(0.5, 1.5, islands)
    breezes, fuel_prices = made.numbers(0.45, 0.65, islands), made.numbers(0.35, 0.7, islands)
    prices = np.array([made.number(*WEEKLY_PRICES[asset]) for _, asset in assets])
    most = round(made.pick(0.002, 0.005, 0.01) * demands.sum() * 24 * DAYS)

    names = [f"{ASSETS[asset]}_{island + 1}" for island, asset in assets]
    lean, safe = (np.array([demands[i] * rule[a] for i, a in assets]) for rule in (LEAN, SAFE))
    safe *= np.array([OVERSIZE[counts[island]] for island, _ in assets])
    parts = zip(numbered("fuel", islands), numbered("unserved", islands), strict=True)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["fuel", "unserved", *(name for pair in parts for name in pair)],
            parameters=(np.cumsum([0, *counts]), demands, sunshine, breezes, fuel_prices),
        ),
        variables=made.reals(names, 0 * safe, (4 if made.loose else 1.5) * safe, lean, safe),
        minimize="fuel",
        known_term=priced(names, prices),
        constraints=[simopt.MeanConstraint("unserved", at_most=most)],
        budget=made.budget,
        name="microgrid",
    )
