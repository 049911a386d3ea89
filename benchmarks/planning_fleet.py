"""The floor of a launch fleet: a local search on a large common sample, for each size of fleet."""

import math
from functools import cache
from itertools import combinations

import numba
import numpy as np

from simopt.problems._allocation import cheapest_choice

SEED, MOST_DRAWS, BLOCK = 990_005, 50_000_000, 500
CHANGES, TRIED_MOVES = np.arange(-1, 3), 40


@numba.njit(fastmath=True, cache=True)
def delays(work, vehicles, speeds, spacing, away, integration):
    """Each replication's mean delay, from hours of work by block, slot, crew and replication."""
    blocks, slots, crews, n = work.shape
    late = np.zeros((blocks, n))
    for block in range(blocks):
        ready, free = np.zeros((vehicles, n), np.float32), np.zeros((crews, n), np.float32)
        for slot in range(slots):
            done = ready[slot % vehicles]
            launch = np.maximum(done, np.float32(slot * spacing))
            late[block] += launch - slot * spacing
            landed = launch + np.float32(away)
            for crew in range(crews):
                pace, hours, own = np.float32(1 / speeds[crew]), work[block, slot, crew], free[crew]
                for k in range(n):
                    own[k] = max(own[k], landed[k]) + hours[k] * pace
                    done[k] = max(done[k], own[k])
            done += np.float32(integration)
    return late.ravel() / slots


def draw_work(table, fault_counts, slots: int) -> np.ndarray:
    rng = np.random.default_rng(SEED)
    blocks = min(MOST_DRAWS // (BLOCK * slots * len(table)), 80)
    work = np.empty((blocks, slots, len(table), BLOCK), np.float32)
    for crew, (scheduled, hours) in enumerate(table):
        faults = np.searchsorted(fault_counts[crew], rng.random((blocks, slots, BLOCK)))
        work[:, :, crew] = scheduled + hours * rng.standard_gamma(faults)
    return work


def improved(crews, overrun, prices, low, high):
    """Cheaper crews that meet the limit, or None. The effects of changing each crew alone, taken
    as additive, propose designs; only the sample accepts one."""
    size, here = len(crews), overrun(crews)
    options = np.clip(crews[:, None] + CHANGES, low[:, None], high[:, None])
    effects = np.empty(options.shape)
    for (crew, column), people in np.ndenumerate(options):
        effects[crew, column] = overrun(np.where(np.arange(size) == crew, people, crews)) - here
    costs, proposals = prices[:, None] * options, []
    # The sum of effects may be wrong by some hours, or by a factor.
    for allowed in (*(np.linspace(-10, 10, 21) - here), *(np.geomspace(0.05, 20, 25) * -here)):
        if (choice := cheapest_choice(costs, effects, allowed)) is not None:
            proposals.append(options[np.arange(size), choice])

    # Every way to take one person from up to two crews, and give one to up to two others.
    groups = [(), *combinations(range(size), 1), *combinations(range(size), 2)]
    members = np.array([np.isin(range(size), group) for group in groups], int)
    fewer, more = members[members @ (crews == low) == 0], members[members @ (crews == high) == 0]
    predicted = (fewer @ effects[:, 0])[:, None] + more @ effects[:, 2]
    useless = ((fewer @ prices)[:, None] <= more @ prices + 1e-9) | (fewer @ more.T > 0)
    order = np.argsort(np.where(useless, np.inf, predicted), axis=None)[:TRIED_MOVES]
    moves = zip(*np.unravel_index(order, predicted.shape), strict=True)
    proposals += [crews - fewer[i] + more[j] for i, j in moves]

    cheaper = (other for other in proposals if prices @ other < prices @ crews - 1e-9)
    return next((x for x in sorted(cheaper, key=prices.__matmul__) if overrun(x) <= 0), None)


def fleet(problem, margin: float) -> list:
    """The cheapest design found whose mean delay, plus `margin` deviations, meets the limit."""
    table, fault_counts, slots, spacing, _, away, integration, shift, _ = (
        problem.simulation.parameters
    )
    names, work = list(problem.variables), draw_work(table, fault_counts, slots)
    units = (dict(zip(names, unit, strict=True)) for unit in np.eye(len(names)))
    prices = np.array([problem.minimize(unit) for unit in units])
    low, high = np.array([(v.low, v.high) for v in problem.variables.values()], int).T
    busy = work[0].mean((0, 2)) / (shift * spacing)  # the people that the mean work occupies

    @cache
    def measured(vehicles: int, crews: tuple) -> float:
        late = delays(work, vehicles, shift * np.array(crews), spacing, away, integration)
        return late.mean() + margin * late.std() - problem.constraints[0].at_most

    best, least = None, math.inf
    for vehicles in range(low[0], high[0] + 1):

        def overrun(crews, vehicles=vehicles) -> float:
            return measured(vehicles, tuple(crews))

        # Crews 5% short of their mean work fall behind by weeks, with any fleet.
        if prices @ [vehicles, *(0.95 * busy)] >= least or overrun(high[1:]) > 0:
            continue
        starts = (np.clip(np.ceil(busy * 1.05**k), low[1:], high[1:]) for k in range(1000))
        crews = next(start for start in starts if overrun(start) <= 0).astype(int)
        while (better := improved(crews, overrun, prices[1:], low[1:], high[1:])) is not None:
            crews = better
        if prices @ [vehicles, *crews] < least:
            best, least = [vehicles, *crews.tolist()], prices @ [vehicles, *crews]
    if best is None:
        raise ValueError("no fleet in the box can be confirmed with this budget")
    return best
