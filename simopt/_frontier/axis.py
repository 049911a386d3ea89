"""The limit that varies along a curve: whose it is, and the problem at each of its values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from .._basics.errors import InputError, one_of
from .._declarations import (
    Columns,
    ConstraintCheck,
    MeanConstraint,
    Measure,
    ProbabilityConstraint,
    Quantile,
    StochasticConstraint,
)
from .._evaluation import estimate_of
from .._modelling import Formulation, Problem, formulate
from ..stats import binomial_bound
from ..stats._bounds import most_failures
from ..stats._estimate import Estimate

Named = str | Measure | StochasticConstraint
FIELDS = ("at_most", "at_least", "probability")
TAIL = 0.025
"""On each side of a probability's interval."""


class Axis:
    """One field of one constraint, or of several that move together."""

    def __init__(
        self,
        problem: Problem,
        named: Named | Iterable[Named],
        vary: str | None,
        limits: Sequence[float] | None,
    ) -> None:
        if vary is not None:
            one_of("field to vary", vary, FIELDS)
        wanted = list(named) if isinstance(named, list | tuple) else [named]
        if not wanted:
            raise InputError("name the response whose limit varies")
        declared = [c for c in problem.constraints if isinstance(c, StochasticConstraint)]
        found = [_places(declared, name, vary) for name in wanted]
        added = [_added(name, vary) for name, at in zip(wanted, found, strict=True) if not at]
        self.is_new = any(not isinstance(name, StochasticConstraint) for name in wanted) and (
            not any(found)
        )
        """Whether the problem has no such limit, so that the response is a second objective."""
        if added and any(found):
            raise InputError(f"{problem.name} has no limit on {str(added[0].response)!r}")
        new = range(len(declared), len(declared) + len(added))
        self.places = sorted({*new, *(place for at in found for place in at)})
        """Among the stochastic constraints."""
        if added:
            problem = replace(problem, constraints=[*problem.constraints, *added])
        self.problem = formulate(problem)
        self.constraints = [self.problem.stochastic[place] for place in self.places]
        self.field = vary or _usual_field(self.constraints[0], limits)
        for constraint in self.constraints:
            if getattr(constraint, self.field, None) is None:
                raise InputError(f"{constraint.name} has no {self.field} to vary")
        self.looser = 1 if self.field == "at_most" else -1
        """The sign of a change that loosens the limit."""

    @property
    def own(self) -> float | None:
        """The value that the problem itself has."""
        values = {float(getattr(c, self.field)) for c in self.constraints}
        return values.pop() if len(values) == 1 and not self.is_new else None

    def at(self, limit: float) -> Formulation:
        """The problem at this limit."""
        changes: dict[str, Any] = {self.field: limit}
        return self.problem.with_limits(
            replace(c, exact=None, **(changes if k in self.places else {}))
            for k, c in enumerate(self.problem.stochastic)
        )

    def service(self, limit: float, outputs: Columns) -> Estimate:
        """What a design achieves, in the limit's units. Of several constraints, the worst."""
        there = self.at(limit).stochastic
        estimates = [self._service(there[place], outputs) for place in self.places]
        return max(estimates, key=lambda estimate: self.looser * estimate.mean)

    def bound(self, checks: Sequence[ConstraintCheck], outputs: Columns) -> float:
        """The confidence bound on `service` that a test with these checks has given."""
        pairs = zip(self.constraints, self.places, strict=True)
        bounds = [self._bound(constraint, checks[place], outputs) for constraint, place in pairs]
        return max(bounds, key=lambda bound: self.looser * bound)

    def _service(self, constraint: StochasticConstraint, outputs: Columns) -> Estimate:
        if not isinstance(constraint, ProbabilityConstraint):
            return estimate_of(constraint.response, outputs)
        if self.field != "probability":
            p = constraint.probability
            level = p if self.looser > 0 else 1 - p
            return estimate_of(Quantile("v", level), {"v": self._values(constraint, outputs)})
        held = constraint._overshoot(outputs) <= 0
        k, n = int(held.sum()), len(held)
        low, high = (binomial_bound(k, n, side, TAIL) for side in ("lower", "upper"))
        return Estimate(k / n, math.sqrt(k * (n - k) / n**3), low, high, n)

    def _bound(
        self, constraint: StochasticConstraint, check: ConstraintCheck, outputs: Columns
    ) -> float:
        if not isinstance(constraint, ProbabilityConstraint) or self.field == "probability":
            return check.bound
        worst_first = np.sort(self.looser * self._values(constraint, outputs))[::-1]
        most = most_failures(len(worst_first), 1 - constraint.probability, check.risk)
        return self.looser * (float(worst_first[most]) if most >= 0 else math.inf)

    def _values(self, constraint: StochasticConstraint, outputs: Columns) -> Any:
        """The response, but the worst of its values where it lies past a band's fixed end."""
        values = outputs[str(constraint.response)]
        fixed = constraint.at_least if self.looser > 0 else constraint.at_most
        if fixed is None:
            return values
        worst = self.looser * (self.looser * values).max()
        return np.where(self.looser * (values - fixed) < 0, worst, values)


def _places(declared: Sequence[StochasticConstraint], named: object, vary: str | None) -> list[int]:
    """Of the constraint that is named; of all whose responses a pattern matches."""
    if not isinstance(named, Named):
        raise InputError(f"name the response whose limit varies, or give its constraint: {named!r}")
    if isinstance(named, StochasticConstraint):
        return [k for k, c in enumerate(declared) if c == named][:1]
    name = str(named)
    same = [k for k, c in enumerate(declared) if name in _names(c)]
    if vary is not None and len(same) > 1:
        same = [k for k in same if getattr(declared[k], vary, None) is not None] or same
    if len(same) > 1:
        names = " or ".join(repr(declared[k].name) for k in same)
        raise InputError(f"several constraints limit {name!r}; give one's whole name: {names}")
    if same or "*" not in name:
        return same
    pattern = name.replace("[", "[[]")
    if matches := [k for k, c in enumerate(declared) if fnmatchcase(str(c.response), pattern)]:
        return matches
    raise InputError(f"no limit's response matches {name!r}")


def _names(constraint: StochasticConstraint) -> tuple[str, ...]:
    response = constraint.response
    return constraint.name, str(response), getattr(response, "response", str(response))


def _added(named: Any, vary: str | None) -> Any:
    """The constraint for a response that has none. Its limit only holds the place."""
    if isinstance(named, StochasticConstraint):
        return named
    if vary == "probability":
        raise InputError(f"there is no ProbabilityConstraint on {str(named)!r} to vary")
    if vary == "at_least":
        return MeanConstraint(named, at_least=0)
    return MeanConstraint(named, at_most=0)


def _usual_field(constraint: StochasticConstraint, limits: Sequence[float] | None) -> str:
    """A probability varies if the values could be probabilities, and lie nearer to the one that
    the constraint has than to its threshold."""
    side = "at_most" if constraint.at_least is None else "at_least"
    if not isinstance(constraint, ProbabilityConstraint):
        return side
    if limits is None or None not in (constraint.at_least, constraint.at_most):
        return "probability"
    middle, threshold = float(np.median(limits)), getattr(constraint, side)
    nearer = not 0 < threshold < 1 or abs(middle - constraint.probability) < abs(middle - threshold)
    return "probability" if nearer and all(0 < limit < 1 for limit in limits) else side
