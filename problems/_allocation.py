"""The exact optimum where both the cost and the one limit are sums over the variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import simopt

BISECTIONS, ROUNDING = 50, 1e-12


def cheapest_choice(costs: Any, losses: Any, allowed: float) -> Any:
    """One column for each row, with the least total cost at a total loss of at most `allowed`.

    None where there is no such choice. Dynamic programming keeps the partial choices that no other
    beats in both sums, and that a Lagrangian bound does not rule out.
    """
    rows = np.arange(len(costs))
    low, high = -60.0, 60.0  # the logarithm of the price of a unit of loss

    def relaxed(log_price: float) -> Any:
        return (costs + np.exp(log_price) * losses).argmin(1)

    if losses[rows, relaxed(high)].sum() > allowed:
        return None
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        fits = losses[rows, relaxed(middle)].sum() <= allowed
        low, high = (low, middle) if fits else (middle, high)
    known = relaxed(high)
    charged = costs + np.exp(high) * losses
    regrets = charged - charged[rows, known, None]
    gap = (
        np.exp(high) * (allowed - losses[rows, known].sum())
        + ROUNDING * np.abs(charged[rows, known]).sum()
    )

    sums, steps = np.zeros((3, 1)), []
    for row in rows:
        columns = np.flatnonzero(regrets[row] <= gap)
        added = np.array([costs[row], losses[row], regrets[row]])[:, columns]
        sums = (sums[:, :, None] + added[:, None, :]).reshape(3, -1)
        room = allowed + ROUNDING - losses[row + 1 :].min(1).sum()
        kept = np.flatnonzero((sums[1] <= room) & (sums[2] <= gap))
        kept = kept[np.lexsort((sums[1, kept], sums[0, kept]))]
        least = np.minimum.accumulate(sums[1, kept])
        kept = kept[np.diff(least, prepend=np.inf) < 0]
        sums = sums[:, kept]
        steps.append((kept // len(columns), columns[kept % len(columns)]))
    choice, state = np.empty(len(rows), int), 0
    for row in rows[::-1]:
        state, choice[row] = (part[state] for part in steps[row])
    return choice


def series_optimum(
    variables: Mapping[str, simopt.Integer], prices: Any, chances: Any, probability: float
) -> simopt.Optimum | None:
    """The cheapest counts k with ∏ chances[i, k[i]] at least `probability`."""
    counts = np.arange(chances.shape[1])
    inside = np.array([(v.low <= counts) & (counts <= v.high) for v in variables.values()])
    losses = np.where(inside, -np.log(np.clip(chances, 1e-300, 1)), np.inf)
    best = cheapest_choice(np.outer(prices, counts), losses, -np.log(probability))
    if best is None:
        return None
    return simopt.Optimum(float(prices @ best), best.tolist(), source="dynamic programming")
