"""Models that played no part in choosing any solver's constants. All are minimized."""

import math

import numpy as np
from numba import njit

from simopt import Choice, Integer, Real

from .plain import Model

model = njit(cache=True)


@model
def appointments(x, rng):
    """Gaps between eight patients, against waiting, idleness and overtime."""
    due = free = cost = 0.0
    for j in range(8):
        cost += max(free - due, 0.0) + 2 * max(due - free, 0.0)
        shows, length = rng.random() < 0.9, 15 * math.exp(0.5 * rng.normal())
        free = max(free, due) + length * shows
        due += x[j] if j < 7 else 0.0
    return cost + 3 * max(free - 150, 0.0), 0.0


@model
def two_suppliers(x, rng):
    """Order-up-to levels for a fast, dear supplier and a slow, cheap one."""
    stock, due, cost = 40.0, np.zeros(110), 0.0
    for day in range(100):
        fast = max(x[0] - stock - due[day], 0.0)
        due[day + 3] += max(x[1] - stock - fast - due[day:].sum(), 0.0)
        stock += due[day] + fast - max(round(30 + 10 * rng.normal()), 0)
        cost += 10 * fast + 5 * max(stock, 0.0) + 95 * max(-stock, 0.0)
    return cost / 100, 0.0


@model
def replacement(x, rng):
    """Replacement ages of three parts that wear out; a late age has no effect at all."""
    cost = 0.0
    for j in range(3):
        now = 0.0
        while now < 200:
            life = (10.0, 25.0, 40.0)[j] * rng.weibull(3.0)
            now += min(life, x[j])
            cost += (8.0, 20.0, 50.0)[j] if life < x[j] else 1.0 + j
    return cost, 0.0


@model
def pricing(x, rng):
    """A price and a stock for two kinds of buyer, which gives two peaks."""
    buyers = 0
    for _ in range(80):
        worth = 20 + 3 * rng.normal() if rng.random() < 0.72 else 70 + 8 * rng.normal()
        buyers += worth >= x[0]
    return 4 * x[1] - x[0] * min(buyers, x[1]), 0.0


@model
def signals(x, rng):
    """Green times of a four-way junction, against the queues."""
    queues, total, now, phase = np.zeros(4), 0.0, 0.0, 0
    while now < 1800:
        span = x[phase] + 4
        for j in range(4):
            arrivals = rng.poisson((0.16, 0.05, 0.11, 0.07)[j] * span)
            after = max(queues[j] + arrivals - 0.5 * x[phase] * (j == phase), 0.0)
            total, queues[j] = total + span * (queues[j] + after) / 2, after
        now, phase = now + span, (phase + 1) % 4
    return total / now, 0.0


@model
def spares(x, rng):
    """Spares of five parts, of least cost, that last a voyage with chance 0.9."""
    short = -100.0
    for j in range(5):
        short = max(short, rng.poisson((2.0, 5.0, 1.0, 8.0, 3.0)[j]) - x[j])
    return 0.0, short


@model
def portfolio(x, rng):
    """Holdings of four risky assets, with a limit on the mean loss."""
    market, gain = rng.normal(), 0.0
    for j in range(4):
        swing = 0.6 * market + 0.8 * rng.normal()
        gain += x[j] * ((0.04, 0.07, 0.09, 0.12)[j] + (0.05, 0.12, 0.2, 0.35)[j] * swing)
    return -gain, max(-gain, 0.0)


@model
def dispatch(x, rng):
    """A van's kind, the load at which it leaves, and the longest that a parcel may wait."""
    size, trip = (8, 20, 45)[int(x[0])], (14.0, 22.0, 60.0)[int(x[0])]
    now = oldest = cost = 0.0
    load = 0
    for _ in range(150):
        gap = rng.exponential(1.0)
        stay = min(gap, max(oldest + x[2] - now, 0.0))
        cost += 0.25 * load * stay
        if load and stay < gap:
            cost, load = cost + trip, 0
        now += gap
        oldest, load = oldest if load else now, load + 1
        if load >= min(x[1], size):
            cost, load = cost + trip, 0
    return (cost + trip * load / size) / 150, 0.0


MODELS = [
    Model(appointments, [Real(0, 60, start=30)] * 7),
    Model(two_suppliers, [Integer(0, 300, start=s) for s in (80, 100)], truth_replications=3000),
    Model(replacement, [Real(1, 150, start=75)] * 3, truth_replications=5000),
    Model(pricing, [Real(1, 150, start=15), Integer(0, 100, start=60)], truth_replications=5000),
    Model(signals, [Real(5, 120, start=60)] * 4, truth_replications=2000),
    Model(
        spares,
        [Integer(0, 30, start=20)] * 5,
        at_most=0,
        probability=0.9,
        cost=lambda x: x @ (5, 1, 8, 2, 3),
    ),
    Model(portfolio, [Real(0, 100, start=5)] * 4, at_most=1.5, truth_replications=100_000),
    Model(
        dispatch,
        [Choice(0, 1, 2), Integer(1, 50, start=3), Real(0.5, 60, start=5)],
        truth_replications=4000,
    ),
]
