"""The models on which the default solver's constants were chosen. All are minimized."""

import math

import numpy as np
from numba import njit

from simopt import Choice, Integer, Real

from .plain import Model

model = njit(cache=True)


@model
def depots(x, rng):
    """Place two depots; each call goes to the nearer. Calls come from three towns."""
    total = 0.0
    for _ in range(12):
        town = rng.random()
        east, north = (4.0, 15.0) if town < 0.45 else (15.0, 14.0) if town < 0.7 else (12.0, 3.0)
        east, north = east + 2 * rng.normal(), north + 2 * rng.normal()
        total += min(abs(east - x[0]) + abs(north - x[1]), abs(east - x[2]) + abs(north - x[3]))
    return total / 12, 0.0


@model
def likelihood(x, rng):
    """Fit two nested gamma shapes from one observation a replication."""
    outer = rng.gamma(5.0)
    inner = rng.gamma(2.0 * outer)
    first = (x[0] * outer - 1) * math.log(inner) - math.lgamma(x[0] * outer)
    return inner + outer - first - (x[1] - 1) * math.log(outer) + math.lgamma(x[1]), 0.0


@model
def assortment(x, rng):
    """Stock eight products for customers who take their favourite among those left."""
    stock, profit = x.copy(), -5.0 * x.sum()
    for _ in range(30):
        best, liking = -1, 0.0
        for j in range(8):
            utility = 1 + 0.35 * j - math.log(rng.exponential(1.0))
            if stock[j] > 0 and utility > liking:
                best, liking = j, utility
        if best >= 0:
            sold = min(1.0, stock[best])
            stock[best] -= sold
            profit += (10.5 - 0.3 * best) * sold
    return -profit, 0.0


@model
def ore(x, rng):
    """Start mining, stop mining and sell at three price thresholds: wide plateaus."""
    price, stock, profit, mining = 100.0, 0.0, 0.0, False
    for _ in range(200):
        pull = math.copysign(abs(100 - price) ** 0.25, 100 - price)
        price = min(max(price + pull + 7.5 * rng.normal(), 0.0), 200.0)
        mining = price > x[1] if mining else price >= x[0]
        if mining:
            stock, profit = stock + 1, profit - 100
        if price >= x[2]:
            stock, profit = 0.0, profit + stock * price
        profit -= stock
    return -profit, 0.0


@model
def basins(x, rng):
    """Three wells of different depths; the start lies in the shallowest."""
    a = (x[0] - 2) ** 2 + (x[1] - 2) ** 2 + (x[2] - 3) ** 2
    b = (x[0] - 8) ** 2 + (x[1] - 3) ** 2 + (x[2] - 6) ** 2
    c = (x[0] - 5) ** 2 + (x[1] - 8) ** 2 + (x[2] - 7) ** 2
    depth = 4 * math.exp(-a / 8) + 5 * math.exp(-b / 8) + 7 * math.exp(-c / 5)
    return -depth * (1 + 0.2 * rng.normal()) + 0.5 * rng.normal() * math.cos(x[0] + x[1]), 0.0


@model
def workshop(x, rng):
    """Servers, their speed and a kind of machine, against waiting and running costs."""
    servers, speed, kind = int(x[0]), x[1], int(x[2])
    free, now, wait = np.zeros(servers), 0.0, 0.0
    for _ in range(60):
        now += rng.exponential(0.4)
        spread = (1.0, 0.3, 0.6)[kind]
        work = math.exp(spread * rng.normal() - spread**2 / 2) * (1.0, 1.25, 0.9)[kind] / speed
        first = np.argmin(free)
        free[first] = max(free[first], now) + work
        wait += free[first] - now
    return 4 * wait / 60 + servers * (0.4 + (0.3, 0.2, 0.4)[kind] * speed**2), 0.0


@model
def tandem(x, rng):
    """Service rates of five stations in series, against the time in the system."""
    done, now, total = np.zeros(5), 0.0, 0.0
    for _ in range(60):
        now += rng.exponential(1.0)
        t = now
        for j in range(5):
            t = done[j] = max(t, done[j]) + rng.exponential(1.0) * (0.5 + 0.25 * j) / x[j]
        total += t - now
    return total / 60 + 0.6 * x.sum(), 0.0


@model
def staffing(x, rng):
    """Agents in six periods, with a limit on the share of calls that overflow."""
    lost = calls = carried = 0.0
    for j in range(6):
        arrivals = rng.poisson((20, 45, 70, 55, 60, 25)[j])
        unmet = max(arrivals + carried - 4 * x[j], 0.0)
        calls, lost, carried = calls + arrivals, lost + unmet, 0.5 * unmet
    return 0.0, lost / calls


