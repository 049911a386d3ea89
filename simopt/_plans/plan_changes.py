"""Today's design and the plan's neighbours: what one fewer and one more of each would do."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import one_of, whole
from .._declarations import (
    Choice,
    Columns,
    ConstraintCheck,
    Integer,
    Variable,
    broken,
    overall_verdict,
    values_of,
)
from .._evaluation import estimate_of
from .._modelling import formulate
from .._solving import Result
from ..stats._estimate import Estimate, from_moments, known
from ..stats._moments import Moments
from ..stats._paired import beside
from .plan_estimates import check_beside
from .plan_samples import PlanSamples, count
from .today import is_in_range

FEWEST, USUAL, MOST = 5, 1000, 1_000_000
"""Replications at each design."""
ROUND_SHARE = 0.15
"""Of the budget, by default: for all neighbours, and again for those that are left unsure."""
TODAY_SHARE, MOST_TODAY = 0.04, 400
MOST_NEIGHBOURS = 500
"""More are simulated only on request."""
REAL_STEP, LEAST_REAL_STEP = 0.1, 0.001
"""A real variable moves by a share of its value, or at least by a share of its range."""
WIDEST = 1000
"""A range counts as at most this many times the value."""
MOST_OPTIONS = 12
DESIGN, TODAY, NEIGHBOURS = "the design again", "today's design", "its neighbours"


@dataclass(frozen=True)
class Change:
    """The design with one variable changed. Its checks are a guide: nothing here is confirmed."""

    variable: str
    value: Any
    objective_change: Estimate | None
    constraints: tuple[ConstraintCheck, ...]
    failure: str = ""


@dataclass(frozen=True)
class Today:
    """The start, beside the plan."""

    constraints: tuple[ConstraintCheck, ...] = ()
    responses: Mapping[str, Estimate] = field(default_factory=dict)
    changes: Mapping[str, Estimate] = field(default_factory=dict)
    """Each response's mean in the plan, less today's."""
    failure: str = ""


@dataclass(frozen=True)
class Surroundings:
    """The design, today's, and the neighbours."""

    replications_each: int = 0
    """The fewest at a neighbour."""
    spent: Mapping[str, int] = field(default_factory=dict)
    reference: tuple[ConstraintCheck, ...] = ()
    """The constraints at the design itself."""
    changes: tuple[Change, ...] = ()
    utilization: Mapping[str, Estimate] = field(default_factory=dict)
    bottleneck: str | None = None
    failure: str = ""
    responses: Mapping[str, Estimate] = field(default_factory=dict)
    today: Today | None = None


def check_replications(replications: int | None) -> int | None:
    return None if replications is None else whole("the plan's replications", replications, 0, MOST)


