"""A simulation, its variables, an objective and constraints."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from .._arrays import Floats
from .._display import format_point
from .._errors import InputError, finite, one_of, whole
from .constraints import Constraint, DeterministicConstraint, MeanConstraint, StochasticConstraint
from .failures import POLICIES, RETRIES, Policy
from .function import FunctionSimulator, Replicate
from .gradients import Gradients
from .layout import Layout, Point, PointLike
from .simulator import SOLE_RESPONSE, Simulator
from .variables import Uncontrollable, Variable

Formula = Callable[[Point], float]


@dataclass(frozen=True)
class Optimum:
    """The best feasible objective, for judging solvers. They never see it."""

    value: float
    x: PointLike = None
    _: KW_ONLY
    exact: bool = True
    """False for a best known value."""
    source: str = ""
    """The formula or command that gave it."""

    def __post_init__(self) -> None:
        finite("an optimum's value", self.value)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """What to optimize. `dataclasses.replace` gives a changed copy.

    def wait(x, rng):
        return rng.exponential(1 / x["rate"]) + 0.25 * x["rate"]

    problem = simopt.Problem(wait, variables={"rate": simopt.Real(0.5, 4)})
    """

    simulation: Replicate | Simulator
    """One replication, `f(x, rng)`, returning a number or a dict of responses; or a kernel."""
    variables: Mapping[str, Variable]
    _: KW_ONLY
    minimize: str | Formula | None = None
    """A response's name, or a function of x for a known cost."""
    maximize: str | Formula | None = None
    constraints: Iterable[Constraint] = ()
    known_term: Formula | None = None
    """A function of x that is added to the objective's response."""
    gradients: Gradients | None = None
    uncontrollable: Mapping[str, Uncontrollable] = field(default_factory=dict)
    easy_optimum: PointLike = None
    """The best x at the uncontrollable parameters' easy settings."""
    exact: Formula | None = None
    """The true objective at x, known term included. Solvers never see it."""
    optimum: Optimum | None = None
    budget: int = 1000
    """The replications that a solver gets unless told otherwise."""
    name: str = ""
    assumptions: str = ""
    """Shown wherever results are."""
    utilization: Mapping[str, str] | None = None
    """For each variable that counts a resource, the response that gives its busy share of time.
    A plan shows them, and names the busiest as the bottleneck."""
    on_failure: Policy = "stop"
    """What a failed replication does: "stop" everything, "retry" with the same random numbers,
    or make its point "infeasible"."""
    retries: int = RETRIES
    """Under "retry", how often one replication is tried again before everything stops."""

    def __post_init__(self) -> None:
        if not callable(self.simulation) and not isinstance(self.simulation, Simulator):
            raise InputError(f"the simulation must be a function f(x, rng): {self.simulation!r}")
        if self.minimize is not None and self.maximize is not None:
            raise InputError("give minimize or maximize, not both")
        if not (self._goal is None or isinstance(self._goal, str) or callable(self._goal)):
            raise InputError(f"the objective is a response's name or a function: {self._goal!r}")
        if self.known_term is not None and callable(self._goal):
            raise InputError("known_term adds to a response; this objective is already a function")
        for name, formula in (("known_term", self.known_term), ("exact", self.exact)):
            if formula is not None and not callable(formula):
                raise InputError(f"{name} must be a function of x, not {formula!r}")
        if not isinstance(self.gradients, Gradients | None):
            raise InputError(
                f"gradients must be a Pathwise, Score or Regenerative, not {self.gradients!r}"
            )
        given = self.constraints if isinstance(self.constraints, Iterable) else [self.constraints]
        object.__setattr__(self, "constraints", tuple(given))
        for constraint in self.constraints:
            if not isinstance(constraint, Constraint):
                raise InputError(
                    f"{constraint!r} is not a MeanConstraint, ProbabilityConstraint or "
                    "DeterministicConstraint"
                )
        optimum: Any = self.optimum
        if not isinstance(optimum, Optimum | None):
            object.__setattr__(self, "optimum", Optimum(optimum))
        object.__setattr__(self, "budget", whole("budget", self.budget))
        # The constant itself, so that a policy read from a file has the same fingerprint.
        policy = POLICIES[POLICIES.index(one_of("on_failure", self.on_failure, POLICIES))]
        object.__setattr__(self, "on_failure", policy)
        object.__setattr__(self, "retries", whole("retries", self.retries))
        object.__setattr__(self, "variables", self._layout.variables)
        self._layout.encode(self.easy_optimum)
        for resource in self.utilization or ():
            one_of("variable in utilization", resource, self.variables)
        if not self.name:
            name = getattr(self.simulation, "__name__", "problem")
            object.__setattr__(self, "name", name if name.isidentifier() else "problem")

    def __repr__(self) -> str:
        constraints = len(tuple(self.constraints))
        return f"<Problem {self.name}: {len(self.variables)} variables, {constraints} constraints>"

    @property
    def start(self) -> Point:
        """The starting point, by name."""
        return self._layout.decode(self._layout.start)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.variables, self.uncontrollable)

    @cached_property
    def _simulator(self) -> Simulator:
        if isinstance(self.simulation, Simulator):
            return self.simulation
        return FunctionSimulator(self.simulation)

    @property
    def _goal(self) -> Any:
        return self.minimize if self.maximize is None else self.maximize

    @property
    def _sign(self) -> int:
        """The factor that turns the objective into one to minimize."""
        return 1 if self.maximize is None else -1

    @cached_property
    def _stochastic(self) -> tuple[StochasticConstraint, ...]:
        return tuple(c for c in self.constraints if isinstance(c, StochasticConstraint))

    @cached_property
    def _rules(self) -> tuple[DeterministicConstraint, ...]:
        return tuple(c for c in self.constraints if isinstance(c, DeterministicConstraint))

    @cached_property
    def _response(self) -> str | None:
        """The response in the objective; None where the objective is a known cost."""
        if self._goal is None:
            return SOLE_RESPONSE
        return self._goal if isinstance(self._goal, str) else None

    @cached_property
    def _needed(self) -> tuple[str, ...]:
        """The responses that the objective and constraints use."""
        names = [self._response, *(constraint.response for constraint in self._stochastic)]
        return tuple(dict.fromkeys(name for name in names if name is not None))

    @cached_property
    def _formula(self) -> Formula | None:
        return self._goal if callable(self._goal) else self.known_term

    @cached_property
    def _differentiable(self) -> bool:
        """Whether declared gradients cover the objective and every stochastic constraint."""
        return (
            self.gradients is not None
            and all(self.gradients._covers(name) for name in self._needed)
            and all(isinstance(constraint, MeanConstraint) for constraint in self._stochastic)
        )

    def _known(self, codes: Floats) -> float:
        """The part of the objective that needs no simulation."""
        if self._formula is None:
            return 0.0
        x = self._layout.inputs(codes)
        try:
            value = float(self._formula(x))
        except Exception as error:
            raise InputError(f"the known cost raised {error!r} at {format_point(x)}") from error
        if not math.isfinite(value):
            raise InputError(f"the known cost is {value} at {format_point(x)}")
        return value

    def _broken_rules(self, codes: Floats) -> list[DeterministicConstraint]:
        if not self._rules:
            return []
        x = self._layout.inputs(codes)
        return [rule for rule in self._rules if not rule._allows(x)]
