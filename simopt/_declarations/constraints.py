"""Constraints, and the test of one against replications."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, SimulationError, finite, one_of, share
from ..stats import binomial_bound
from ..stats._betting import LARGEST_STAKE, betting_bound
from ..stats._bounds import METHODS, mean_bound
from ..stats._moments import Moments
from ..stats._ratio import ratio_bound
from ..stats._tails import tail_is_seen
from .layout import Point
from .linear import LinearConstraint
from .measures import Columns, Measure, Quantile, Ratio, TailMean, values_of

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

    response: str | Measure
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    risk: float = 0.05
    """The accepted chance of calling a design feasible that breaks this constraint."""
    exact: Callable[[Point], float] | None = None
    """The true mean or probability at x, where known. Solvers never see it."""

    def __post_init__(self) -> None:
        if not isinstance(self.response, str | Measure):
            raise InputError(f"a constraint needs a response's name, not {self.response!r}")
        limits = [finite("a limit", v) for v in (self.at_least, self.at_most) if v is not None]
        if not limits:
            raise InputError(
                f"the constraint on {self.response!r} needs one of at_most and at_least"
            )
        if limits[0] > limits[-1]:
            raise InputError(f"at_least ({self.at_least}) is above at_most ({self.at_most})")
        if share("risk", self.risk) > 0.5:
            raise InputError(f"risk is the chance of a wrong 'feasible': 0.05, not {self.risk}")

    @property
    def name(self) -> str:
        raise NotImplementedError

    @property
    def _condition(self) -> str:
        if self.at_most is None:
            return f"{self.response} >= {self.at_least:g}"
        floor = "" if self.at_least is None else f"{self.at_least:g} <= "
        return f"{floor}{self.response} <= {self.at_most:g}"

    def _overshoot(self, outputs: Columns) -> Floats:
        """How far each replication lies on the wrong side of at_most or at_least."""
        values = values_of(self.response, outputs)
        if self.at_least is None:
            return values - (self.at_most or 0.0)
        if self.at_most is None:
            return self.at_least - values
        return np.maximum(self.at_least - values, values - self.at_most)

    def _excess(self, overshoot: Floats) -> Floats:
        """Observations whose mean is at most 0 exactly where the constraint holds."""
        raise NotImplementedError

    def _target(self) -> tuple[float, int]:
        """The limit on the mean or probability, and +1 for a ceiling or −1 for a floor."""
        raise NotImplementedError

    def _excess_bound(self, excess: Moments, side: str, risk: float) -> float:
        raise NotImplementedError

    def _fewest_replications(self) -> int:
        """The smallest sample that could pass."""
        return 2

    @property
    def _headroom(self) -> float:
        """The largest overshoot that a declared range allows; infinite without one."""
        return math.inf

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

    def _check_outputs(self, outputs: Columns, rivals: int = 1) -> ConstraintCheck:
        """`_check`, from one point's replications, and so in a ratio's own units."""
        return self._check(Moments.of(self._excess(self._overshoot(outputs))), rivals)


@dataclass(frozen=True, kw_only=True)
class MeanConstraint(StochasticConstraint):
    """The mean of a response is `at_most` or `at_least` a limit, shown by a confidence bound.

    A `Ratio`, `Quantile` or `TailMean` may stand for the response.
    """

    bound: str = "hall"
    """"hall", "johnson" or "t"; see `simopt.stats.bound`."""
    within: tuple[float, float] | None = None
    """A range that the response never leaves."""

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("bound", self.bound, METHODS)
        if self.at_most is not None and self.at_least is not None:
            raise InputError(
                f"the constraint on {self.response!r} needs one of at_most and at_least; "
                "for a range of its mean, give two constraints"
            )
        if self.within is not None:
            object.__setattr__(self, "within", self._range(self.within))

    def _range(self, within: Any) -> tuple[float, float]:
        if not isinstance(self.response, str):
            raise InputError(f"within is the range of one response, which {self.response} is not")
        if not isinstance(within, tuple | list | np.ndarray) or len(within) != 2:
            raise InputError(f"within needs a lowest and a highest value, not {within!r}")
        low, high = (finite("each end of within", end) for end in within)
        if low >= high:
            raise InputError(f"within needs its lowest value first, not {within!r}")
        if not low <= self._target()[0] <= high:
            raise InputError(f"the limit of {self.name} lies outside within={within!r}")
        return low, high

    @property
    def name(self) -> str:
        return f"mean {self._condition}" if isinstance(self.response, str) else self._condition

    def _overshoot(self, outputs: Columns) -> Floats:
        measured = self.response
        if isinstance(measured, Ratio):  # Fieller's test
            limit, sign = self._target()
            return sign * (outputs[measured.numerator] - limit * outputs[measured.denominator])
        if self.within is not None:
            values, (low, high) = values_of(measured, outputs), self.within
            if (outside := values[(values < low) | (values > high)]).size:
                raise SimulationError(
                    f"the simulation returned {outside[0]} for {measured!r}, outside the range "
                    f"within=({low:g}, {high:g}) that its constraint declares; widen the range"
                )
        return super()._overshoot(outputs)

    def _check_outputs(self, outputs: Columns, rivals: int = 1) -> ConstraintCheck:
        check = super()._check_outputs(outputs, rivals)
        if self.within is not None:
            return self._within_range(check, self._overshoot(outputs), rivals)
        if not isinstance(self.response, Ratio):
            return check
        above, below = (outputs[name] for name in self.response._responses)
        if (size := float(below.mean())) < 0:
            raise SimulationError(f"the denominator of {self.response} has a mean below 0")
        bound = ratio_bound(above, below, check.side, self.risk, self.bound)
        if size == 0:
            return replace(check, estimate=math.nan, bound=bound, verdict="undecided")
        if check.verdict == "feasible":  # the test at the limit is a bound too
            bound = min(bound, check.limit) if check.side == "upper" else max(bound, check.limit)
        estimate = float(above.mean()) / size
        return replace(check, estimate=estimate, bound=bound, stderr=check.stderr / size)

    def _within_range(self, check: ConstraintCheck, excess: Floats, rivals: int) -> ConstraintCheck:
        """The check with the exact bound that a declared range allows."""
        low, high = self.within or (0.0, 0.0)
        (limit, sign), top = self._target(), self._headroom
        upper = betting_bound(excess, top, top - (high - low), self.risk)
        verdict: Verdict = "feasible"
        if upper > 0:
            refuted = betting_bound(-excess, high - low - top, -top, self.risk / rivals) < 0
            verdict = "infeasible" if refuted else "undecided"
        return replace(check, bound=limit + sign * upper, verdict=verdict)

    @property
    def _headroom(self) -> float:
        limit, sign = self._target()
        return math.inf if self.within is None else sign * (self.within[sign > 0] - limit)

    def _fewest_replications(self) -> int:
        if self.within is None or not 0 < self._headroom < (
            width := self.within[1] - self.within[0]
        ):
            return 2
        gain = LARGEST_STAKE * (width - self._headroom) / self._headroom
        return math.ceil(-math.log(self.risk) / math.log1p(gain))

    def _as_tested(self) -> StochasticConstraint:
        """A limit on a quantile is one on a probability, whose test is exact."""
        if not isinstance(quantile := self.response, Quantile):
            return self
        level, exact = quantile.level, self.exact
        if exact is not None:
            raise InputError("a limit on a Quantile takes no exact; use a ProbabilityConstraint")
        return ProbabilityConstraint(
            quantile.response,
            at_most=self.at_most,
            at_least=self.at_least,
            probability=level if self.at_least is None else round(1 - level, 15),
            risk=self.risk,
        )

    def _excess(self, overshoot: Floats) -> Floats:
        return overshoot

    def _target(self) -> tuple[float, int]:
        if self.at_least is not None:
            return float(self.at_least), -1
        return float(self.at_most or 0.0), 1

    def _excess_bound(self, excess: Moments, side: str, risk: float) -> float:
        if isinstance(self.response, TailMean) and not tail_is_seen(excess.n, self.response.level):
            return math.inf if side == "upper" else -math.inf
        return mean_bound(excess, side, risk, self.bound)


@dataclass(frozen=True, kw_only=True)
class ProbabilityConstraint(StochasticConstraint):
    """A response is `at_most` or `at_least` a limit, or between the two, with at least the given
    probability."""

    probability: float

    def __post_init__(self) -> None:
        super().__post_init__()
        share("probability", self.probability)
        if not isinstance(self.response, str):
            raise InputError(
                f"{self.response} is one number for all replications, so it has no probability; "
                "limit it with a MeanConstraint"
            )

    @property
    def name(self) -> str:
        return f"P({self._condition}) >= {self.probability:g}"

    def _excess(self, overshoot: Floats) -> Floats:
        return np.where(overshoot <= 0, self.probability - 1, self.probability)

    def _target(self) -> tuple[float, int]:
        return self.probability, -1

    def _fewest_replications(self) -> int:
        return math.ceil(math.log(self.risk) / math.log(self.probability))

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


Constraint = MeanConstraint | ProbabilityConstraint | DeterministicConstraint | LinearConstraint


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