class Exploration:
    """`run` makes the extra replications. `found` serves without them, or with some of them."""

    def __init__(self, result: Result, replications: int | None, samples: PlanSamples) -> None:
        self._result, self._samples, self._chosen = result, samples, replications is not None
        self._problem = problem = formulate(result.problem)
        layout, self._note = problem.layout, ""
        self._centre, x = layout.encode(result.x), layout.flat(result.x)
        self._today = self._centre
        if result.start and is_in_range(result.problem, result.start.x):
            self._today = layout.encode(result.start.x)
        self._idle = replications == 0 or bool(problem.broken_rules(self._centre))
        ordered = {name for _, place in layout.orders.values() for name in layout.names[place]}
        moves = [
            (name, value)
            for name, kind in ({} if self._idle else problem.variables).items()
            if name not in ordered  # one item of an order cannot change alone
            for value in _alternatives(kind, x[name])
        ]
        if len(moves) > MOST_NEIGHBOURS and not self._chosen:
            self._note = f"there are {len(moves):,}, so give the plan's replications to try them"
            moves = []
        self._moves = [(name, value, layout.encode(x | {name: value})) for name, value in moves]
        allowed = [codes for *_, codes in self._moves if not problem.broken_rules(codes)]
        self._round = int(ROUND_SHARE * result.budget)
        self._each = replications or min(max(self._round // max(len(allowed), 1), FEWEST), USUAL)
        self._at_today = replications or max(
            min(int(TODAY_SHARE * result.budget), MOST_TODAY), FEWEST
        )
        if not self._chosen and (tested := count(samples.paired(self._centre))) >= FEWEST:
            self._each, self._at_today = min(self._each, tested), min(self._at_today, tested)
        self._allowed = allowed

    @property
    def most_replications(self) -> int:
        """That `run` makes, if none fails."""
        lacking = max(self._each, self._at_today) - count(self._samples.paired(self._centre))
        first = self._each * len(self._allowed) + self._at_today + max(lacking, 0)
        return first + self._round * (not self._chosen)

    def run(self) -> None:
        samples, centre = self._samples, self._centre
        if self._idle:
            return
        samples.spent |= {DESIGN: 0, NEIGHBOURS: 0}
        samples.fill([centre], max(self._each, self._at_today), DESIGN, others=True)
        if samples.failure(centre):
            return
        samples.fill([self._today], self._at_today, TODAY, others=True)
        samples.fill([c for c in self._allowed if not self._is_known(c)], self._each, NEIGHBOURS)
        if not self._chosen and (unsure := [c for c in self._allowed if self._is_open(c)]):
            n = min(self._each + self._round // len(unsure), count(samples.paired(centre)), USUAL)
            samples.fill(unsure, n, NEIGHBOURS)

    def found(self, interrupted: bool = False) -> Surroundings:
        result, samples = self._result, self._samples
        plan, responses = samples.paired(self._centre), dict(result.responses)
        failure = samples.failure(self._centre) or self._note
        with np.errstate(all="ignore"):  # a response that nothing limits may be infinite
            if count(plan) > max((estimate.n for estimate in responses.values()), default=0):
                responses |= {name: estimate_of(name, plan) for name in plan}
            today = self._compare_today(plan)
        busy = {
            name: responses[one_of("response in utilization", response, responses)]
            for name, response in (result.problem.utilization or {}).items()
            if response in responses or (plan and not self._idle)
        }
        changes = [self._change(*move) for move in self._moves if not failure]
        if interrupted:
            failure, changes = "the plan was interrupted", []
        return Surroundings(
            replications_each=0 if self._idle else self._each,
            spent=dict(samples.spent),
            reference=self._checks(plan) if plan else (),
            changes=tuple(filter(None, changes)),
            utilization=busy,
            bottleneck=max(busy, key=lambda name: busy[name].mean, default=None),
            failure=failure,
            responses=responses,
            today=today,
        )

    def _is_known(self, codes: Floats) -> bool:
        """Whether the solve's own replications serve. A simulated objective needs pairs."""
        if self._chosen or self._problem.measured is not None:
            return False
        seen, paired = self._samples.searched(codes), self._samples.paired(codes)
        if count(seen) < self._each or count(seen) <= count(paired):
            return False
        return overall_verdict(self._checks(seen)) != "undecided"

    def _is_open(self, codes: Floats) -> bool:
        """Whether a neighbour may be a better answer, for all that is known of it."""
        change = self._change("", None, codes)
        if change is None or (step := change.objective_change) is None or self._is_known(codes):
            return False
        verdict = overall_verdict(change.constraints)
        if self._result.verdict != "feasible":
            return verdict != "infeasible"
        gain = -step.low if self._problem.sign > 0 else step.high
        return verdict == "undecided" or (verdict == "feasible" and gain > 0)

    def _change(self, name: str, value: Any, codes: Floats) -> Change | None:
        problem, samples = self._problem, self._samples
        if rules := problem.broken_rules(codes):
            return Change(name, value, None, tuple(broken(rule.name) for rule in rules))
        if failure := samples.failure(codes):
            return Change(name, value, None, (), failure)
        offset = problem.known(codes) - problem.known(self._centre)
        if not problem.needed:
            return Change(name, value, known(offset), ())
        if self._is_known(codes):
            return Change(name, value, known(offset), self._checks(samples.searched(codes)))
        plan = samples.paired(self._centre)
        if not (n := min(count(plan), count(other := samples.paired(codes)))):
            return None
        other, difference = _first(other, n), known(offset)
        if (measured := problem.measured) is not None:
            pairs = values_of(measured, other) - values_of(measured, _first(plan, n))
            difference = from_moments(Moments.of(pairs), offset=offset)
        return Change(name, value, difference, self._checks(other, plan))

    def _compare_today(self, plan: Columns) -> Today | None:
        samples, codes = self._samples, self._today
        if failure := samples.failure(codes):
            return Today(failure=failure)
        n = min(count(plan), count(other := samples.paired(codes)))
        if not n or (codes == self._centre).all():
            return None
        other = _first(other, n)
        pairs = {k: beside(other[k], plan[k][:n], plan[k]) for k in plan if k in other}
        means, changes = ({name: pair[k] for name, pair in pairs.items()} for k in range(2))
        return Today(self._checks(other, plan), means, changes)

    def _checks(self, own: Columns, plan: Columns | None = None) -> tuple[ConstraintCheck, ...]:
        limits = self._problem.stochastic
        return tuple(check_beside(limit, own, plan or own, len(limits)) for limit in limits)


def _first(columns: Columns, n: int) -> Columns:
    return {name: values[:n] for name, values in columns.items()}


def _alternatives(kind: Variable, value: Any) -> Iterator[Any]:
    if isinstance(kind, Choice):
        yield from [option for option in kind.options if option != value][:MOST_OPTIONS]
        return
    low, high = kind._code_range()
    if kind.step is not None:
        steps = round((value - kind._origin) / kind.step)
        sides = kind._at_steps(np.array([steps - 1, steps + 1])).tolist()
    else:
        span = high - low if math.isfinite(high - low) else abs(kind.start or 1)
        least = 0 if kind.log else LEAST_REAL_STEP * min(span, WIDEST * max(abs(value), 1))
        step = 1 if isinstance(kind, Integer) else max(REAL_STEP * abs(value), least)
        sides = [value - step, value + step]
    for moved in (max(sides[0], low), min(sides[1], high)):
        if moved != value and math.isfinite(moved):
            yield type(value)(moved)