@model
def cleaning(x, rng):
    """Cleaning effort at five stages, so that contamination stays low with chance 0.9."""
    level, worst = rng.beta(1.0, 30.0), 0.0
    for j in range(5):
        growth, removal = rng.beta(1.0, 17 / 3), rng.beta(1.0, 3 / 7)
        level = growth * (1 - x[j]) * (1 - level) + (1 - removal * x[j]) * level
        worst = max(worst, level)
    return 0.0, worst


@model
def capacity(x, rng):
    """Share a fixed capacity among six products with skewed demands."""
    short = 0.0
    for j in range(6):
        short += (1 + j % 3) * max((8 + 3 * j) * math.exp(0.4 * rng.normal()) - x[j], 0.0)
    return short, 0.0


@model
def kinks(x, rng):
    """Twelve weighted absolute errors, coupled through their sum."""
    total = abs(x.sum() - 20 + 3 * rng.normal())
    for j in range(12):
        total += (0.5 + j % 4) * abs(x[j] - 1.3 * (j % 5) + 1 + 0.5 * rng.normal())
    return total, 0.0


@model
def booking(x, rng):
    """Buy seats, and protect some for two later and dearer classes."""
    left, revenue, mood = x[0], -80.0 * x[0], rng.gamma(4.0) / 4
    for j in range(3):
        demand = mood * rng.exponential((50.0, 30.0, 40.0)[j])
        sold = min(max(left - (x[j + 1] if j < 2 else 0.0), 0.0), demand)
        left, revenue = left - sold, revenue + sold * (100, 300, 200)[j]
    return -revenue, 0.0


@model
def routing(x, rng):
    """Weights that split traffic over six servers. Its random numbers fall out of step."""
    edges, free, now, cost = np.cumsum(x + 1e-9), np.zeros(6), 0.0, 0.0
    for _ in range(150):
        now += rng.exponential(1.0)
        j = np.searchsorted(edges, rng.random() * edges[-1])
        free[j] = max(free[j], now) + rng.gamma(1.0 + j) * 1.0
        cost += 0.1 * (free[j] - now) + 1 / (1 + j)
    return cost / 150, 0.0


@model
def service(x, rng):
    """An (s, Q) policy of least cost, with a limit on the share of demand that is late."""
    stock, due, cost, late, total = x[0] + x[1], np.zeros(80), 0.0, 0.0, 0.0
    for day in range(60):
        demand, lead = rng.exponential(10.0), 1 + int(5 * rng.random())
        stock += due[day]
        late, total, stock = (
            late + demand - min(demand, max(stock, 0.0)),
            total + demand,
            stock - demand,
        )
        if stock + due[day + 1 :].sum() < x[0]:
            due[day + lead] += x[1]
            cost += 60
        cost += 0.5 * max(stock, 0.0)
    return cost / 60, late / total


@model
def rooms(x, rng):
    """Twenty booking limits that draw on four shared resources."""
    left, revenue = np.full(4, 30.0), 0.0
    for j in range(20):
        sold = min(rng.poisson(7.0), x[j], left[j % 4], left[(j + j // 4) % 4])
        left[j % 4] -= sold
        if j // 4 % 4:
            left[(j + j // 4) % 4] -= sold
        revenue += sold * (2 + 0.3 * j + 3 * (j % 3))
    return -revenue, 0.0


MODELS = [
    Model(depots, [Real(0, 20, start=s) for s in (6, 6, 6, 6)], truth_replications=10_000),
    Model(likelihood, [Real(0.1, 10, start=1)] * 2, truth_replications=50_000),
    Model(assortment, [Real(0, 30, start=3)] * 8, truth_replications=2000),
    Model(ore, [Real(0, 300, start=s) for s in (80, 40, 100)], truth_replications=4000),
    Model(basins, [Real(0, 10, start=1)] * 3),
    Model(
        workshop,
        [Integer(1, 12, start=8), Real(0.3, 5, start=1), Choice(0, 1, 2)],
        truth_replications=3000,
    ),
    Model(tandem, [Real(0.2, 12, start=6)] * 5, truth_replications=4000),
    Model(staffing, [Integer(1, 40, start=25)] * 6, at_most=0.05, cost=np.sum),
    Model(cleaning, [Real(0, 1, start=1)] * 5, at_most=0.15, probability=0.9, cost=np.sum),
    Model(capacity, [Real(0, 100, start=5)] * 6, rule=lambda x: x.sum() <= 100),
    Model(kinks, [Real(-10, 10, start=-5)] * 12, truth_replications=5000),
    Model(booking, [Integer(0, 400, start=s) for s in (200, 50, 30)], truth_replications=100_000),
    Model(routing, [Real(0, 1, start=0.5)] * 6, truth_replications=1500),
    Model(
        service,
        [Real(0, 500, start=200), Real(5, 500, start=200)],
        at_most=0.05,
        truth_replications=4000,
    ),
    Model(rooms, [Integer(0, 20, start=10)] * 20, truth_replications=5000),
]
