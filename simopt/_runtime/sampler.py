"""The one place where replications are bought: it counts them and keeps to the budget."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import values_of
from .._modelling import Formulation
from .._simulators import Outputs, Piece, Request, Simulator, Tally, replicate
from ..stats._streams import Key
from .ledger import Ledger
from .sample import Gradient, Sample
from .solver import free_space

KNOWN_TERM_STEP = 1e-6


class BudgetSpent(BaseException):
    """Ends a search. It is no `Exception`, so a solver's own error handling lets it through."""


class Sampler:
    """Simulates points of a problem's free space, and signs the results for minimizing."""

    def __init__(
        self,
        problem: Formulation,
        key: Key,
        budget: int,
        common: bool = True,
        simulator: Simulator | None = None,
    ) -> None:
        self.problem, self.key, self.budget, self.common = problem, key, budget, common
        self.space = free_space(problem)
        self.simulator = simulator or problem.simulator
        self.spent = 0
        self.tally = Tally()
        """Holds the calls that failed, under a policy that goes on."""
        self.failed: set[bytes] = set()
        """The points that a failure has ruled out."""
        self.survivors: dict[bytes, tuple[float, float]] = {}
        """Where failures rule points out: the others' latest mean violation and objective."""
        self.accepts_fewer = False
        """Whether a sample that retries have cut short is returned, or ends the search."""
        self.simulation_seconds = 0.0
        self.visits: dict[int, int] = {}
        """Replications at each distinct point, by the point's hash."""
        self.watchers: list[Callable[[Sequence[Sample], Request], None]] = []
        """Called with every batch of new replications at the real setting."""
        self.ledger: Ledger | None = None
        """Gets every new replication at the real setting, and every point that fails."""
        self.others = False
        """Whether samples keep every response, and not only those that the problem uses."""
        self.free = problem.coding.free
        self.codes, self.points = problem.coding.codes, problem.coding.points
        """From points of the free space to all the problem's inputs, and back."""
        self._rows, self._minimizing = 1 + len(problem.stochastic), problem.sign > 0

    def allows(self, x: Floats) -> bool:
        if self.failed and x.tobytes() in self.failed:
            return False
        if self.space.rules and not self.space.obeys(x):
            return False
        if not self.problem.opaque:
            return True
        inputs = self.problem.layout.inputs(self.codes(x))
        return all(rule._allows(inputs) for rule in self.problem.opaque)

    def known(self, x: Floats, setting: float = 1.0) -> float:
        return self.problem.sign * self.problem.known(self.codes(x, setting))

    def ruled_out(self, x: Floats) -> Sample:
        return Sample(x, np.empty((self._rows, 0)), np.empty((self._rows - 1, 0)))

    def draw(
        self, points: Floats, first: int, n: int, setting: float = 1.0, blocks: Sequence[int] = ()
    ) -> list[Sample]:
        """Replications `first` to `first + n − 1` at each row of `points`."""
        return self._draw(points, first, n, setting, (), blocks)[0]

    def draw_fresh(self, x: Floats, key: Key, first: int, n: int) -> Sample:
        """Replications at x on the streams of another key, with every response. Where the budget
        or retries leave fewer than `n`, the sample is cut short."""
        if (n := min(n, self.budget - self.spent)) < 1:
            raise BudgetSpent
        usual = self.key, self.others, self.accepts_fewer
        self.key, self.others, self.accepts_fewer = key, True, True
        try:
            return self.draw(x[None], first, n)[0]
        finally:
            self.key, self.others, self.accepts_fewer = usual

    def gradient(self, x: Floats, first: int, n: int, setting: float = 1.0) -> Gradient:
        problem = self.problem
        if problem.gradients is None or not problem.differentiable:
            raise InputError(f"{problem.name} declares no gradients for its objective and limits")
        (sample,), outputs = self._draw(x[None], first, n, setting, problem.gradients._outputs())
        if not sample.allowed:
            return Gradient(sample, np.zeros((self._rows, 1, self.space.dimension)), np.ones(1))
        signs = [problem.sign, *(constraint._target()[1] for constraint in problem.stochastic)]
        names = [problem.response, *(str(constraint.response) for constraint in problem.stochastic)]
        terms, weights = np.zeros((self._rows, n, self.space.dimension)), np.ones(n)
        for row, (sign, name) in enumerate(zip(signs, names, strict=True)):
            if name is not None:
                slopes, weights = problem.gradients._terms(outputs, name)
                if slopes.shape[1] != problem.layout.size:
                    raise InputError(
                        f"the gradient of {name!r} has {slopes.shape[1]} entries, "
                        f"but there are {problem.layout.size} variables"
                    )
                terms[row] = sign * slopes[:, self.free] * problem.coding.rates(x)
        terms[0] += weights[:, None] * self.known_gradient(x, setting)
        return Gradient(sample, terms, weights)

    def known_gradient(self, x: Floats, setting: float = 1.0) -> Floats:
        """Central differences of the known term, which cost no replications."""
        space, problem = self.space, self.problem
        if problem.formula is None:
            return np.zeros(space.dimension)
        size = np.minimum(space.span, np.maximum(np.abs(x), 1e-3 * space.span))
        step = np.maximum(KNOWN_TERM_STEP * size, 16 * np.spacing(np.abs(x)))
        moves = np.diag(np.where(space.discrete, 1.0, step))
        above, below = space.clip(x + moves), space.clip(x - moves)
        values = [problem.known(row) for row in self.codes(np.vstack([above, below]), setting)]
        rise = np.subtract(values[: space.dimension], values[space.dimension :])
        slopes: Floats = problem.sign * rise / (above - below).diagonal()
        return slopes

    def _draw(
        self,
        points: Floats,
        first: int,
        n: int,
        setting: float,
        vectors: Sequence[str],
        blocks: Sequence[int] = (),
    ) -> tuple[list[Sample], Outputs]:
        problem, cost = self.problem, len(points) * n
        if self.spent + cost > self.budget:
            raise BudgetSpent
        codes = self.codes(points, setting)
        request = Request(
            problem.layout,
            codes,
            self.key,
            first,
            n,
            problem.needed,
            vectors,
            self.common,
            self.others,
            blocks,
        )
        if problem.on_failure != "stop":
            return self._draw_past_failures(points, request, setting)
        began = time.perf_counter()
        self.spent += cost
        outputs = self.simulator.simulate(request)
        self.simulation_seconds += time.perf_counter() - began
        return self._samples(points, request, outputs, setting), outputs

    def _draw_past_failures(
        self, points: Floats, request: Request, setting: float
    ) -> tuple[list[Sample], Outputs]:
        samples, tally = [self.ruled_out(x) for x in points], self.tally
        tried = [row for row, x in enumerate(points) if x.tobytes() not in self.failed]
        if not tried:
            return samples, {}
        request = request.part(Piece(tried, 0, request.n))
        began, before = time.perf_counter(), tally.calls
        try:
            made = replicate(self.problem, request, tally, self.budget - self.spent, self.simulator)
        finally:
            self.spent += tally.calls - before
            self.simulation_seconds += time.perf_counter() - began
        if made.n < (1 if self.accepts_fewer else request.n):
            raise BudgetSpent
        for place in made.infeasible:
            self.failed.add(points[tried[place]].tobytes())
        if self.ledger and made.infeasible and setting == 1:
            self.ledger.add(request.part(Piece(sorted(made.infeasible), 0, 1)), {})
        kept = [place for place in range(len(tried)) if place not in made.infeasible]
        rows, outputs = [tried[k] for k in kept], {k: v[kept] for k, v in made.outputs.items()}
        if rows:
            drawn = self._samples(
                points[rows], request.part(Piece(kept, 0, made.n)), outputs, setting
            )
            for row, sample in zip(rows, drawn, strict=True):
                samples[row] = sample
                if self.problem.on_failure == "infeasible" and setting == 1:
                    violation = float(np.maximum(sample.excess, 0).sum())
                    self.survivors[sample.x.tobytes()] = violation, sample.objective
        return samples, outputs

    def sample_of(self, x: Floats, outputs: Outputs) -> Sample:
        """Replications that were made elsewhere, as this problem sees them."""
        n, rows = len(next(iter(outputs.values()))), {k: v[None] for k, v in outputs.items()}
        values, overshoot = self._signed(self.codes(x[None]), rows, n)
        return Sample(x, values[0], overshoot[0], _outputs=(rows, 0))

    def _signed(self, codes: Floats, outputs: Outputs, n: int) -> tuple[Floats, Floats]:
        """For each point, the values and the overshoots of a `Sample`."""
        problem, count = self.problem, len(codes)
        values, overshoot = np.empty((count, self._rows, n)), np.empty((count, self._rows - 1, n))
        measured = problem.measured
        objective: Floats | float = 0.0 if measured is None else values_of(measured, outputs)
        if problem.formula is not None and count == 1:
            objective = objective + problem.known(codes[0])
        elif problem.formula is not None:
            objective = objective + np.array([problem.known(row) for row in codes])[:, None]
        values[:, 0] = objective if self._minimizing else -objective
        for row, constraint in enumerate(problem.stochastic):
            overshoot[:, row] = past = constraint._overshoot(outputs)
            values[:, row + 1] = constraint._excess(past)
        return values, overshoot

    def _samples(
        self, points: Floats, request: Request, outputs: Outputs, setting: float
    ) -> list[Sample]:
        count, visits, codes, n = len(points), self.visits, request.points, request.n
        values, overshoot = self._signed(codes, outputs, n)
        means, samples = np.add.reduce(values, 2) / float(n), []
        for k in range(count):  # indexing costs less than starting and ending an array's iterator
            samples.append(Sample(points[k], values[k], overshoot[k], means[k], (outputs, k)))
            mark = hash(codes[k].tobytes())
            visits[mark] = visits.get(mark, 0) + n
        if setting == 1:
            if self.ledger:
                self.ledger.add(request, outputs)
            for watcher in self.watchers:
                watcher(samples, request)
        return samples
