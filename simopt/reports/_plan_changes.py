"""What one fewer and one more of each resource would do, from extra replications."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import SimulationError, one_of, whole
from .._modelling.constraints import ConstraintCheck, broken
from .._modelling.failures import Tally, replicate
from .._modelling.formulation import Formulation, formulate
from .._modelling.measures import values_of
from .._modelling.simulator import Outputs, Request, Simulator
from .._modelling.variables import Choice, Integer, Variable
from .._parallel.dispatch import Dispatcher
from .._solving.result import Result
from ..stats._estimate import Estimate, from_moments, known
from ..stats._moments import Moments
from ..stats._streams import Purpose, stream_key

FEWEST, USUAL, MOST = 5, 1000, 1_000_000
"""Replications at each design."""
REAL_STEP, LEAST_REAL_STEP = 0.1, 0.001
"""A real variable moves by a share of its value, or at least by a share of its range."""
WIDEST = 1000
"""A range counts as at most this many times the value."""
MOST_OPTIONS = 12
DESIGN, NEIGHBOURS = "the design again", "its neighbours"


@dataclass(frozen=True)
class Change:
    """The design with one variable changed. Its checks are a guide: nothing here is confirmed."""

    variable: str
    value: Any
    objective_change: Estimate | None
    constraints: tuple[ConstraintCheck, ...]
    failure: str = ""


@dataclass(frozen=True)
class Surroundings:
    """The design and its neighbours, all on the same random numbers."""

    replications_each: int = 0
    spent: Mapping[str, int] = field(default_factory=dict)
    reference: tuple[ConstraintCheck, ...] = ()
    """The constraints at the design itself."""
    changes: tuple[Change, ...] = ()
    utilization: Mapping[str, Estimate] = field(default_factory=dict)
    bottleneck: str | None = None
    failure: str = ""


def check_replications(replications: int | None) -> int | None:
    return None if replications is None else whole("the plan's replications", replications, 0, MOST)


def explore(result: Result, replications: int | None, workers: int) -> Surroundings:
    """Simulate the result's design and each neighbour. By default that costs one more budget."""
    problem = formulate(result.problem)
    with closing(Dispatcher(problem, workers) if workers > 1 else problem.simulator) as simulator:
        return _explore(result, replications, simulator)


def _explore(result: Result, replications: int | None, simulator: Simulator) -> Surroundings:
    problem = formulate(result.problem)
    layout = problem.layout
    centre = layout.encode(result.x)
    if replications == 0 or problem.broken_rules(centre):
        return Surroundings()
    x = layout.flat(result.x)
    moves = [
        (name, value)
        for name, kind in problem.variables.items()
        for value in _alternatives(kind, x[name])
    ]
    n = replications or min(max(result.budget // (1 + len(moves)), FEWEST), USUAL)
    key = stream_key(result.seed, Purpose.SENSITIVITY)
    tally, spent = Tally(), {DESIGN: 0, NEIGHBOURS: 0}

    def simulate(codes: Floats, others: bool = False) -> Outputs:
        request = Request(layout, codes[None], key, 0, n, problem.needed, others=others)
        before = tally.calls
        try:
            outputs, _, ruled_out = replicate(problem, request, tally, simulator=simulator)
        finally:
            spent[DESIGN if codes is centre else NEIGHBOURS] += tally.calls - before or n
        if ruled_out:
            raise SimulationError(str(tally.failures[-1]))
        return outputs

    try:
        base = simulate(centre, others=bool(problem.declared.utilization))
    except SimulationError as error:
        return Surroundings(n, spent, failure=str(error))
    busy = {
        name: from_moments(Moments.of(base[one_of("response in utilization", response, base)][0]))
        for name, response in (problem.declared.utilization or {}).items()
    }
    changes = []
    for name, value in moves:
        codes = layout.encode(x | {name: value})
        if rules := problem.broken_rules(codes):
            changes.append(Change(name, value, None, tuple(broken(rule.name) for rule in rules)))
            continue
        try:
            outputs = simulate(codes)
        except SimulationError as error:
            changes.append(Change(name, value, None, (), str(error)))
            continue
        offset = problem.known(codes) - problem.known(centre)
        difference = known(offset)
        if (measured := problem.measured) is not None:
            paired = Moments.of((values_of(measured, outputs) - values_of(measured, base))[0])
            difference = from_moments(paired, offset=offset)
        changes.append(Change(name, value, difference, _checks(problem, outputs)))
    bottleneck = max(busy, key=lambda name: busy[name].mean, default=None)
    return Surroundings(n, spent, _checks(problem, base), tuple(changes), busy, bottleneck)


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


def _checks(problem: Formulation, outputs: Outputs) -> tuple[ConstraintCheck, ...]:
    columns, limits = {name: values[0] for name, values in outputs.items()}, problem.stochastic
    return tuple(constraint._check_outputs(columns, len(limits)) for constraint in limits)
