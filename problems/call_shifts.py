"""Put agents on overlapping shifts, so that in every period most calls are answered in time.

Each period is its own Erlang A queue, started from the steady state: calls arrive at random, and
both handling times and callers' patience are exponential. A replication is one day, and gives each
period's calls not answered within 20 seconds over its expected calls. Minimize the wages.
"""

import math
from functools import partial
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, exponential, jit, scratch

from ._instances import Instance, numbered, priced

IN_TIME = 1 / 3  # minutes, like every time here
STATES = 160
"""More callers than this are present with a probability under 1e-20."""
NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    cover, rates, handling, patience, minutes = parameters
    free, law = scratch(STATES), scratch(STATES)
    for period in range(len(rates)):
        rate, first, later, agents = rates[period], rng[2 * period], rng[2 * period + 1], 0
        for shift in range(len(x)):
            agents += int(cover[period, shift] * x[shift])
        agents = min(agents, STATES)
        weight, states = 1.0, 1
        law[0] = weight
        while states < STATES and weight > 1e-17 * law[states - 1]:
            weight *= rate / (min(states, agents) / handling + max(states - agents, 0) / patience)
            law[states] = law[states - 1] + weight
            states += 1
        for n in range(states):
            law[n] /= law[states - 1]
        present, now, late = discrete(first, law[:states]), 0.0, 0
        for agent in range(agents):
            free[agent] = 0.0
        while True:
            # Those present at the start are replayed as arriving then: no time here has a memory.
            present -= 1
            stream = first if present >= 0 else later
            if present < 0:
                now += exponential(later, 1 / rate)
                if now >= minutes:
                    break
            work, endures = exponential(stream, handling), exponential(stream, patience)
            wait, taker = math.inf, 0
            for agent in range(agents):
                if free[agent] - now < wait:
                    wait, taker = max(free[agent] - now, 0.0), agent
                    if wait == 0:
                        break
            if wait <= endures:
                free[taker] = now + wait + work
            late += present < 0 and wait > min(endures, IN_TIME)
        out[period] = late / (rate * minutes)


def erlang_a(rate: float, handling: float, patience: float, agents: int) -> float:
    """The share of calls not answered in time, from the density of a patient caller's wait."""
    if agents >= STATES:
        return 0.0
    n = np.arange(1, STATES)
    ends = np.minimum(n, agents) / handling + np.maximum(n - agents, 0) / patience
    law = np.cumprod(np.concatenate([[1.0], rate / ends]))
    law /= law.sum()
    wait, speed = IN_TIME * (NODES + 1) / 2, agents / handling
    exponent = -rate * patience * np.expm1(-wait / patience) - speed * wait
    answered = law[agents] * speed * np.exp(exponent - wait / patience)
    return float(law[agents:].sum() - IN_TIME / 2 * WEIGHTS @ answered)


def late_share(shifts: list[str], rate: float, handling: float, patience: float, x: Any) -> float:
    return erlang_a(rate, handling, patience, sum(x[name] for name in shifts))


def problem(size: int = 8, instance: int = 0) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of shifts, from 3 to 60. The day has one period more.
        instance: Chooses the made-up numbers, the box and the start.
    """
    made = Instance("call_shifts", size, instance)
    minutes = 60.0 if size <= 16 else 30.0
    handling, patience = made.number(4, 7), made.number(2, 4)
    day = np.arange(size + 1)
    hump = 0.3 + 0.7 * np.sin(np.pi * (day + 0.5) / len(day)) ** 2
    loads = (made.number(12, 30) * hump * made.numbers(0.8, 1.2, len(day))).round(2)
    lengths = made.numbers(2, min(size, 8) + 0.9).astype(int)
    cover = (day[:, None] >= day[:-1]) & (day[:, None] < day[:-1] + lengths)
    prices = (cover.sum(0) * minutes / 60 * made.numbers(18, 30)).round()
    most, rates = made.pick(0.1, 0.2), loads / handling

    names, responses = numbered("agents", size), numbered("late", len(day))
    limits = []
    for response, rate, on_duty in zip(responses, rates.tolist(), cover, strict=True):
        shifts = [names[shift] for shift in np.flatnonzero(on_duty)]
        exact = partial(late_share, shifts, rate, handling, patience)
        limits.append(simopt.MeanConstraint(response, at_most=most, exact=exact))
    # Both starts split each period's need evenly among the shifts that cover it.
    shares = np.where(cover, (1 / cover.sum(1))[:, None], np.nan)
    lean = np.nanmin(shares * loads[:, None], axis=0)
    safe = np.nanmax(shares * (loads + 2.5 * np.sqrt(loads))[:, None], axis=0)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=responses,
            parameters=(cover.astype(float), rates, handling, patience, minutes),
            sources=2 * len(day),
        ),
        variables=made.integers(names, lean, safe, least=0, from_least=True),
        minimize=priced(names, prices),
        constraints=limits,
        budget=made.budget,
        name="call_shifts",
    )
