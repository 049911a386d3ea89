"""Constraints, and the test of one against replications."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass
from typing import Any, Literal

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, one_of, share
from ..stats._bounds import METHODS, binomial_bound, mean_bound
from ..stats._moments import Moments
from .layout import Point

Verdict = Literal["feasible", "infeasible", "undecided"]


@dataclass(frozen=True)
class ConstraintCheck:
    """What replications say of one constraint, in the units of its mean or probability."""

    name: str
    estimate: float
    bound: float
    """The one-sided confidence bound that has to respect the limit."""
    limit: float
    side: str
    """"upper" where the limit is a ceiling, "lower" where it is a floor."""
    risk: float
    verdict: Verdict
    n: int
    stderr: float
    skewness: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class StochasticConstraint:
    """A limit on the mean of something observed once a replication."""

    response: str
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    risk: float = 0.05
    """The accepted chance of calling a design feasible that breaks this constraint."""
    exact: Callable[[Point], float] | None = None
    """The true mean or probability at x, where known. Solvers never see it."""

    def __post_init__(self) -> None:
        if not isinstance(self.response, str):
            raise InputError(f"a constraint needs a response's name, not {self.response!r}")
        if (self.at_most is None) == (self.at_least is None):
            raise InputError(
                f"the constraint on {self.response!r} needs one of at_most and at_least; "
                "for a range, give two constraints"
            )
        finite("a limit", self.at_least if self.at_most is None else self.at_most)
        if share("risk", self.risk) > 0.5:
            raise InputError(f"risk is the chance of a wrong 'feasible': 0.05, not {self.risk}")

    @property
    def name(self) -> str:
        raise NotImplementedError

    @property
    def _condition(self) -> str:
        if self.at_most is None:
            return f"{self.response} >= {self.at_least:g}"
        return f"{self.response} <= {self.at_most:g}"

    def _overshoot(self, values: Floats) -> Floats:
        """How far each value of the response lies on the wrong side of at_most or at_least."""
        if self.at_least is not None:
            return self.at_least - values
        return values - (self.at_most or 0.0)

    def _excess(self, overshoot: Floats) -> Floats:
        """Observations whose mean is at most 0 exactly where the constraint holds."""
        raise NotImplementedError

    def _target(self) -> tuple[float, int]:
        """The limit on the mean or probability, and +1 for a ceiling or −1 for a floor."""
        raise NotImplementedError

    def _excess_bound(self, excess: Moments, side: str, risk: float) -> float:
        raise NotImplementedError

    def _check(self, excess: Moments, rivals: int = 1) -> ConstraintCheck:
        """Test the constraint. Any of `rivals` constraints could say infeasible, so they split
        that risk; feasible needs them all, so it needs no split."""
        limit, sign = self._target()
        upper = self._excess_bound(excess, "upper", self.risk)
        verdict: Verdict = "feasible"
        if upper > 0:
            refuted = self._excess_bound(excess, "lower", self.risk / rivals) > 0
            verdict = "infeasible" if refuted else "undecided"
        return ConstraintCheck(
            name=self.name,
            estimate=limit + sign * excess.mean,
            bound=limit + sign * upper,
            limit=limit,
            side="upper" if sign > 0 else "lower",
            risk=self.risk,
            verdict=verdict,
            n=excess.n,
            stderr=excess.stderr,
            skewness=sign * excess.skewness,
        )


@dataclass(frozen=True, kw_only=True)
class MeanConstraint(StochasticConstraint):
    """The mean of a response is `at_most` or `at_least` a limit, shown by a confidence bound."""

    bound: str = "hall"
    """"hall", "johnson" or "t"; see `simopt.stats.bound`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("bound", self.bound, METHODS)

    @property
    def name(self) -> str:
        return f"mean {self._condition}"

    def _excess(self, overshoot: Floats) -> Floats:
        return overshoot

    def _target(self) -> tuple[float, int]:
        if self.at_least is not None:
            return float(self.at_least), -1
        return float(self.at_most or 0.0), 1

    def _excess_bound(self, excess: Moments, side: str, risk: float) -> float:
        return mean_bound(excess, side, risk, self.bound)


@dataclass(frozen=True, kw_only=True)
class ProbabilityConstraint(StochasticConstraint):
    """A response is `at_most` or `at_least` a limit with at least the given probability."""

    probability: float

    def __post_init__(self) -> None:
        super().__post_init__()
        share("probability", self.probability)

    @property
    def name(self) -> str:
        return f"P({self._condition}) >= {self.probability:g}"

    def _excess(self, overshoot: Floats) -> Floats:
        return np.where(overshoot <= 0, self.probability - 1, self.probability)

    def _target(self) -> tuple[float, int]:
        return self.probability, -1

    def _excess_bound(self, excess: Moments, side: str, risk: float) -> float:
        if excess.n == 0:
            return self.probability - (side == "lower")
        successes = round((self.probability - excess.mean) * excess.n)
        opposite = "lower" if side == "upper" else "upper"
        return self.probability - binomial_bound(successes, excess.n, opposite, risk)


@dataclass(frozen=True)
class DeterministicConstraint:
    """A rule on x that needs no simulation. Points that break it are never simulated."""

    holds: Callable[[Point], bool]
    _: KW_ONLY
    name: str = "deterministic constraint"

    def __post_init__(self) -> None:
        if not callable(self.holds):
            raise InputError("a DeterministicConstraint needs a function of x")

    def _allows(self, x: Point) -> bool:
        try:
            answer: object = self.holds(x)
        except Exception as error:
            raise InputError(f"{self.name} raised {error!r} at {x}") from error
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"{self.name} must return True or False, not {answer!r}")
        return bool(answer)


Constraint = MeanConstraint | ProbabilityConstraint | DeterministicConstraint


def broken(name: str) -> ConstraintCheck:
    """The check of a rule that certainly fails, read as 'holds' (1) or not (0)."""
    return ConstraintCheck(name, 0.0, 0.0, 1.0, "lower", 0.0, "infeasible", 0, 0.0, 0.0)


def overall_verdict(checks: Sequence[ConstraintCheck]) -> Verdict:
    """Feasible where every constraint is; infeasible where any is."""
    verdicts = {check.verdict for check in checks}
    if "infeasible" in verdicts:
        return "infeasible"
    return "undecided" if "undecided" in verdicts else "feasible"


def replications_to_settle(check: ConstraintCheck) -> float:
    """About how many more replications would decide an undecided check, if its estimate holds."""
    distance = abs(check.estimate - check.limit)
    reach = abs(check.bound - check.estimate)
    if distance == 0 or not math.isfinite(reach):
        return math.inf
    return max(1.0, check.n * ((reach / distance) ** 2 - 1))
