"""Stochastic activity network: choose 13 mean durations to finish a project soon and cheaply.

Each arc's duration is exponential with mean x. Minimize the longest path + cost·Σ 1/x.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit, scratch

from ._parameters import require_positive

# In an order in which every node's incoming arcs come before its outgoing ones.
TAILS = (1, 1, 2, 2, 2, 3, 4, 4, 5, 5, 6, 7, 8)
HEADS = (2, 3, 3, 4, 6, 6, 5, 7, 6, 8, 9, 8, 9)
ARCS, SLOTS = 13, 10  # nodes count from 1
REPORTED = {"longest_path": 9, "finish_6": 6, "finish_8": 8}
REPORTED_NODES = tuple(REPORTED.values())
TAIL_OF, HEAD_OF = np.array(TAILS), np.array(HEADS)
BEST_KNOWN = (
    1.035, 1.922, 1.733, 1.143, 2.058, 1.549, 1.321, 1.508, 1.58, 1.571, 1.221, 1.509, 1.275,
)  # fmt: skip


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any, slopes: Any) -> None:
    finish, last_arc, unit = scratch(SLOTS), scratch(SLOTS), scratch(ARCS)
    for arc in range(ARCS):
        unit[arc] = exponential(rng[0], 1.0)
    for arc in range(ARCS):
        head = HEAD_OF[arc]
        arrival = finish[TAIL_OF[arc]] + x[arc] * unit[arc]
        if slopes is not None and arrival >= finish[head]:
            last_arc[head] = arc
        finish[head] = max(finish[head], arrival)
    for response, node in enumerate(REPORTED_NODES):
        out[response] = finish[node]
        if slopes is not None:
            while node != 1:  # back along the critical path
                arc = int(last_arc[node])
                slopes[response * ARCS + arc] = unit[arc]
                node = TAIL_OF[arc]


def problem(cost: float = 1.0, start: float = 8.0) -> simopt.Problem:
    """Build the problem.

    Args:
        cost: The price of speed: an arc with mean x costs cost/x.
        start: Every arc's mean at the start.
    """
    require_positive(cost=cost)
    names = [f"arc_{tail}_{head}" for tail, head in zip(TAILS, HEADS, strict=True)]
    derivatives = {response: f"d_{response}" for response in REPORTED}
    source = "python -m benchmarks references san"
    return simopt.Problem(
        Kernel(
            replicate,
            responses=list(REPORTED),
            derivatives=dict.fromkeys(derivatives.values(), ARCS),
        ),
        variables=dict.fromkeys(names, simopt.Real(0.01, 100, start=start)),
        minimize="longest_path",
        known_term=lambda x: cost * sum(1 / mean for mean in x.values()),
        gradients=simopt.Pathwise(derivatives),
        optimum=simopt.Optimum(18.049, BEST_KNOWN, exact=False, source=source)
        if cost == 1
        else None,
        budget=10_000,
        postreplications=10_000,
        name="san",
    )
