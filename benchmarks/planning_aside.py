"""The floors' designs in the three planning families that are set aside."""

import itertools
import math

import numpy as np
from scipy import optimize, special

from simopt.problems._allocation import cheapest_choice
from simopt.problems.project_deadline import COMMON_SPREAD
from simopt.problems.repair_shops import DAYS, chain

SEED, PROJECTS, LEVEL_PROJECTS = 990_006, 50_000, 500_000
NEEDLESS = 1e-7
"""No floor buys more for a shop that loses less than this share of its machines' time."""


def box(problem) -> np.ndarray:
    return np.array([(v.low, v.high) for v in problem.variables.values()]).T


def running(*shop) -> tuple[float, float]:
    """The mean and variance of a shop's running machines, averaged over a replication.

    The chain is reversible, so its autocovariance is a sum of exponentials.
    """
    law, up, failing, mending = chain(*shop)
    links = np.sqrt(failing[:-1] * mending[1:])
    decays, modes = np.linalg.eigh(np.diag(failing + mending) - np.diag(links, -1))
    weights, t = (np.sqrt(law) * (up - law @ up) @ modes)[1:] ** 2, DAYS * decays[1:]
    return law @ up, weights @ (2 * (t + np.expm1(-t)) / t**2)


def repair_shops(problem, margin: float) -> list:
    """Exact but for a fine grid: √v is the least of v/2s + s/2, and for each s the limit is a sum
    over the shops."""
    machines, lives, repairs = problem.simulation.parameters
    names, (low, high) = list(problem.variables), box(problem).astype(int).reshape(2, -1, 2)
    units = (dict(zip(names, unit, strict=True)) for unit in np.eye(len(names)))
    prices, shops = np.reshape([problem.minimize(unit) for unit in units], (-1, 2)), []
    for k, shop in enumerate(zip(machines, lives, repairs, strict=True)):
        options = []
        for repairers in range(low[k, 0], high[k, 0] + 1):
            for spares in range(low[k, 1], high[k, 1] + 1):
                mean, variance = running(*shop, repairers, spares)
                lost = machines[k] - mean
                options.append((repairers, spares, prices[k] @ (repairers, spares), lost, variance))
                if lost < NEEDLESS * machines[k]:
                    break
        shops.append(options)
    width = max(map(len, shops))
    table = np.array([[*itertools.islice(itertools.cycle(options), width)] for options in shops])
    costs, lost, variances = np.moveaxis(table[:, :, 2:], 2, 0)
    allowed, rows = (1 - problem.constraints[0].at_least) * machines.sum(), np.arange(len(shops))
    choices = (
        cheapest_choice(costs, lost + margin * variances / (2 * s), allowed - margin * s / 2)
        for s in allowed * np.geomspace(0.02, 5, 200)
    )
    found = [choice for choice in choices if choice is not None]
    if not found:
        raise ValueError("no design in the box can be confirmed with this budget")
    best = min(found, key=lambda choice: costs[rows, choice].sum())
    return table[rows, best, :2].astype(int).ravel().tolist()


def project_deadline(problem, probability: float) -> list:
    """SLSQP on a common sample, and then a common factor on all sums from a larger one.

    The factor that all activities share is integrated out, which makes the probability smooth.
    """
    before, usual, quickest, scales, spreads = problem.simulation.parameters
    size, deadline, rng = len(usual), problem.constraints[0].at_most, np.random.default_rng(SEED)

    def draw(n: int) -> np.ndarray:
        return np.exp(spreads * (rng.standard_normal((n, size)) - spreads / 2)).T.copy()

    def room(x, luck) -> tuple[float, np.ndarray]:
        """The normal score of finishing on time, less the one wanted, and its gradient."""
        avoidable = usual * (1 - quickest) * np.exp(-x / scales)
        ends, columns = np.zeros((size + 1, luck.shape[1])), np.arange(luck.shape[1])
        for k in range(size):
            ends[k + 1] = ends[before[k]].max(0) + (usual[k] * quickest[k] + avoidable[k]) * luck[k]
        last = ends.max(0)
        z = np.log(deadline / last) / COMMON_SPREAD
        score, pull = special.ndtri(special.ndtr(z).mean()), np.zeros_like(ends)
        pull[ends.argmax(0), columns] = np.exp((score**2 - z**2) / 2) / (COMMON_SPREAD * last)
        for k in reversed(range(size)):  # back along each replication's critical path
            pull[before[k][ends[before[k]].argmax(0)], columns] += pull[k + 1]
        return score - special.ndtri(probability), (pull[1:] * luck).mean(1) * avoidable / scales

    luck, unit, high = draw(PROJECTS), np.sqrt(scales * scales.sum()), box(problem)[1]
    best = optimize.minimize(
        lambda u: u @ unit / scales.sum(),
        scales / unit,
        jac=lambda u: unit / scales.sum(),
        method="SLSQP",
        bounds=optimize.Bounds(0, high / unit),
        constraints={
            "type": "ineq",
            "fun": lambda u: room(u * unit, luck)[0],
            "jac": lambda u: room(u * unit, luck)[1] * unit,
        },
        options={"ftol": 1e-7, "maxiter": 300},
    )
    if not best.success:
        raise RuntimeError(f"SLSQP did not converge: {best.message}")
    x = best.x * unit
    spare, slopes = room(x, draw(LEVEL_PROJECTS))
    return np.clip(x * (1 - spare / (slopes @ x)), 0, high).tolist()


def portfolio(problem, probability: float) -> list:
    """A convex problem, so SLSQP's answer is the optimum."""
    means, loadings, own = problem.simulation.parameters
    covariance, z = loadings @ loadings.T + np.diag(own**2), special.ndtri(probability)
    most = problem.constraints[0].at_most
    best = optimize.minimize(
        lambda x: -means @ x,
        np.eye(len(means))[0],
        method="SLSQP",
        bounds=optimize.Bounds(*box(problem)),
        constraints=[
            {"type": "eq", "fun": lambda x: x.sum() - 1},
            {"type": "ineq", "fun": lambda x: most + means @ x - z * math.sqrt(x @ covariance @ x)},
        ],
        options={"ftol": 1e-9, "maxiter": 500},
    )
    if not best.success:
        raise RuntimeError(f"SLSQP did not converge: {best.message}")
    return (best.x / best.x.sum()).tolist()
