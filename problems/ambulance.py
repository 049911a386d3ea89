"""Place ambulance bases in a square city, so that calls are reached soon.

Each base has one ambulance. A call gets the nearest idle one, or queues for the first to come home.
Travel is along a street grid, and calls are densest at the far corner. Minimize the mean time to
reach the calls dispatched in a day. After Eckman and Henderson (2020).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit, scratch, uniform

from ._best_known import best_known
from ._parameters import number_array, require_count, require_positive, require_work

GAPS, SCENES, EAST, NORTH = 0, 1, 2, 3
MOST_BASES, MOST_VARIABLES = 64, 128
CALLS_AN_AMBULANCE = 0.02  # a minute
BIASED = "The pathwise gradient leaves out changes in which ambulance is sent, so it is biased."


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    fixed, side, speed, mean_gap, scene_mean, minutes = parameters
    east, north, home_at = scratch(MOST_BASES), scratch(MOST_BASES), scratch(MOST_BASES)
    carried = scratch(MOST_VARIABLES)
    bases = len(fixed) + len(x) // 2
    for base in range(bases):
        k = 2 * (base - len(fixed))
        east[base], north[base] = (x[k], x[k + 1]) if k >= 0 else (fixed[base, 0], fixed[base, 1])
    now, total, calls = exponential(rng[GAPS], mean_gap), 0.0, 0
    while now < minutes:
        a, b = side * math.sqrt(uniform(rng[EAST])), side * math.sqrt(uniform(rng[NORTH]))
        scene = exponential(rng[SCENES], scene_mean)
        # An idle ambulance ranks by its distance less the city's width, so before any busy one.
        sent, best = 0, math.inf
        for base in range(bases):
            distance = abs(east[base] - a) + abs(north[base] - b)
            rank = home_at[base] if home_at[base] > now else distance - 2 * side
            sent = base if rank < best else sent
            best = min(rank, best)
        leaves = max(now, best)
        if leaves >= minutes:
            break
        travel = (abs(east[sent] - a) + abs(north[sent] - b)) / speed
        home_at[sent] = leaves + 2 * travel + scene
        total += leaves - now + travel
        calls += 1
        if slopes is not None and sent >= len(fixed):
            for axis in range(2):
                k = 2 * (sent - len(fixed)) + axis
                slope = np.sign(x[k] - (b if axis else a)) / speed
                delay = carried[k] if leaves > now else 0.0
                slopes[k] += delay + slope
                carried[k] = delay + 2 * slope
        now += exponential(rng[GAPS], mean_gap)
    out[0] = total / max(calls, 1)
    if slopes is not None:
        for k in range(len(x)):
            slopes[k] /= max(calls, 1)


def problem(
    bases: int = 2,
    fixed_bases: Sequence[Sequence[float]] = ((15, 15), (5, 15), (5, 5)),
    side: float = 20.0,
    speed: float = 1.0,
    mean_gap: float | None = None,
    scene_mean: float = 10.0,
    minutes: float = 1440.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        bases: How many bases to place. Each has two variables.
        fixed_bases: The coordinates of those that cannot move.
        side: The length of the city's side.
        speed: The distance travelled in a minute.
        mean_gap: The mean minutes between calls. By default, 50 over the number of all bases.
        scene_mean: The mean of the exponential time at the scene.
        minutes: The length of the day.
    """
    count = len(fixed_bases) if isinstance(fixed_bases, Sequence | np.ndarray) else 1
    fixed = number_array("fixed_bases", fixed_bases, count, 2) if count else np.empty((0, 2))
    require_count(0, MOST_BASES - 1, **{"the number of fixed_bases": count})
    require_count(1, MOST_BASES - count, bases=bases)
    gap = 1 / (CALLS_AN_AMBULANCE * (bases + count)) if mean_gap is None else mean_gap
    require_positive(side=side, speed=speed, mean_gap=gap, scene_mean=scene_mean, minutes=minutes)
    require_work("calls", minutes / gap)
    if ((fixed < 0) | (fixed > side)).any():
        raise simopt.InputError(f"fixed_bases must lie in the city, from 0 to {side:g}")
    labels = [f"{axis}{count + base + 1}" for base in range(bases) for axis in "xy"]
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["response_time"],
            parameters=(fixed, *map(float, (side, speed, gap, scene_mean, minutes))),
            sources=4,
            derivatives={"d_response_time": 2 * bases},
        ),
        variables={"base": simopt.Vector(simopt.Real(0, side, start=0.3 * side), labels)},
        minimize="response_time",
        gradients=simopt.Pathwise({"response_time": "d_response_time"}),
        optimum=best_known(problem, locals()),
        postreplications=1000,
        assumptions=BIASED,
        name="ambulance",
    )
