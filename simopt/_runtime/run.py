"""A solver's only view of a problem."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, whole
from .._declarations import Point, ProbabilityConstraint, Regenerative
from .ledger import Ledger
from .observations import Observations, Reader
from .sample import Gradient, Sample
from .sampler import BudgetSpent, Sampler
from .solver import Solver

__all__ = ["BudgetSpent", "Run"]

IDLE_REQUESTS = 10_000
"""A solver that asks this often in a row for nothing new is going round in circles."""
REMEMBERED_VALUES = 5_000_000
PULL_BACK_STEPS = 20


@dataclass
class Journal:
    """What a run and the runs delegated from it have in common."""

    first: int = 0
    """The first of the current replications."""
    reached: int = 0
    """One past the last replication used."""
    remembered: dict[tuple[bytes, float], Sample] = field(default_factory=dict)
    remembered_values: int = 0
    idle: int = 0
    blocks: int = 0
    """How many blocks have had their own random numbers."""
    history: list[tuple[int, Floats]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    test_size: int = 0
    reader: Reader | None = None


class Run:
    """Gives a solver replications and takes its recommendations.

    The run counts the budget, keeps points inside the bounds and on the lattice, and presents
    every problem as a minimization. A request that the budget cannot cover raises `BudgetSpent`,
    which ends the search.
    """

    _batch = 1
    """The real replications in each one that the solver sees."""

    def __init__(
        self, sampler: Sampler, journal: Journal, start: Floats, rng: np.random.Generator
    ) -> None:
        problem = sampler.problem
        self._sampler, self._journal = sampler, journal
        self._began, self._recommended, self._publishes = 0, start.copy(), True
        self._setting = 1.0
        self.space = sampler.space
        self.start = start
        self.budget = sampler.budget
        self.rng = rng
        """The solver's own random numbers."""
        self.common_random_numbers = sampler.common
        self.risks = tuple(constraint.risk for constraint in problem.stochastic)
        """One for each stochastic constraint."""
        self.probabilities = tuple(
            constraint.probability if isinstance(constraint, ProbabilityConstraint) else None
            for constraint in problem.stochastic
        )
        """For each stochastic constraint: its probability, or None for a limit on a mean."""
        self.limits = tuple(replace(c, exact=None) for c in problem.stochastic)
        """The stochastic constraints themselves."""
        self.gradient_kind = (
            type(problem.gradients).__name__.lower() if problem.differentiable else None
        )
        """"pathwise", "score", "regenerative" or None."""
        self.has_opaque_rules = bool(problem.opaque)
        """Whether some rule answers only yes or no."""
        self.objective_is_known = problem.response is None
        """Whether `known` gives the whole objective."""
        self.easy_start = (
            None
            if problem.declared.easy_optimum is None
            else sampler.points(problem.layout.encode(problem.declared.easy_optimum))
        )
        """The optimum at setting 0, where the problem declares it."""

    @property
    def spent(self) -> int:
        return self._sampler.spent - self._began

    @property
    def remaining(self) -> int:
        return self.budget - self.spent

    @property
    def test_size(self) -> int:
        """How many fresh replications will test the answer; 0 where none will, as in a study.

        To pass, a mean must lie about 2.5/√test_size standard deviations inside its limit.
        """
        return self._journal.test_size

    @property
    def recommended(self) -> Floats:
        """The latest recommendation; at first, the start."""
        return self._recommended.copy()

    def sample(self, x: ArrayLike, n: int = 1) -> Sample:
        """The first `n` current replications at x. Those already made there cost nothing."""
        return self.sample_many(np.asarray(x)[None], n)[0]

    def sample_many(self, points: ArrayLike, n: int = 1) -> list[Sample]:
        """`sample` at several points, all or none, and faster than one by one."""
        n = n if type(n) is int and n > 0 else whole("a sample's size", n)
        journal, sampler = self._journal, self._sampler
        if journal.remembered_values > REMEMBERED_VALUES:
            self._forget()
        rows = self._snapped(points)
        remembered, setting = journal.remembered, self._setting
        keys = [(rows[position].tobytes(), setting) for position in range(len(rows))]
        short: dict[int, list[int]] = {}  # positions to extend, by the replications they have
        cost, seen = 0, set()
        for position, key in enumerate(keys):
            if key in seen:
                continue
            seen.add(key)
            if (old := remembered.get(key)) is not None:
                if 0 < old.n < n:
                    short.setdefault(old.n, []).append(position)
                    cost += n - old.n
            elif sampler.allows(rows[position]):
                short.setdefault(0, []).append(position)
                cost += n
            else:
                remembered[key] = sampler.ruled_out(rows[position])
        self._afford(cost, n)
        for have, group in short.items():
            wanted = rows if len(group) == len(rows) else rows[group]
            drawn = sampler.draw(wanted, journal.first + have, n - have, setting)
            for position, new in zip(group, drawn, strict=True):
                key = keys[position]
                remembered[key] = remembered[key].joined(new) if have and new.allowed else new
                journal.remembered_values += new.values.size + new.x.size
            if not have and len(drawn) == len(keys):
                return drawn
        return [remembered[key].head(n) for key in keys]

    def sample_blocks(self, points: ArrayLike, size: int = 1, n: int = 1) -> list[Sample]:
        """`n` new replications at each point, all or none, in one round that workers can share.

        Each `size` points in a row are a block with random numbers of its own, common to its
        points. Small blocks measure levels well, and large ones differences.
        """
        rows, n, size = self._snapped(points), whole("a sample's size", n), whole("size", size)
        journal, sampler = self._journal, self._sampler
        allowed = [row for row, x in enumerate(rows) if sampler.allows(x)]
        self._afford(len(allowed) * n, 0)
        blocks = [journal.blocks + (row // size if sampler.common else row) for row in allowed]
        journal.blocks += len(rows)
        drawn = sampler.draw(rows[allowed], 0, n, self._setting, blocks) if allowed else []
        samples = dict(zip(allowed, drawn, strict=True))
        return [samples.get(row) or sampler.ruled_out(x) for row, x in enumerate(rows)]

    def gradient(self, x: ArrayLike, n: int = 1) -> Gradient:
        """The problem's own gradient estimate from the first `n` current replications at x.

        A steady-state gradient takes at least two.
        """
        least = 2 if isinstance(self._sampler.problem.gradients, Regenerative) else 1
        n = max(whole("a sample's size", n), least)
        point = self._snapped(np.asarray(x)[None])[0]
        if not self._sampler.allows(point):
            self._afford(0, 0)
            ruled_out = self._sampler.ruled_out(point)
            return Gradient(ruled_out, np.zeros((len(ruled_out.values), 1, point.size)), np.ones(1))
        self._afford(n, n)
        return self._sampler.gradient(point, self._journal.first, n, self._setting)

    def refresh(self) -> None:
        """Move on to replications that no point has used, so as not to fit one sample's luck."""
        self._journal.first = self._journal.reached
        self._forget()
        self.space._shuffle_ties(self.rng)

    def recommend(self, x: ArrayLike) -> None:
        """Record x as the best point so far. One that is not allowed is ignored."""
        point = self._snapped(np.asarray(x)[None])[0]
        if not self._sampler.allows(point):
            return
        self._recommended = point
        history, spent = self._journal.history, self._sampler.spent
        if self._publishes and point.tobytes() != history[-1][1].tobytes():
            if len(history) > 1 and history[-1][0] == spent:
                history.pop()
            history.append((spent, point))

    def allowed(self, x: ArrayLike) -> bool:
        """Whether x, once snapped, meets the deterministic constraints. It costs nothing."""
        return self._sampler.allows(self.space.snap(x))

    def pull_back(self, x: ArrayLike, anchor: ArrayLike) -> Floats:
        """x inside the bounds, moved toward the allowed point `anchor` until it is allowed too."""
        outside, inside = self.space.project(x), self.space.project(anchor)
        if self.allowed(outside):
            return outside
        for _ in range(PULL_BACK_STEPS):
            middle = (outside + inside) / 2
            inside, outside = (middle, outside) if self.allowed(middle) else (inside, middle)
        return inside

    def pull_back_many(self, points: Floats, anchor: Floats) -> Floats:
        """`pull_back` for rows of points that lie within the bounds."""
        if not self._sampler.problem.opaque and not self._sampler.failed:
            return points
        return np.array([x if self.allowed(x) else self.pull_back(x, anchor) for x in points])

    def first_box(self, x: Floats) -> tuple[Floats, Floats]:
        """The bounds, with those that are open or far too wide brought near to x."""
        return self._sampler.problem.coding.first_box(x)

    def observations(self) -> Observations:
        """Every replication since this was first called; in `solve`, since the chain began."""
        sampler, journal = self._sampler, self._journal
        if journal.reader is None:
            sampler.ledger = sampler.ledger or Ledger()
            journal.reader = Reader(sampler.ledger, sampler.problem)
        return journal.reader()

    def known_many(self, points: Floats) -> Floats:
        """`known` at rows of points, as they stand."""
        problem = self._sampler.problem
        if problem.formula is None:
            return np.zeros(len(points))
        codes = self._sampler.codes(points, self._setting)
        return np.array([problem.sign * problem.known(row) for row in codes])

    def known(self, x: ArrayLike) -> float:
        """The part of the objective that needs no simulation; 0 where there is none."""
        return self._sampler.known(self.space.snap(x), self._setting)

    def known_gradient(self, x: ArrayLike) -> Floats:
        """The gradient of `known`."""
        return self._sampler.known_gradient(self.space.snap(x), self._setting)

    def named(self, x: ArrayLike) -> Point:
        """A point as the user knows it."""
        return self._sampler.problem.layout.decode(self._sampler.codes(self.space.snap(x)))

    def note(self, text: str = "", **details: Any) -> None:
        """Tell the user something: `text` joins the result's notes, `details` its details.

        Details are stored as JSON.
        """
        if text:
            self._journal.notes.append(text)
        self._journal.details.update(details)

    def part(
        self,
        budget: int,
        *,
        start: ArrayLike | None = None,
        setting: float | None = None,
        publish: bool = False,
    ) -> "Run":
        """A run on some of this one's budget; use it up before sampling here again.

        `setting` moves the uncontrollable parameters from easy (0) to real (1). The part's
        recommendations enter the history only with `publish`.
        """
        part = copy.copy(self)
        part._began, part.budget = self._sampler.spent, max(0, min(int(budget), self.remaining))
        part.start = self.recommended if start is None else self.space.snap(start)
        part._recommended, part._publishes = part.start.copy(), publish and self._publishes
        part._setting = self._setting if setting is None else float(setting)
        return part

    def delegate(self, solver: Solver) -> Floats:
        """Let `solver` search until it stops or this run's budget does; its last recommendation."""
        try:
            solver.search(self)
        except BudgetSpent:
            if self._journal.idle >= IDLE_REQUESTS:
                raise
        return self.recommended

    def _extend(self, replications: int) -> None:
        """Start again on a new budget, in the whole box."""
        self._began, self.budget, self.space = (
            self._sampler.spent,
            replications,
            self._sampler.space,
        )

    def _snapped(self, points: ArrayLike) -> Floats:
        rows = self.space.snap(points)
        if rows.ndim != 2 or np.count_nonzero(np.isnan(rows)):
            raise InputError(f"the solver asked for a point that is not one: {points!r}")
        return rows

    def _afford(self, cost: int, n: int) -> None:
        journal = self._journal
        journal.idle = 0 if 0 < cost <= self.remaining else journal.idle + 1
        if cost > self.remaining or journal.idle >= IDLE_REQUESTS:
            raise BudgetSpent
        journal.reached = max(journal.reached, journal.first + n)

    def _forget(self) -> None:
        self._journal.remembered.clear()
        self._journal.remembered_values = 0
