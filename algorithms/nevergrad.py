"""Nevergrad's NGOpt, which picks one of its optimizers from the budget and the variables."""

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

import simopt
from simopt.search import Count, Floats

from ._classic import BENT_AXES
from ._outside import MARGIN, QUANTILES, Box, cautious_excess, from_extra

REVISION = 3
POINTS_A_VERTEX = 50
"""A sample's size leaves this many points for each of dimension + 1."""
REVIEWS = 50
"""How often in a run the optimizer is asked for its recommendation."""
SIGMAS = 6
"""Nevergrad's first step is this part of a range. For an integer it must be at least 1."""
NOT_ALLOWED = 1e19
"""Just under the largest loss that Nevergrad takes."""
_alone = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class Nevergrad(simopt.Solver):
    """One of Nevergrad's optimizers, with its own recommendations and its own penalty."""

    optimizer: str = "NGOpt"
    """A name in `nevergrad.optimizers.registry`."""
    noisy: bool = False
    """Give each point new replications and tell Nevergrad so, in place of one common sample."""
    replications: Count | None = None
    """At each point. By default, as many as leave 50·(dimension + 1) points."""

    handles = from_extra("nevergrad", "nevergrad")
    departures = (
        BENT_AXES,
        QUANTILES,
        MARGIN,
        "Nevergrad's optimizer at its defaults on a sample average, restarted on a larger one",
        "integers given to Nevergrad as reals, and rounded",
        "the loss of a point that breaks a limit raised to the size of the best feasible one",
    )

    def search(self, run: simopt.Run) -> None:
        import nevergrad as ng

        if self.optimizer not in ng.optimizers.registry:
            raise simopt.InputError(f"Nevergrad has no optimizer {self.optimizer!r}")
        usual = POINTS_A_VERTEX * (run.space.dimension + 1)
        n = self.replications or max(run.remaining // usual, 2)
        self._minimize(run, n, held=None)
        # A point that is asked for again costs nothing, so an optimizer can leave much unspent.
        while run.remaining // (n := 2 * n) > run.space.dimension + 2:
            run.refresh()
            self._minimize(run, n, held=_standing(run, run.recommended, n))

    def _minimize(self, run: simopt.Run, n: int, held: tuple[float, float] | None) -> None:
        """From the present recommendation. With `held`, its standing, only a better replaces it."""
        import nevergrad as ng

        box, losses, points = Box(run), _Losses(), max(run.remaining // n, 1)
        with _fenced(run.rng):
            # With integer casting, NGOpt would pick a method for bits, which takes no short step.
            edge = box.integer / 2
            start, high = box.place(run.recommended), box.high + edge
            variables = ng.p.Array(init=start, lower=-edge, upper=high)
            variables.set_mutation(sigma=np.maximum((high + edge) / SIGMAS, box.integer))
            variables.function.deterministic = run.common_random_numbers and not self.noisy
            optimizer = ng.optimizers.registry[self.optimizer](variables, budget=points)
            for asked in range(1, points + 1):
                candidate = optimizer.ask()
                if self.noisy:
                    run.refresh()
                sample = run.sample(box.point(candidate.value), n)
                if sample.allowed:
                    violations = np.maximum(cautious_excess(run, sample), 0).tolist()
                    loss = losses.of(sample.objective, feasible=not any(violations))
                    optimizer.tell(candidate, loss, violations or None)
                else:
                    optimizer.tell(candidate, NOT_ALLOWED)
                if asked % math.ceil(points / REVIEWS) == 0 or asked == points:
                    x = box.point(optimizer.recommend().value)
                    if held is None or _standing(run, x, n) < held:
                        run.recommend(x)


def _standing(run: simopt.Run, x: Floats, n: int) -> tuple[float, float]:
    sample = run.sample(x, n)
    if not sample.allowed:
        return math.inf, math.inf
    return float(np.maximum(cautious_excess(run, sample), 0).sum()), sample.objective


class _Losses:
    """For half the budget Nevergrad's penalty is a multiple of max(loss, 0), so a point that breaks
    a limit must be told with a positive loss, and with none smaller than the best feasible one."""

    def __init__(self) -> None:
        self._best, self._largest = math.inf, 0.0

    def of(self, objective: float, feasible: bool) -> float:
        if feasible:
            self._best = min(self._best, objective)
            return objective
        self._largest = max(self._largest, abs(objective))
        return max(abs(objective), self._largest if math.isinf(self._best) else abs(self._best))


@contextmanager
def _fenced(rng: np.random.Generator) -> Iterator[None]:
    """Nevergrad draws from NumPy's global generator, and runs some optimizers on threads that keep
    Python from exiting. Its metamodels call `float` on an array, which NumPy 2.4 refuses."""
    from nevergrad.optimization import metamodel, recaster

    with _alone, warnings.catch_warnings(action="ignore"):
        state, threads = np.random.get_state(), set(threading.enumerate())  # noqa: NPY002
        np.random.seed(int(rng.integers(2**32)))  # noqa: NPY002
        metamodel.float = lambda value: float(np.asarray(value).item())
        try:
            yield
        finally:
            del metamodel.float
            for thread in set(threading.enumerate()) - threads:
                if isinstance(thread, recaster._MessagingThread):  # noqa: SLF001
                    thread.stop()
                    thread.join()  # until it ends, it may still warn or draw
            np.random.set_state(state)  # noqa: NPY002
