"""Give each ward of a hospital enough beds that it turns few patients away.

Patients arrive at random, stay a lognormal time, and go elsewhere if their ward is full. A
replication is 30 days from the steady state, and gives each ward's patients turned away over its
expected arrivals, whose mean is Erlang's loss formula. Minimize the beds' daily cost.
"""

import math
from functools import partial
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, exponential, jit, normal, scratch, uniform

from ._instances import Instance, numbered, priced

DAYS, STAY_SPREAD = 30.0, 0.7  # the standard deviation of a stay's logarithm
MOST_BEDS = 256


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    loads, stays = parameters
    free, law = scratch(MOST_BEDS), scratch(MOST_BEDS)
    for ward in range(len(x)):
        beds, first, later = min(int(x[ward]), MOST_BEDS - 1), rng[2 * ward], rng[2 * ward + 1]
        weight = law[0] = 1.0
        for n in range(1, beds + 1):
            weight *= loads[ward] / n
            law[n] = law[n - 1] + weight
        for n in range(beds + 1):
            law[n] /= law[beds]
        occupied = discrete(first, law[: beds + 1])
        median = stays[ward] * math.exp(-(STAY_SPREAD**2) / 2)
        for bed in range(beds):
            free[bed] = 0.0
            if bed < occupied:  # a stay in progress is length-biased, and a uniform part is left
                stay = median * math.exp(STAY_SPREAD * (STAY_SPREAD + normal(first)))
                free[bed] = uniform(first) * stay
        gap, refused = stays[ward] / loads[ward], 0
        now = exponential(later, gap)
        while now < DAYS:
            stay, bed = median * math.exp(STAY_SPREAD * normal(later)), 0
            while bed < beds and free[bed] > now:
                bed += 1
            refused += bed == beds
            free[bed] = now + stay  # one place past the last bed is never read
            now += exponential(later, gap)
        out[ward] = refused * gap / DAYS


def erlang_b(load: float, beds: int) -> float:
    lost = 1.0
    for n in range(1, beds + 1):
        lost = load * lost / (n + load * lost)
    return lost


def turned_away(name: str, load: float, x: Any) -> float:
    return erlang_b(load, x[name])


def problem(size: int = 8, instance: int = 0) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of wards, from 3 to 60.
        instance: Chooses the made-up numbers, the box and the start.
    """
    made = Instance("hospital_beds", size, instance)
    loads, stays = made.numbers(4, 40), made.numbers(3, 12)
    prices = made.numbers(300, 2500).round()
    names, responses = numbered("beds", size), numbered("turned_away", size)
    limits, best = [], []
    for name, response, load in zip(names, responses, loads.tolist(), strict=True):
        most, exact = made.pick(0.02, 0.05, 0.1), partial(turned_away, name, load)
        limits.append(simopt.MeanConstraint(response, at_most=most, exact=exact))
        best.append(next(beds for beds in range(MOST_BEDS) if erlang_b(load, beds) <= most))
    return simopt.Problem(
        Kernel(replicate, responses=responses, parameters=(loads, stays), sources=2 * size),
        variables=made.integers(names, 0.9 * loads, 1.2 * loads + 3 * np.sqrt(loads), least=1),
        minimize=priced(names, prices),
        constraints=limits,
        optimum=simopt.Optimum(float(prices @ best), best, source="Erlang's loss formula"),
        budget=made.budget,
        name="hospital_beds",
    )
