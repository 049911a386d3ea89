"""NOMAD's mesh adaptive direct search, from PyNomadBBO, on one sample average after another."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import PYFUNCTYPE, c_int, c_void_p, pythonapi
from dataclasses import dataclass
from typing import Any

import numpy as np

import simopt
from simopt.search import Count

from ._classic import BENT_AXES
from ._outside import MARGIN, QUANTILES, Box, cautious_excess, from_extra

POINTS_A_VERTEX = 50
"""The first sample's size leaves this many points for each of dimension + 1."""
REVISITS = 3
"""On a lattice NOMAD circles among the points that it has seen; it stops at so many a new one."""
SEEDS = 10_000
"""NOMAD steps its generator once for each unit of the seed."""
_get_handler = PYFUNCTYPE(c_void_p, c_int)(("PyOS_getsig", pythonapi))
_set_handler = PYFUNCTYPE(c_void_p, c_int, c_void_p)(("PyOS_setsig", pythonapi))


@dataclass(frozen=True, kw_only=True)
class Nomad(simopt.Solver):
    """NOMAD 4 at its defaults, with the progressive barrier for stochastic constraints.

    When it converges on one sample, it starts again from there on a new one of twice the size.
    """

    replications: Count | None = None
    """In the first sample average. By default, as many as leave 50·(dimension + 1) points."""

    handles = from_extra("PyNomad", "nomad")
    departures = (
        BENT_AXES,
        QUANTILES,
        MARGIN,
        "NOMAD at its defaults on a sample average, restarted on one twice as large",
        "on a lattice or a line, NOMAD's 2n orthogonal poll directions in place of n + 1",
    )

    def search(self, run: simopt.Run) -> None:
        box, points = Box(run), POINTS_A_VERTEX * (run.space.dimension + 1)
        n = self.replications or max(run.remaining // points, 2)
        while run.remaining >= n:
            _minimize(run, box, n)
            run.refresh()
            n *= 2


def _minimize(run: simopt.Run, box: Box, n: int) -> None:
    import PyNomad

    best, raised = (math.inf, math.inf), list[BaseException]()
    ours = _get_handler(signal.SIGINT)

    def evaluate(asked: Any) -> int:
        nonlocal best
        if raised:
            return 0
        try:  # NOMAD would swallow an exception, the end of the budget included
            with _interrupts(ours):
                sample = run.sample(box.point([asked.get_coord(i) for i in range(asked.size())]), n)
        except BaseException as error:
            raised.append(error)
            return 0
        if not sample.allowed:
            return 0
        excess = cautious_excess(run, sample)
        if (standing := (float((np.maximum(excess, 0) ** 2).sum()), sample.objective)) < best:
            best = standing
            run.recommend(sample.x)
        asked.setBBO(" ".join(map(repr, [sample.objective, *excess.tolist()])).encode())
        return 1

    settings = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * len(run.risks),
        f"BB_INPUT_TYPE ( {' '.join(np.where(box.integer, 'I', 'R'))} )",
        f"MAX_BB_EVAL {run.remaining // n}",
        f"MAX_EVAL {REVISITS * (run.remaining // n)}",
        f"SEED {run.rng.integers(SEEDS)}",
        "DISPLAY_DEGREE 0",
    ]
    if box.integer.any() or len(box.high) == 1:  # NOMAD 4.6's default poll can crash the process
        settings.append("DIRECTION_TYPE ORTHO 2N")
    start = box.place(run.recommended).tolist()
    PyNomad.setSeed(0)  # a SEED that equals the last call's would act as 0
    with _interrupts(ours):
        end = PyNomad.optimize(evaluate, start, [0.0] * len(start), box.high.tolist(), settings)
    if "ctrl-c" in end["stop_reason"].lower():
        signal.raise_signal(signal.SIGINT)
    if raised:
        raise raised[0]


@contextmanager
def _interrupts(handler: int | None) -> Iterator[None]:
    """Ctrl-C goes to `handler`, and afterwards to whichever had it before.

    NOMAD installs its own whenever one of its steps begins, and leaves it there. Python's `signal`
    module cannot see that one, and sets none from a thread.
    """
    before = _set_handler(signal.SIGINT, handler)
    try:
        yield
    finally:
        _set_handler(signal.SIGINT, before)
