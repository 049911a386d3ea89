"""Match chess players by rating: close games, without a long wait for an opponent.

A newcomer plays the longest-waiting player whose rating is within the allowed difference, or else
waits. Minimize the mean difference in a game, with a limit on the mean wait. After Chong (2015).
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, fill_normals, gamma, jit

from ._best_known import best_known
from ._parameters import require_count, require_nonnegative, require_positive

RATINGS, GAPS = 0, 1


@jit
def _ratings(stream: Any, players: int, mean: float, spread: float, top: float) -> Any:
    ratings, kept = np.empty(players), 0
    while kept < players:
        fresh = ratings[kept:]
        fill_normals(stream, fresh)
        for deviation in fresh:
            ratings[np.uint64(kept)] = rating = mean + spread * deviation
            kept += (rating >= 0) & (rating <= top)
    return ratings


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    players, mean, spread, top, mean_gap = parameters
    ratings, allowed = _ratings(rng[RATINGS], players, mean, spread, top), x[0]
    room = int(top / allowed) + 3  # those who wait are more than `allowed` apart
    pool, gaps, differences, waiting = np.empty(room), np.zeros(room, np.int64), 0.0, 0
    for player in range(players):
        pool[np.uint64(waiting)] = rating = ratings[player]  # the search ends here at the latest
        gaps[np.uint64(waiting)] += 1
        place = 0
        while abs(pool[np.uint64(place)] - rating) > allowed:
            place += 1
        differences += abs(pool[np.uint64(place)] - rating)
        for later in range(place, waiting - 1):
            pool[np.uint64(later)] = pool[np.uint64(later + 1)]
        waiting += 1 if place == waiting else -1
    # The gaps do not affect who plays, so those with the same number waiting are drawn as one sum.
    waits = 0.0
    for number in range(1, room):
        waits += number * mean_gap * gamma(rng[GAPS], float(gaps[number]))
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
        ),
        variables={"allowed": simopt.Real(least, top_rating, start=max(top_rating / 16, least))},
        minimize="difference",
        constraints=[simopt.MeanConstraint("wait", at_most=wait_limit)],
        optimum=best_known(problem, locals()),
        postreplications=500,
        name="chess_matchmaking",
    )
