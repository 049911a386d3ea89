"""Models whose inputs are known, so that a verdict from a finite log can be checked."""

import dataclasses
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import simopt
from simopt import MeanConstraint, ProbabilityConstraint, Ratio
from simopt.kernels import Kernel, arrivals, exponential, recorded
from simopt.sensitivity import Exponential, Gamma, Lognormal, Weibull

LIGHT, HEAVY = Gamma(shape=3, scale=1 / 3), Lognormal(mu=-0.5, sigma=1)
"""Both have mean 1."""
JOBS, DAYS = 200, 7


def queue(x, parameters, rng, out):
    (inputs,) = parameters
    wait = total = 0.0
    for _ in range(JOBS):
        total += wait
        wait = max(0.0, wait + recorded(rng[0], inputs, 0) / x[0] - exponential(rng[1], 1.0))
    out[0] = total / JOBS


def workshop(x, parameters, rng, out):
    """Gaps between jobs, work and setting up are each recorded."""
    (inputs,) = parameters
    wait = total = clock = count = 0.0
    while clock < JOBS:
        total, count = total + wait, count + 1
        work = (0.7 * recorded(rng[1], inputs, 1) + 0.3 * recorded(rng[2], inputs, 2)) / x[0]
        gap = recorded(rng[0], inputs, 0)
        wait, clock = max(0.0, wait + work - gap), clock + gap
    out[0] = total / count


def stock(x, parameters, rng, out):
    """The first day's shortage, and a week's shortage and demand."""
    inputs = parameters[-1]
    out[1] = out[2] = 0.0
    for day in range(parameters[0]):
        demand = recorded(rng[0], inputs, 0)
        if day == 0:
            out[0] = demand - x[0]
        out[1] += max(demand - x[0], 0.0)
        out[2] += demand


def batch(x, parameters, rng, out):
    """The time that ten pieces take."""
    out[0] = 0.0
    for _ in range(10):
        out[0] += recorded(rng[0], parameters[0], 0) / x[0]


def ambulance(x, parameters, rng, out):
    """Calls that come while it is out are lost."""
    left = out[0] = 0.0
    for _ in range(JOBS):
        left -= exponential(rng[1], 1.0)
        if left > 0:
            out[0] += 1
        else:
            left = recorded(rng[0], parameters[0], 0) / x[0]
    out[1] = JOBS


def battery(x, parameters, rng, out):
    """How far a charge falls short of a trip. Small values are the bad ones."""
    out[0] = max(1 - x[0] * recorded(rng[0], parameters[0], 0), 0.0)


def harvest(x, parameters, rng, out):
    """Three orders, each met from one field's yield. The inputs pull in opposite ways."""
    out[0] = out[1] = 0.0
    for _ in range(3):
        order = recorded(rng[0], parameters[0], 0)
        out[0] += max(order - x[0] * recorded(rng[1], parameters[0], 1), 0.0)
        out[1] += order


QUEUE = Kernel(queue, responses=["wait"], sources=2)
WORKSHOP = Kernel(workshop, responses=["wait"], sources=3)
ONE_DAY = Kernel(stock, responses=["excess", "short", "demand"], parameters=(1,))
A_WEEK = dataclasses.replace(ONE_DAY, parameters=(DAYS,))
THREE = {"gap": Exponential(mean=1), "work": HEAVY, "setup": LIGHT}
WAIT, UNMET = (
    MeanConstraint("wait", at_most=1),
    MeanConstraint(Ratio("short", "demand"), at_most=0.08),
)
IN_STOCK = ProbabilityConstraint("excess", at_most=0, probability=0.9)
TUNED = {
    "Mean wait at one server, exponential": (QUEUE, WAIT, {"work": Exponential(mean=1)}),
    "Mean wait at one server, heavy tail": (QUEUE, WAIT, {"work": HEAVY}),
    "Ratio of unmet demand, light tail": (A_WEEK, UNMET, {"demand": LIGHT}),
    "Ratio of unmet demand, heavy tail": (A_WEEK, UNMET, {"demand": HEAVY}),
    "Chance of a shortage, light tail": (ONE_DAY, IN_STOCK, {"demand": LIGHT}),
    "Chance of a shortage, heavy tail": (ONE_DAY, IN_STOCK, {"demand": HEAVY}),
    "Mean wait, three inputs": (WORKSHOP, WAIT, THREE),
}
"""The method's heuristics were set on these."""
UNSEEN = {
    "Chance that a batch ends in time, Weibull with shape 0.6": (
        Kernel(batch, responses=["time"]),
        ProbabilityConstraint("time", at_most=10, probability=0.9),
        {"piece": Weibull(shape=0.6, scale=1)},
    ),
    "Ratio of calls lost, lognormal with σ = 1.3": (
        Kernel(ambulance, responses=["lost", "calls"], sources=2),
        MeanConstraint(Ratio("lost", "calls"), at_most=0.25),
        {"trip": Lognormal(mu=-0.845, sigma=1.3)},
    ),
    "Mean shortfall of a charge, Weibull with shape 2.5": (
        Kernel(battery, responses=["short"]),
        MeanConstraint("short", at_most=0.03),
        {"charge": Weibull(shape=2.5, scale=1)},
    ),
    "Ratio of unmet orders, two opposed inputs": (
        Kernel(harvest, responses=["short", "demand"], sources=2),
        UNMET,
        {"order": Gamma(shape=1.5, scale=1 / 1.5), "yield": Weibull(shape=3, scale=1)},
    ),
}
"""Nothing was set on these. Move one to `TUNED` if that changes."""
CASES = TUNED | UNSEEN


