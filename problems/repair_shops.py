"""Give each repair shop of a fleet repairers and spares, so that enough machines are running.

A shop keeps a fixed number of machines running, and replaces a failed one by a spare if it has one.
Lifetimes and repair times are exponential. A replication is 90 days from the steady state, and
gives the share of the fleet's machine time that was available. Minimize the yearly cost.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, exponential, jit, scratch, uniform

from ._instances import Instance, numbered, priced, values

DAYS, STATES = 90.0, 128


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    machines, lives, repairs = parameters
    law, running = scratch(STATES), 0.0
    for shop in range(len(machines)):
        stream, wanted, repairers = rng[shop], machines[shop], x[2 * shop]
        owned = min(int(wanted + x[2 * shop + 1]), STATES - 1)
        weight = law[0] = 1.0
        for n in range(1, owned + 1):
            weight *= min(wanted, owned - n + 1) / lives[shop] * repairs[shop] / min(n, repairers)
            law[n] = law[n - 1] + weight
        for n in range(owned + 1):
            law[n] /= law[owned]
        failed, left = discrete(stream, law[: owned + 1]), DAYS
        while left > 0:
            up = min(wanted, owned - failed)
            rate = up / lives[shop] + min(failed, repairers) / repairs[shop]
            stay = exponential(stream, 1 / rate)
            running += up * min(stay, left)
            left -= stay
            failed += 1 if uniform(stream) * rate < up / lives[shop] else -1
    out[0] = running / (DAYS * machines.sum())


def chain(machines: int, life: float, repair: float, repairers: int, spares: int) -> Any:
    """For each number of failed machines: its steady-state probability, how many are running, and
    the rates of failure and of repair."""
    failed = np.arange(machines + spares + 1)
    up = np.minimum(machines, failed[::-1])
    failing, mending = up / life, np.minimum(failed, repairers) / repair
    law = np.cumprod(np.concatenate([[1.0], failing[:-1] / mending[1:]]))
    return law / law.sum(), up, failing, mending


def problem(size: int = 8, instance: int = 0) -> simopt.Problem:
    """Build the problem.

    Args:
        size: The number of variables, from 3 to 60. A shop has two, so an odd size is rounded up.
        instance: Chooses the made-up numbers, the box and the start.
    """
    made = Instance("repair_shops", size, instance)
    shops = (size + 1) // 2
    machines, repairs = made.numbers(5, 25, shops).astype(int), made.numbers(3, 10, shops)
    lives = (repairs * made.numbers(3, 8, shops)).round()
    prices = np.column_stack([made.numbers(55, 95, shops), made.numbers(15, 150, shops)]).ravel()
    loads, wanted = machines * repairs / lives, made.pick(0.92, 0.95, 0.98)
    crews, stocks = numbered("repairers", shops), numbered("spares", shops)
    ranges = made.integers(crews, 0.7 * loads, loads + 2 * np.sqrt(loads), least=1)
    ranges |= made.integers(stocks, 0 * loads, loads + 4 * np.sqrt(loads) + 2)
    names = [name for pair in zip(crews, stocks, strict=True) for name in pair]

    def availability(x: Any) -> float:
        each = zip(machines, lives, repairs, values(x, crews), values(x, stocks), strict=True)
        return float(sum(np.dot(*chain(*shop)[:2]) for shop in each) / machines.sum())

    return simopt.Problem(
        Kernel(
            replicate,
            responses=["availability"],
            parameters=(machines, lives, repairs),
            sources=shops,
        ),
        variables={name: ranges[name] for name in names},
        minimize=priced(names, prices),
        constraints=[simopt.MeanConstraint("availability", at_least=wanted, exact=availability)],
        budget=made.budget,
        name="repair_shops",
    )
