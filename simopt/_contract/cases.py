"""The contract suite's small problems, and a watched run of a solver on one."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from .._declarations import (
    Choice,
    Constraint,
    DeterministicConstraint,
    Integer,
    LinearConstraint,
    MeanConstraint,
    Pathwise,
    Point,
    Real,
    Uncontrollable,
    Variable,
)
from .._modelling import Problem, formulate
from .._runtime import IDLE_REQUESTS, Handles, Run, Search, Solver, Trace, refusal

LEVELS = 10
"""A discrete variable takes the values 0 to this."""
EASY_SHIFT = 0.1
PATIENCE_SECONDS = 120.0


class Broken(Exception):
    """The solver broke the contract; the message says how."""


class Hung(Broken):
    """A search is still running, and nothing can stop it."""


class NotApplicable(Exception):
    """The solver declares that it does not handle the check's problem."""


@dataclass(frozen=True)
class Bowl:
    """A noisy quadratic in two variables, described in coordinates that run from 0 to 1.

    It declares gradients and an easy setting, so that any solver can take it.
    """

    kinds: Sequence[str] = ()
    """Of the two variables. By default, the first kind that the solver handles."""
    start: Sequence[float] = (0.9, 0.8)
    centre: Sequence[float] = (0.3, 0.4)
    noise: float = 0.05
    ranges: Sequence[tuple[float, float]] = ((-2.0, 3.0), (10.0, 30.0))
    scale: float = 1.0
    """Of the response. If it is negative, the problem maximizes."""
    offset: float = 0.0
    floor: float | None = None
    """A stochastic constraint: the first coordinate, seen with noise, has at least this mean."""
    rule: float | None = None
    """A deterministic constraint: the first coordinate is at least this."""
    ceiling: float | None = None
    """A second stochastic constraint, facing the floor."""
    total: float | None = None
    """A linear constraint: the two coordinates add up to this."""
    cliff: float | None = None
    """Where the first coordinate is below this, the simulation fails or gives `penalty`."""
    penalty: float | None = None
    widening: int = 0
    """The declared bounds lie this many ranges further out."""
    fixed: bool = False
    """Whether there is a third variable, with low = high."""
    fails_at: int | None = None
    """The call of the simulation that raises."""

    def height(self, z: Sequence[float]) -> float:
        return sum((a - b) ** 2 for a, b in zip(z, self.centre, strict=False))