def size_of(x):
    return x["size"]


def problem_of(case, inputs):
    simulation, limit, _ = CASES[case]
    variables = {"size": simopt.Real(1, 30, start=4)}
    return simopt.Problem(
        simulation, variables, minimize=size_of, constraints=[limit], inputs=inputs
    )


@cache
def least_size(case):
    """The true optimum, from many replications on the true distributions."""
    problem = problem_of(case, CASES[case][2])
    n = 50_000 if CASES[case][0].function in (queue, workshop, ambulance) else 1_000_000

    def excess(size):
        (check,) = simopt.evaluate(problem, [size], n, workers=1).constraints
        return check.estimate - check.limit

    return brentq(excess, 1, 6, xtol=1e-3)


def from_a_log(case, records, seed):
    rng = np.random.default_rng([seed, records])
    laws = CASES[case][2].items()
    logs = {name: law._sample(rng, records, law._values({})) for name, law in laws}
    return problem_of(case, {name: simopt.Recorded(log) for name, log in logs.items()})


PROFILE = np.array([30, 55, 80, 95, 90, 70, 75, 85, 80, 60, 45, 30.0])
VOLUME_SHAPE, CALLS_EACH, OPENING = 45, 6, 8
"""A day's volume is gamma, with a standard deviation of 15%. An agent takes six calls an hour."""
STAFFING = {
    "Ratio of calls missed": MeanConstraint(Ratio("missed", "calls"), at_most=0.02),
    "Chance of a good day": ProbabilityConstraint("share", at_most=0.03, probability=0.9),
}


def call_centre(x, parameters, rng, out):
    """Calls beyond an hour's capacity are missed. Nothing else is random, so a design can fit
    the recorded days as closely as it likes."""
    times = arrivals(rng[0], parameters[0], 0, 1)
    first, missed = 0, 0.0
    for hour in range(len(x)):
        last = np.searchsorted(times, 60.0 * (OPENING + hour + 1))
        missed += max(last - first - CALLS_EACH * x[hour], 0.0)
        first = last
    out[0], out[1], out[2] = missed, len(times), missed / len(times)


CALL_CENTRE = Kernel(call_centre, responses=["missed", "calls", "share"])


def true_days(rng, days):
    return rng.poisson(PROFILE * rng.gamma(VOLUME_SHAPE, 1 / VOLUME_SHAPE, (days, 1)))


def agent_hours(x):
    return x["agents"].sum()


def staffing(limit, seed, days=60):
    rng = np.random.default_rng(seed)
    counts = true_days(rng, days)
    hours = (24 * np.arange(days)[:, None] + OPENING + np.arange(len(PROFILE))).ravel()
    hours = np.repeat(hours, counts.ravel()) + rng.random(counts.sum())
    stamps = pd.Timestamp("2026-03-02") + pd.to_timedelta(hours, unit="h")
    return simopt.Problem(
        CALL_CENTRE,
        {"agents": simopt.Vector(simopt.Integer(1, 40, start=22), len(PROFILE))},
        minimize=agent_hours,
        constraints=[STAFFING[limit]],
        inputs={"calls": simopt.Arrivals(stamps)},
    )


@cache
def _many_days():
    return true_days(np.random.default_rng(2**32), 100_000)


def staffing_holds(limit, agents):
    days = _many_days()
    missed, calls = np.maximum(days - CALLS_EACH * np.asarray(agents), 0).sum(1), days.sum(1)
    if isinstance(STAFFING[limit], MeanConstraint):
        return missed.sum() / calls.sum() <= 0.02
    return (missed / calls <= 0.03).mean() >= 0.9
