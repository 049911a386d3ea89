"""What allowing for the records costs, from a few replications on common random numbers.

The margin is how much harsher the least favourable world is than the records. Its cost is what a
design would save by being that much less safe. At a best design every variable buys safety at
about the same price, so any step toward cheaper designs shows it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._declarations import StochasticConstraint, values_of
from .._modelling import Formulation
from .._simulators import Outputs
from .bench import Bench
from .cases import Case
from .outlook import doubts_of
from .screening import level_of
from .tilting import retilted

RUNS = 5
"""At most, each of the same number of replications."""
FIRST_STEP, LONGEST_STEP = 0.08, 0.5
"""Shares of each variable's value."""
MAGNIFIED = 3
CLOSE_ENOUGH = 0.6, 1.4
"""A step that gives up between these shares of the margin needs no second try."""


class Price(NamedTuple):
    as_recorded: Outputs
    """The design's responses."""
    cost: float | None = None
    """In the objective's units."""
    shortfall: float | None = None
    """How many times the records would let a design pass, where only their error stops it."""


def price(
    bench: Bench,
    case: Case,
    limits: Sequence[StochasticConstraint],
    codes: Floats,
    nearby: Floats,
    n: int,
    passed: bool,
) -> Price:
    """`limits` bind in `case`. `nearby` is a design that was found without the margin."""
    problem, plain = bench.problem, Case(case.scenario)
    cases = [Case(), *[plain] * bool(case.scenario.name), *[case] * bool(case.world)]
    if not (
        outputs := bench.run(cases, codes, n, "pricing", "records" if case.world else "scenarios")
    ):
        return Price({})
    if not case.world:
        return Price(outputs[0])
    recorded, harsh = (_excesses(limits, found) for found in outputs[-2:])
    if not passed:
        short = (recorded < 0).all() and (harsh > 0).any()
        return Price(
            outputs[0], None, float(((harsh / recorded - 1) ** 2).max()) if short else None
        )
    step, cost, tried = FIRST_STEP, None, codes
    margins, tries = harsh - recorded, 2
    if np.median(margins) <= 0:  # so few replications drew the same in both
        harsher = replace(case, world=retilted(doubts_of(problem), case.world, MAGNIFIED))
        if found := bench.run([harsher], codes, n, "pricing", "records"):
            margins = (_excesses(limits, found[0]) - recorded) / MAGNIFIED
        tries = int(np.median(margins) > 0)
    for _ in range(tries):
        cheaper = _cheaper(problem, codes, nearby, step)
        if (cheaper == codes).all() or (cheaper == tried).all():
            break
        if not (there := bench.run([plain], tried := cheaper, n, "pricing", "records")):
            break
        saving = _objective(problem, codes, outputs[-2]) - _objective(problem, cheaper, there[0])
        rises = _excesses(limits, there[0]) - recorded
        if saving <= 0 or not (rises > 0).any():
            step *= 3
            continue
        steps = max(float(np.median(margins[rises > 0] / rises[rises > 0])), 0)
        cost = saving * min(steps, 3) or None
        if CLOSE_ENOUGH[0] < steps < CLOSE_ENOUGH[1]:
            break
        step = min(step * max(steps, 0.1), LONGEST_STEP)
    return Price(outputs[0], cost)


def _excesses(limits: Sequence[StochasticConstraint], outputs: Outputs) -> Floats:
    return np.array([level_of(constraint, outputs).excess for constraint in limits])


def _objective(problem: Formulation, codes: Floats, outputs: Outputs) -> float:
    measured = 0.0 if problem.measured is None else values_of(problem.measured, outputs).mean()
    return problem.sign * (problem.known(codes) + float(measured))


def _cheaper(problem: Formulation, codes: Floats, nearby: Floats, step: float) -> Floats:
    """Each variable moved by a share `step`, or to its next value, the way that lowers the known
    cost. Where that is no guide, `nearby`."""
    layout, moved = problem.layout, codes.copy()
    for k in np.flatnonzero(~layout.categorical).tolist() if problem.measured is None else ():
        length, unit = step * abs(codes[k]), layout.step[k]
        length = max(round(length / unit), 1) * unit if unit else length
        for value in np.clip(codes[k] + np.array([-length, length]), layout.low[k], layout.high[k]):
            trial = layout.on_steps(np.where(np.arange(len(codes)) == k, value, codes))
            if problem.sign * (problem.known(trial) - problem.known(codes)) < 0:
                moved[k] = trial[k]
    return nearby if (moved == codes).all() or problem.broken_rules(moved) else moved
