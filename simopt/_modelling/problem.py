"""A simulation, its variables, an objective and constraints."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from .._basics.errors import InputError, finite, one_of, whole
from .._declarations import (
    Constraint,
    Gradients,
    Measure,
    Point,
    PointLike,
    Uncontrollable,
    Variable,
    Vector,
)
from .._simulators import ASYNC_ADVICE, POLICIES, RETRIES, Policy, Replicate, Simulator
from .formulation import Formula, formulate

if TYPE_CHECKING:
    from .._inputs import Distribution, Input

MOST_POSTREPLICATIONS = 1_000_000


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

    simulation: Replicate | Simulator | None
    """One replication, `f(x, rng)`, returning a number or a dict of responses; or a kernel.
    None for a model that runs elsewhere, which `solve` reaches through an `exchange`."""
    variables: Mapping[str, Variable | Vector]
    _: KW_ONLY
    minimize: str | Measure | Formula | None = None
    """A response's name, a `Ratio`, `Quantile` or `TailMean`, or a function of x (a known cost)."""
    maximize: str | Measure | Formula | None = None
    constraints: Iterable[Constraint] = ()
    inputs: "Mapping[str, Input | Distribution] | None" = None
    """`Recorded` values, `Arrivals` and distributions, which the simulation finds in x by name.
    A verdict allows for the error of their records."""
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
    until: float | None = None
    """What `solve` takes for its own `until`, where it is given neither that nor a budget. It then
    begins with `budget` replications."""
    name: str = ""
    assumptions: str = ""
    """Shown wherever results are. A list of sentences becomes one line each."""
    utilization: Mapping[str, str] | None = None
    """For each variable that counts a resource, the response that gives its busy share of time.
    A plan shows them, and names the busiest as the bottleneck."""
    on_failure: Policy = "stop"
    """What a failed replication does: "stop" everything, "retry" with the same random numbers,
    or make its point "infeasible"."""
    retries: int = RETRIES
    """Under "retry", how often one replication is tried again before everything stops."""
    postreplications: int | None = field(default=None, compare=False)
    """The replications that judge a recommendation in a study that gives no number of its own."""
    observed: Mapping[Any, Any] | None = field(default=None, compare=False)
    """What responses or measures really were under the start. A plan sets the model beside them."""
    labels: Mapping[str, str] | None = field(default=None, compare=False)
    """What pages and workbooks call a variable, a response or the "objective", by its name."""
    units: Mapping[str, str] | None = field(default=None, compare=False)
    """Their units, likewise. A vector's label and unit serve its entries."""

    def __post_init__(self) -> None:
        if not callable(self.simulation) and not isinstance(self.simulation, Simulator | None):
            raise InputError(f"the simulation must be a function f(x, rng): {self.simulation!r}")
        if inspect.iscoroutinefunction(self.simulation):
            raise InputError(ASYNC_ADVICE)
        if self.minimize is not None and self.maximize is not None:
            raise _two_objectives("give minimize or maximize, not both", self.maximize, "at_least")
        goal: object = self.minimize if self.maximize is None else self.maximize
        if isinstance(goal, list | tuple) and len(goal) > 1:
            side = "at_most" if self.maximize is None else "at_least"
            raise _two_objectives(f"a problem has one objective, not {len(goal)}", goal[1], side)
        if not (goal is None or isinstance(goal, str | Measure) or callable(goal)):
            raise InputError(f"the objective is a response's name or a function: {goal!r}")
        if self.known_term is not None and callable(goal):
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
                    f"{constraint!r} is not a MeanConstraint, ProbabilityConstraint, "
                    "LinearConstraint or DeterministicConstraint"
                )
        optimum: Any = self.optimum
        if not isinstance(optimum, Optimum | None):
            object.__setattr__(self, "optimum", Optimum(optimum))
        object.__setattr__(self, "assumptions", _as_text(self.assumptions))
        for name in ("uncontrollable", "utilization", "inputs", "observed"):
            if not isinstance(getattr(self, name) or {}, Mapping):
                raise InputError(f"{name} must be a dict by name, not {getattr(self, name)!r}")
        for name in ("labels", "units"):
            _check_texts(name, getattr(self, name))
        if not isinstance(self.name, str):
            raise InputError(f"a problem's name must be text, not {self.name!r}")
        object.__setattr__(self, "budget", whole("budget", self.budget))
        # The constant itself, so that a policy read from a file has the same fingerprint.
        policy = POLICIES[POLICIES.index(one_of("on_failure", self.on_failure, POLICIES))]
        object.__setattr__(self, "on_failure", policy)
        object.__setattr__(self, "retries", whole("retries", self.retries))
        if self.postreplications is not None:
            judging = whole("postreplications", self.postreplications, 2, MOST_POSTREPLICATIONS)
            object.__setattr__(self, "postreplications", judging)
        if not self.name:
            name = getattr(self.simulation, "__name__", "problem")
            object.__setattr__(self, "name", name if name.isidentifier() else "problem")
        layout = formulate(self).layout
        object.__setattr__(self, "variables", layout.declared)
        layout.encode(self.easy_optimum)
        for resource in self.utilization or ():
            one_of("variable in utilization", resource, layout.variables)

    def __repr__(self) -> str:
        constraints = len(tuple(self.constraints))
        return f"<Problem {self.name}: {len(self.variables)} variables, {constraints} constraints>"

    @property
    def start(self) -> Point:
        """The starting point, by name."""
        layout = formulate(self).layout
        return layout.decode(layout.start)


def _two_objectives(fault: str, second: object, side: str) -> InputError:
    response = second if isinstance(second, str | Measure) else "second"
    vary = "" if side == "at_most" else f", vary={side!r}"
    return InputError(
        f"{fault}. To trade two objectives off, give Problem the first, and call "
        f"simopt.frontier(problem, {response!r}{vary}): it finds the best first objective for "
        "each level of the second, which the simulation returns as a response"
    )


def _check_texts(argument: str, texts: object) -> None:
    if texts is None:
        return
    if not isinstance(texts, Mapping):
        raise InputError(f"{argument} must be a dict by name, not {texts!r}")
    for name, text in texts.items():
        if not isinstance(name, str) or not isinstance(text, str):
            raise InputError(f"{argument} must map names to text, not {name!r} to {text!r}")


def _as_text(assumptions: Any) -> str:
    if isinstance(assumptions, str):
        return assumptions
    lines = [] if assumptions is None else assumptions
    if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
        raise InputError(f"assumptions must be text, or a list of sentences, not {assumptions!r}")
    return "\n".join(lines)
