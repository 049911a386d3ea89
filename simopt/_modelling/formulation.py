"""A user's `Problem` in the form that the framework works with."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import (
    Choice,
    DeterministicConstraint,
    Layout,
    LinearConstraint,
    LinearRule,
    MeanConstraint,
    Measure,
    Point,
    StochasticConstraint,
    linear_rule,
    responses_of,
)
from .._display.text import format_point
from .._simulators import FAULTS, SOLE_RESPONSE, FunctionSimulator, NoModel, Simulator, place_of
from .coding import Coding

if TYPE_CHECKING:
    from .problem import Problem

Formula = Callable[[Point], float]
Rule = DeterministicConstraint | LinearRule


class Formulation:
    """What follows from a problem's declarations. Get it from `formulate`."""

    def __init__(self, problem: "Problem") -> None:
        self.declared = problem
        """The problem as its author wrote it."""
        self.name, self.assumptions = problem.name, problem.assumptions
        self.gradients = problem.gradients
        self.on_failure, self.retries = problem.on_failure, problem.retries
        self.layout = Layout(problem.variables, problem.uncontrollable)
        if problem.inputs:
            from .._inputs import Inputs

            self.layout.records = Inputs.of(problem.inputs)
            if taken := {*self.layout.names, *self.layout.declared} & problem.inputs.keys():
                raise InputError(f"{min(taken)!r} names both an input and a variable; rename one")
        self.variables = self.layout.variables
        simulation = NoModel() if problem.simulation is None else problem.simulation
        self.simulator = (
            simulation if isinstance(simulation, Simulator) else FunctionSimulator(simulation)
        )
        self.sign = 1 if problem.maximize is None else -1
        """The factor that turns the objective into one to minimize."""
        goal = problem.minimize if problem.maximize is None else problem.maximize
        self.measured = SOLE_RESPONSE if goal is None else None if callable(goal) else goal
        """The response or measure in the objective; None where the objective is a known cost."""
        self.response = None if self.measured is None else str(self.measured)
        """Its name."""
        self.formula = goal if callable(goal) else problem.known_term
        """The part of the objective that needs no simulation."""
        constraints = problem.constraints
        self.stochastic = tuple(
            c._as_tested() if isinstance(c, MeanConstraint) else c
            for c in constraints
            if isinstance(c, StochasticConstraint)
        )
        self.rules: tuple[Rule, ...] = tuple(
            linear_rule(c, self.layout) or c  # type: ignore[misc]
            for c in constraints
            if not isinstance(c, StochasticConstraint)
        )
        """The constraints that need no simulation."""
        self.opaque = tuple(rule for rule in self.rules if not isinstance(rule, LinearRule))
        """Those of which a yes or no is all that is known."""
        linear = [rule for rule in self.rules if isinstance(rule, LinearRule)]
        self.coding = Coding(self.layout, linear)
        self.has_start = any(
            kind._start_code() != 0 if isinstance(kind, Choice) else kind.start is not None
            for kind in self.variables.values()
        )
        """Whether any variable states its start, which then counts as today's design."""
        self.start_was_moved = self.coding.check_start(
            move=any(isinstance(c, LinearConstraint) for c in constraints)
        )
        """Whether a start that the user gave broke a linear constraint."""
        used = [self.measured, *(constraint.response for constraint in self.stochastic)]
        self.measures = tuple(dict.fromkeys(m for m in used if isinstance(m, Measure)))
        """The ratios, quantiles and tail means in the objective and constraints."""
        self.needed = tuple(
            dict.fromkeys(n for m in used if m is not None for n in responses_of(m))
        )
        """The responses that the objective and constraints use."""
        ranged = (c.response for c in self.stochastic if math.isfinite(c._headroom))
        self.kept = tuple(
            dict.fromkeys(n for m in (*self.measures, *ranged) for n in responses_of(m))
        )
        """The responses whose every value counts, so that their moments are not enough."""
        self.differentiable = (
            self.gradients is not None
            and not self.measures
            and all(self.gradients._covers(name) for name in self.needed)
            and all(isinstance(constraint, MeanConstraint) for constraint in self.stochastic)
        )
        """Whether declared gradients cover the objective and every stochastic constraint."""

    def with_limits(self, stochastic: Iterable[StochasticConstraint]) -> "Formulation":
        """The same simulator under other levels or risks of the same constraints."""
        changed = copy.copy(self)
        changed.stochastic = tuple(stochastic)
        return changed

    @property
    def measured_by_name(self) -> dict[str, str | Measure]:
        """What the objective and the limits are declared on, in that order, by its name."""
        limits = (c for c in self.declared.constraints if isinstance(c, StochasticConstraint))
        used = (self.measured, *(constraint.response for constraint in limits))
        return {str(measured): measured for measured in used if measured is not None}

    def keeping(self, measures: Iterable[Measure]) -> "Formulation":
        """The same, with every value of these measures' responses needed and kept."""
        changed, names = copy.copy(self), [name for m in measures for name in responses_of(m)]
        changed.needed = tuple(dict.fromkeys((*self.needed, *names)))
        changed.kept = tuple(dict.fromkeys((*self.kept, *names)))
        return changed

    def known(self, codes: Floats) -> float:
        """The value of `formula`; 0 where there is none."""
        if self.formula is None:
            return 0.0
        x = self.layout.inputs(codes)
        try:
            value = float(self.formula(x))
        except FAULTS as error:
            fault = f"the known cost raised {error!r} at {format_point(x)}"
            raise InputError(fault + place_of(error)) from error
        if not math.isfinite(value):
            raise InputError(f"the known cost is {value} at {format_point(x)}")
        return value

    def broken_rules(self, codes: Floats) -> list[Rule]:
        if not self.rules:
            return []
        x = self.layout.inputs(codes)
        return [rule for rule in self.rules if not rule._allows(x)]


def formulate(problem: "Problem") -> Formulation:
    """The problem's one formulation, so that its simulator is built once."""
    kept = vars(problem)
    if "_formulation" not in kept:
        kept["_formulation"] = Formulation(problem)
    formulation: Formulation = kept["_formulation"]
    return formulation
