"""Choose a restaurant's tables of each size, within a number of seats.

Parties come at random. Each takes the smallest free table that holds it, or leaves. Maximize an
evening's revenue. After Chong (2015).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._alias import alias_table, pick
from ._best_known import best_known
from ._parameters import number_list, one_each, require_count, require_positive, require_work

GAPS, SIZES, STAYS = 0, 1, 2
USUAL_SIZES, USUAL_SEATS, USUAL_TABLES = (2, 4, 6, 8), 80, (10, 5, 4, 2)


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    minutes, mean_gap, parties, smallest, stays, revenues = parameters
    firsts = np.zeros(len(x) + 1, np.uint64)  # tables are numbered from the smallest
    for size in range(len(x)):
        firsts[size + 1] = firsts[size] + np.uint64(x[size])
    tables = firsts[-1]
    free_at = np.zeros(tables + np.uint64(1))  # the last is always free, and ends each search
    now, revenue, came, seated = exponential(rng[GAPS], mean_gap), 0.0, 0, 0
    while now < minutes:
        party = pick(rng[SIZES], parties)
        leaves = now + exponential(rng[STAYS], stays[party])
        arrives, now = now, now + exponential(rng[GAPS], mean_gap)
        table = firsts[smallest[party]]
        while free_at[table] > arrives:
            table += np.uint64(1)
        came += 1
        if table < tables:
            free_at[table] = leaves
            revenue += revenues[party]
            seated += 1
    out[0], out[1] = revenue, seated / came if came else 1.0


def problem(
    seats: int = USUAL_SEATS,
    table_sizes: Sequence[int] = USUAL_SIZES,
    hourly_parties: Sequence[float] = (3, 6, 3, 3, 2, 4 / 3, 1.2, 1),
    stay_means: Sequence[float] = (20, 25, 30, 35, 40, 45, 50, 60),
    revenue_a_guest: float = 15.0,
    minutes: float = 300.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        seats: The most seats in all.
        table_sizes: The seats at each kind of table, rising.
        hourly_parties: The rates of parties of 1, 2, and so on. They are scaled a little, to make
            the evening's mean number whole.
        stay_means: Their mean stays in minutes, which are exponential.
        revenue_a_guest: For each one seated.
        minutes: How long parties keep coming.
    """
    require_count(1, 100_000, seats=seats)
    sizes = number_list("table_sizes", table_sizes, 50, least=1)
    if (np.diff(sizes) <= 0).any() or (sizes % 1).any():
        raise simopt.InputError(f"table_sizes must be whole numbers that rise, not {table_sizes!r}")
    rates = number_list("hourly_parties", hourly_parties, 100)
    stays = one_each("stay_means", stay_means, len(rates))
    require_positive(revenue_a_guest=revenue_a_guest, minutes=minutes)
    require_work("parties", expected := np.round(rates.sum() * minutes / 60))
    if not expected:
        raise simopt.InputError("with these hourly_parties and minutes, hardly anyone comes")
    guests = np.arange(1.0, len(rates) + 1)
    chance = float(minutes), minutes / expected, alias_table(rates)
    smallest = np.searchsorted(sizes, guests).astype(np.uint64)
    usual = np.array(USUAL_TABLES) * seats // USUAL_SEATS
    start = usual if tuple(sizes) == USUAL_SIZES else seats // (len(sizes) * sizes)
    kinds = {f"tables_of_{size:g}": int(size) for size in sizes}
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["revenue", "seated_share"],
            parameters=(*chance, smallest, stays, revenue_a_guest * guests),
            sources=3,
        ),
        variables={
            name: simopt.Integer(0, seats // size, start=int(count))
            for (name, size), count in zip(kinds.items(), start, strict=True)
        },
        maximize="revenue",
        constraints=[simopt.LinearConstraint(kinds, at_most=seats, name="all seats")],
        optimum=best_known(problem, locals()),
        postreplications=2000,
        name="table_allocation",
    )