@dataclass
class Case:
    """A bowl as a problem that suits a solver, and every point that was simulated."""

    bowl: Bowl
    handles: Handles
    seen: list[Point] = field(default_factory=list)

    def __post_init__(self) -> None:
        bowl, handles = self.bowl, self.handles
        handled = [kind for kind in ("real", "integer", "categorical") if getattr(handles, kind)]
        kinds = (bowl.kinds or handled[:1] * 2)[: handles.max_dimension]
        self.variables: dict[str, Variable] = {}
        for name, kind, (low, high), z in zip("ab", kinds, bowl.ranges, bowl.start, strict=False):
            level = round(z * LEVELS)
            if kind == "real":
                self.variables[name] = Real(low, high, min(low + z * (high - low), high))
            elif kind == "yes_no":
                self.variables[name] = Choice(False, True, start=bool(round(z)))
            elif kind == "integer":
                self.variables[name] = Integer(0, LEVELS, level)
            else:
                self.variables[name] = Choice(*range(LEVELS + 1), start=level)

    def coordinates(self, x: Point) -> list[float]:
        return [(x[name] - v.low) / (v.high - v.low) for name, v in self.variables.items()]

    def closed(self, x: Point) -> float:
        """The share of the gap from the start to the best feasible point that x closes."""
        bowl, size = self.bowl, len(self.variables)
        best = np.clip(bowl.centre, 0, 1)[:size]
        best[0] = max(best[0], bowl.floor or 0, bowl.rule or 0, bowl.cliff or 0)
        start = bowl.height(bowl.start[:size])
        return (start - bowl.height(self.coordinates(x))) / (start - bowl.height(best.tolist()))

    def simulate(self, x: Point, rng: np.random.Generator) -> dict[str, Any]:
        self.seen.append(x)
        bowl, z = self.bowl, self.coordinates(x)
        if len(self.seen) == bowl.fails_at:
            raise RuntimeError("this replication fails on purpose")
        beyond = bowl.cliff is not None and z[0] < bowl.cliff
        if beyond and bowl.penalty is None:
            raise RuntimeError("the simulation fails here on purpose")
        errors = (bowl.noise * rng.standard_normal(3)).tolist()
        shift = EASY_SHIFT * (1 - x["load"])
        gaps = [a - b - shift - e for a, b, e in zip(z, bowl.centre, errors, strict=False)]
        spans = [variable.high - variable.low for variable in self.variables.values()]
        value = bowl.offset + bowl.scale * sum(gap * gap for gap in gaps)
        lead = [0.0] * bowl.fixed
        return {
            "value": bowl.penalty if beyond else value,
            "slope": lead + [2 * bowl.scale * g / s for g, s in zip(gaps, spans, strict=True)],
            "level": z[0] + errors[2],
            "level_slope": [*lead, 1 / spans[0]] + [0.0] * (len(z) - 1),
        }

    def problem(self) -> Problem:
        bowl = self.bowl
        constraints: list[Constraint] = []
        if bowl.floor is not None:
            constraints.append(MeanConstraint("level", at_least=bowl.floor))
        if (rule := bowl.rule) is not None:
            constraints.append(DeterministicConstraint(lambda x: self.coordinates(x)[0] >= rule))
        if bowl.ceiling is not None:
            constraints.append(MeanConstraint("level", at_most=bowl.ceiling))
        if bowl.total is not None:
            weights = {name: 1 / (v.high - v.low) for name, v in self.variables.items()}
            lowest = sum(weights[name] * v.low for name, v in self.variables.items())
            constraints.append(LinearConstraint(weights, equal_to=bowl.total + lowest))
        variables = {name: _widened(v, bowl.widening) for name, v in self.variables.items()}
        return Problem(
            self.simulate,
            variables={"fixed": Real(7, 7)} | variables if bowl.fixed else variables,
            minimize="value" if bowl.scale >= 0 else None,
            maximize="value" if bowl.scale < 0 else None,
            constraints=constraints,
            gradients=Pathwise({"value": "slope", "level": "level_slope"}),
            uncontrollable={"load": Uncontrollable(1.0, easy=0.0)},
            name="bowl",
            on_failure="stop" if bowl.cliff is None else "infeasible",
        )


def _widened(variable: Variable, ranges: int) -> Variable:
    if isinstance(variable, Choice) or not ranges:
        return variable
    reach = ranges * (variable.high - variable.low)
    return replace(variable, low=variable.low - reach, high=variable.high + reach)


@dataclass(frozen=True)
class FinishedRun:
    """One finished run."""

    case: Case
    trace: Trace
    x: Point
    """The final recommendation."""


class _WatchedRun(Run):
    """Holds for ever a search that will not take the end of its budget for an answer."""

    settled: threading.Event

    def _afford(self, cost: int, n: int) -> None:
        if self._journal.idle > 2 * IDLE_REQUESTS:
            self.settled.set()
            threading.Event().wait()
        super()._afford(cost, n)


def attempt(solver: Solver, bowl: Bowl, budget: int, seed: int) -> FinishedRun:
    """Run the solver, in a thread so that one that never ends is reported. Its errors pass on."""
    case = Case(bowl, solver.handles)
    problem = formulate(case.problem())
    if reason := refusal(solver, problem):
        raise NotApplicable(reason)
    search = Search(problem, budget, seed, run_class=_WatchedRun)
    run = cast(_WatchedRun, search.run)
    run.settled = threading.Event()
    outcome: list[Trace | BaseException] = []

    def work() -> None:
        try:
            outcome.append(search.conduct(solver))
        except BaseException as error:
            outcome.append(error)
        run.settled.set()

    threading.Thread(target=work, daemon=True).start()
    if not run.settled.wait(PATIENCE_SECONDS):
        raise Hung(f"it was still running after {PATIENCE_SECONDS:g} s")
    if not outcome:
        raise Broken("it goes on after its budget is spent; let BudgetSpent end the search")
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return FinishedRun(case, outcome[0], problem.layout.decode(outcome[0].points[-1]))
