"""Match chess players by rating: close games, without a long wait for an opponent.

A newcomer plays the longest-waiting player whose rating is within the allowed difference, or else
waits. Minimize the mean difference in a game, with a limit on the mean wait. After Chong (2015).
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit, normal

from ._best_known import best_known
from ._parameters import require_count, require_nonnegative, require_positive

RATINGS, GAPS = 0, 1
NOBODY = 2**40
"""A bit that marks a band as empty, and so puts it after every arrival."""


@jit
def draw(parameters: Any, rng: Any, drawn: Any) -> None:
    players, mean, spread, top, mean_gap = parameters
    player = 0
    while player < players:
        drawn[player] = rating = mean + spread * normal(rng[RATINGS])
        player += 0 <= rating <= top
    for player in range(players):
        drawn[players + player] = exponential(rng[GAPS], mean_gap)


@jit
def replicate(x: Any, parameters: Any, drawn: Any, out: Any) -> None:
    players, top, allowed = parameters[0], parameters[3], x[0]
    # Those who wait are more than `allowed` apart, so a band of that width holds at most one.
    bands, scale = int(top / allowed) + 4, 1 / allowed
    ratings, arrivals = np.zeros(bands), np.full(bands, NOBODY)
    differences, waits, waiting = 0.0, 0.0, 0
    for player in range(players):
        rating = drawn[player]
        waits += waiting * drawn[players + player]
        band = int(rating * scale)
        below, own, above = np.uint64(band), np.uint64(band + 1), np.uint64(band + 2)
        down, across, up = (
            rating - ratings[below],
            abs(rating - ratings[own]),
            ratings[above] - rating,
        )
        # Arithmetic in place of branches, which the processor could not predict.
        lower, level = arrivals[below] | NOBODY * (down > allowed), arrivals[own]
        higher = arrivals[above] | NOBODY * (up > allowed)
        first = min(lower, level, higher, NOBODY - 1)
        alone = first == NOBODY - 1
        differences += down * (lower == first) + across * (level == first) + up * (higher == first)
        arrivals[below] |= NOBODY * (lower == first)
        arrivals[above] |= NOBODY * (higher == first)
        arrivals[own] = (level | NOBODY * (level == first)) + alone * (player - level)
        ratings[own] = rating * alone + ratings[own] * (not alone)
        waiting += 2 * alone - 1
    out[0], out[1] = 2 * differences / (players - waiting), waits / players


def problem(
    players: int = 1000,
    rating_mean: float = 1200.0,
    rating_std: float = 515.8,
    top_rating: float = 2400.0,
    mean_gap: float = 1.0,
    wait_limit: float = 5.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        players: How many arrive in a replication.
        rating_mean: The mean of a rating's normal law.
        rating_std: Its standard deviation.
        top_rating: A rating is drawn again until it lies from 0 to this.
        mean_gap: The mean of the exponential time between arrivals.
        wait_limit: The limit on the mean wait.
    """
    require_count(10, 10**6, players=players)
    require_positive(rating_std=rating_std, top_rating=top_rating, mean_gap=mean_gap)
    require_nonnegative(rating_mean=rating_mean, wait_limit=wait_limit)
    if rating_mean > top_rating or rating_std > 10 * top_rating:
        raise simopt.InputError("top_rating must be at least rating_mean, and rating_std / 10")
    least = top_rating / (0.8 * players)  # too little room for all to wait, so a game is certain
    numbers = map(float, (rating_mean, rating_std, top_rating, mean_gap))
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["difference", "wait"],
            parameters=(int(players), *numbers),
            sources=2,
            draw=draw,
            draws=2 * players,
        ),
        variables={"allowed": simopt.Real(least, top_rating, start=max(top_rating / 16, least))},
        minimize="difference",
        constraints=[simopt.MeanConstraint("wait", at_most=wait_limit)],
        optimum=best_known(problem, locals()),
        postreplications=500,
        name="chess_matchmaking",
    )
