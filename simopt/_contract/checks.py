"""What every solver must do. Each check returns, or raises `Broken` with what it saw."""

import copy
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .._basics.errors import SimulationError
from .._declarations import Integer
from .._display.text import format_point
from .._modelling import formulate
from .._runtime import Solver
from .cases import Bowl, Broken, FinishedRun, NotApplicable, attempt

SHORT_BUDGET = 61
PROGRESS, EXACT_PROGRESS, CONSTRAINED_PROGRESS = 0.75, 0.9, 0.5
"""The share of the starting gap that a run must close."""


class ContractChecks:
    """The checks are the public methods, in the order in which they run."""

    def __init__(self, solver: Solver, budget: int, seed: int) -> None:
        self._original, self._budget, self._seed = solver, budget, seed

    def budget(self) -> None:
        """Ends when its budget does."""
        self._run(Bowl(), SHORT_BUDGET)

    def tiny_budget(self) -> None:
        """Ends cleanly on a budget too small for a first step."""
        for budget in (1, 2, 3, 8):
            self._run(Bowl(), budget)
            if self._original.handles.constraints:
                self._run(Bowl(floor=0.5), budget)

    def bounds(self) -> None:
        """Stays inside the bounds, and nears an optimum in their corner."""
        self._improves(Bowl(start=(0.7, 0.3), centre=(-0.2, 1.3)))

    def lattice(self) -> None:
        """Keeps integers whole, and improves them."""
        self._improves(Bowl(kinds=("integer", "integer")))
        if self._original.handles.real:
            self._improves(Bowl(kinds=("integer", "real")))

    def categories(self) -> None:
        """Improves a categorical variable, and one that is a yes or a no."""
        self._improves(Bowl(kinds=("categorical", "categorical")))
        self._improves(Bowl(kinds=("yes_no", "yes_no"), start=(1.0, 0.0), centre=(0.0, 1.0)))

    def start_on_bound(self) -> None:
        """Leaves a start that lies on the bounds."""
        self._improves(Bowl(start=(0.0, 1.0), centre=(0.6, 0.4)))
        self._improves(Bowl(start=(1.0, 0.0), centre=(0.4, 0.6)))

    def noise_free(self) -> None:
        """Does not stop short where there is no noise, or fail where the response is constant."""
        self._improves(Bowl(noise=0.0), EXACT_PROGRESS)
        self._run(Bowl(scale=0.0), 2 * SHORT_BUDGET)

    def variable_units(self) -> None:
        """Works on variables of size 1e-6 and 1e6, far from 0, and in a box far too wide."""
        kinds = ("real", "real")
        self._improves(Bowl(kinds, ranges=((0.0, 1e-6), (-1e6, 1e6))))
        self._improves(Bowl(kinds, ranges=((1e6, 1e6 + 1), (-2e-6, -1e-6))))
        self._improves(Bowl(kinds, widening=10**6), CONSTRAINED_PROGRESS)

    def response_units(self) -> None:
        """Works on a response of size 1e-6, and on one of size 1e6 that is far from 0."""
        self._improves(Bowl(scale=1e-6))
        self._improves(Bowl(scale=1e6, offset=1e9))

    def fixed_variable(self) -> None:
        """Leaves a variable with low = high alone, and improves the others."""
        self._improves(Bowl(fixed=True))

    def maximization(self) -> None:
        """Goes uphill where the problem maximizes."""
        self._improves(Bowl(scale=-1.0))

    def no_state(self) -> None:
        """Keeps nothing from one run to the next."""
        solver = copy.deepcopy(self._original)
        runs = []
        for bowl in (Bowl(), Bowl(centre=(0.6, 0.1), scale=50.0), Bowl()):
            with _global_seed(0):
                runs.append(attempt(solver, bowl, SHORT_BUDGET, self._seed))
        if not _same(runs[0], runs[2]):
            raise Broken("the same run came out differently after the solver had done another")

    def seed(self) -> None:
        """Repeats a run from its seed alone, and leaves global random state as it was."""
        runs = []
        for state in (1, 2):
            with _global_seed(state):
                before = _global_state()
                runs.append(self._run(Bowl(), 2 * SHORT_BUDGET))
                if _global_state() != before:
                    raise Broken("it used or reseeded global random numbers; draw from run.rng")
        if not _same(*runs):
            raise Broken("two runs with the same seed differed; draw only from run.rng")

    def stochastic_constraint(self) -> None:
        """Improves, and ends at a feasible point, where a constraint on a mean binds. Finds the
        room between two that face each other."""
        self._improves(Bowl(floor=0.45), CONSTRAINED_PROGRESS)
        floor, ceiling = 0.35, 0.65

        def fault(done: FinishedRun) -> str | None:
            inside = floor <= done.case.coordinates(done.x)[0] <= ceiling
            return None if inside else "it ends outside two constraints that face each other"

        self._usually(Bowl(floor=floor, ceiling=ceiling), fault)

    def nothing_feasible(self) -> None:
        """Ends cleanly where nothing is feasible, no farther from feasibility than it began."""
        bowl = Bowl(floor=2.0)

        def fault(done: FinishedRun) -> str | None:
            worse = done.case.coordinates(done.x)[0] < bowl.start[0] - bowl.noise
            return "it recommended a point that violates more than the start" if worse else None

        self._usually(bowl, fault)

    def deterministic_constraint(self) -> None:
        """Improves where some points are not allowed, and along a fixed total."""
        self._improves(Bowl(rule=0.5), CONSTRAINED_PROGRESS)
        handles = self._original.handles
        if handles.max_dimension != 1 and (handles.real or handles.integer):
            self._improves(Bowl(start=(0.9, 0.1), centre=(0.3, 0.7), total=1.0))

    def failing_simulation(self) -> None:
        """Lets a simulation's error reach the user. Improves beside a region where failures are
        expected, and beside one that answers with a huge penalty."""
        try:
            done = self._run(Bowl(fails_at=1), SHORT_BUDGET)
        except SimulationError:
            self._improves(Bowl(cliff=0.4), CONSTRAINED_PROGRESS)
            self._improves(Bowl(cliff=0.2, penalty=1e10), CONSTRAINED_PROGRESS)
            return
        if not done.case.seen:
            raise NotApplicable("it simulated nothing on a small budget")
        raise Broken("it swallowed a SimulationError")

    def _run(self, bowl: Bowl, budget: int, retry: int = 0) -> FinishedRun:
        """A run of a fresh copy, held to what every run must keep."""
        done = attempt(copy.deepcopy(self._original), bowl, budget, self._seed + retry)
        if len(done.case.seen) > budget:
            raise Broken(f"it simulated {len(done.case.seen)} times on a budget of {budget}")
        rules = formulate(done.case.problem()).variables.items()
        for x in [*done.case.seen, done.x]:
            if not all(variable.low <= x[name] <= variable.high for name, variable in rules):
                raise Broken(f"it went out of bounds, to {format_point(x)}")
        whole = [isinstance(variable, Integer) for _, variable in rules]
        if (done.trace.points[:, : len(whole)][:, whole] % 1).any():
            raise Broken("it recommended a point off the lattice")
        return done

    def _improves(self, bowl: Bowl, share: float = PROGRESS) -> None:
        def fault(done: FinishedRun) -> str | None:
            if bowl.floor is not None and done.case.coordinates(done.x)[0] < bowl.floor:
                return "its final recommendation breaks the constraint"
            if (closed := done.case.closed(done.x)) >= share:
                return None
            moved = f"closed {closed:.0%} of the gap" if abs(closed) > 1e-9 else "never moved"
            used = f"{done.trace.replications} of {self._budget} replications"
            hint = "; does it call run.recommend?" * (len(done.trace.spent) == 1)
            return f"it {moved} in {used}, and must close {share:.0%} of the gap{hint}"

        self._usually(bowl, fault)

    def _usually(self, bowl: Bowl, fault: Callable[[FinishedRun], str | None]) -> None:
        """One unlucky run is forgiven if the next two seeds both pass."""
        first = fault(self._run(bowl, self._budget))
        if first and any(fault(self._run(bowl, self._budget, retry)) for retry in (1, 2)):
            raise Broken(first)


NAMES = tuple(name for name in vars(ContractChecks) if not name.startswith("_"))


def _same(one: FinishedRun, other: FinishedRun) -> bool:
    return one.case.seen == other.case.seen and np.array_equal(one.trace.points, other.trace.points)


def _global_state() -> tuple[object, ...]:
    _, key, *rest = np.random.get_state()  # noqa: NPY002
    return random.getstate(), np.asarray(key).tobytes(), rest


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
