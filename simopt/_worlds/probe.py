"""Replications at one design that count what they draw, so that responses can be explained.

They are spread over random worlds. That makes an input with few records and many draws show its
effect, which within one world would be lost in the others' noise.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import SimulationError
from .._inputs import Arrivals
from .._modelling import Formulation
from .._simulators import Attempt, Outputs, Piece, Request, Sheet
from ..operations import OperationSimulator
from .bench import Bench
from .cases import Case, Setting, Wrapper
from .scenarios import Scenario

if TYPE_CHECKING:
    from .._inputs import Doubt, Inputs

DRAWS = "draws by bin"
WORLDS, FIRST = 48, 2
SPREAD_DRAWS = 0.5
"""Of a replication's draws from an input, so many are spread evenly over its bins. Where it draws
only once or twice, the tails are then seen often enough."""


class Probed(NamedTuple):
    outputs: Outputs
    draws: dict[str, Floats]
    """For each input that rests on records: replications by bins."""
    likelihoods: Floats
    """Each replication's weight, which undoes the spreading of draws."""


class Probe(Wrapper):
    """Adds each replication's tally of draws to its outputs."""

    def __init__(
        self,
        problem: Formulation,
        scenario: Scenario,
        spread: dict[str, float],
        each: int,
        busier_cycles: bool = True,
    ) -> None:
        """Without `busier_cycles`, worlds of arrivals have no imagined cycle beyond the records."""
        super().__init__(problem.simulator)
        self._busier_cycles = busier_cycles
        self._setting, self._spread, self._each = Setting(problem, Case(scenario)), spread, each

    def _world(self, request: Request, number: int) -> "Inputs":
        assert self._setting.records is not None
        rng, world = np.random.default_rng([*request.key, number]), {}
        for name, share in self._spread.items():
            if doubt := self._setting.records[name]._doubt:
                if isinstance(self._setting.records[name], Arrivals) and not self._busier_cycles:
                    doubt = replace(doubt, masses=doubt.weights)
                world[name] = _spread(doubt, doubt.worlds(rng, 1)[0], share)
        return self._setting.records.in_world(world)

    def _run(self, request: Request, stop: bool) -> Attempt:
        sheet, inner, number = Sheet(request), self._setting.applied(request), -1
        for offset in range(request.n):
            if number != (request.first + offset) // self._each:
                number = (request.first + offset) // self._each
                records, tally = self._world(request, number).counted()
                inner = inner._replace(layout=inner.layout.with_records(records), vectors=())
            tally[:], piece = 0, Piece([0], offset, 1)
            outputs, failures = self._once(inner.part(piece), stop)
            sheet.put(
                piece, Attempt(outputs | {DRAWS: tally[None, None].astype(np.float64)}, failures)
            )
        return sheet.attempt()


def probe(bench: Bench, scenario: Scenario, codes: Floats, n: int) -> Probed | None:
    """None where the simulation fails at this design."""
    problem, records = bench.problem, bench.problem.layout.records
    assert records is not None
    doubts = {name: doubt for name, one in records.items() if (doubt := one._doubt)}

    def run(spread: dict[str, float], count: int) -> Outputs:
        simulation = Probe(problem, scenario, spread, math.ceil(count / WORLDS))
        return _simulated(bench, simulation, codes, count, "probing", "records")

    if not (first := run({}, FIRST)):
        return None
    usual = {name: first[DRAWS][:, records.places[name]].sum(1).mean() for name in doubts}
    spread = {name: SPREAD_DRAWS / max(count, 1) for name, count in usual.items()}
    if not (outputs := run(spread, n - FIRST)):
        return None
    tallies = outputs.pop(DRAWS)
    draws = {name: tallies[:, records.places[name]] for name in doubts}
    logs = np.zeros(len(tallies))
    for name, doubt in doubts.items():
        plain = doubt.normalized(doubt.masses)
        logs += draws[name] @ np.log(plain / _spread(doubt, plain, spread[name]))
    return Probed(outputs, draws, np.exp(logs - logs.max()))


def across_worlds(bench: Bench, codes: Floats, n: int) -> tuple[Outputs, int, float]:
    """Replications in random worlds around the records; how many in a row share a world; and how
    many replications' worth of time the records cover, which is 1 where there are none."""
    problem, records, each = bench.problem, bench.problem.layout.records, max(n // WORLDS, 4)
    if records:  # one imagined day of overload would hide a queue's error of twice or more
        simulation = Probe(
            problem, Scenario(), dict.fromkeys(records, 0.0), each, busier_cycles=False
        )
        outputs = _simulated(bench, simulation, codes, n, "history", "history")
    else:
        outputs, each = next(iter(bench.run([Case()], codes, n, "history", "history")), {}), n
    if not outputs:
        raise SimulationError(str(bench.failures[0]))
    if not records:
        return outputs, each, 1.0
    tally = outputs.pop(DRAWS).mean(0)
    if isinstance(operation := problem.declared.simulation, OperationSimulator):
        tally /= 1 + operation.warm_up / operation.parts.horizon  # a warm-up is not observed
    covered = [
        one._doubt.records / drawn
        for name, one in records.items()
        if one._doubt and (drawn := float(tally[records.places[name]].sum()))
    ]
    return outputs, each, min(covered, default=1.0)


def _simulated(
    bench: Bench, simulation: Probe, codes: Floats, n: int, use: str, purpose: str
) -> Outputs:
    declared = replace(bench.problem.declared, simulation=simulation, inputs=None, gradients=None)
    outputs = bench.simulate(declared, codes, n, use, purpose, vectors=[DRAWS])
    return {name: values[0] for name, values in outputs.items()}


def _spread(doubt: "Doubt", weights: Floats, share: float) -> Floats:
    even = doubt.normalized(np.minimum(doubt.counts, 1))  # a family's far tails count for little
    return (1 - share) * weights + share * even
