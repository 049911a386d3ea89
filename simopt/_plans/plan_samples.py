"""A plan's replications: those that the solve made, and more on the random numbers of its test."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import SimulationError
from .._declarations import Columns
from .._modelling import formulate
from .._runtime import Draw
from .._simulators import Request, Simulator, Tally, replicate
from .._solving import Result
from ..stats._streams import Purpose, stream_key

BATCH = 20_000
"""Designs share a request of up to so many replications, which keeps all workers busy."""


class PlanSamples:
    """Replication k is on the same random numbers at every design."""

    def __init__(self, result: Result, simulator: Simulator, keep_all: bool) -> None:
        """`keep_all` asks for every response at every design, as a checkpoint should hold them."""
        self._problem = copy.copy(formulate(result.problem))
        if self._problem.on_failure == "stop":  # a neighbour that fails must not lose the plan
            self._problem.on_failure = "infeasible"
        self._simulator, self._keep_all, self._tally = simulator, keep_all, Tally()
        self._drawn: dict[bytes, list[Draw]] = defaultdict(list)
        for draw in result._ledger or ():
            if draw.n and all(name in draw.outputs for name in self._problem.needed):
                self._drawn[_mark(draw.codes)].append(draw)
        self._key, self._first = stream_key(result.seed, Purpose.SENSITIVITY), 0
        self._follow_test(result)
        self._paired: dict[bytes, Columns] = {}
        self._failures: dict[bytes, str] = {}
        self.spent: dict[str, int] = {}

    def paired(self, codes: Floats) -> Columns:
        """The responses so far on the shared random numbers."""
        if (mark := _mark(codes)) not in self._paired:
            run, end = [], self._first
            for draw in sorted(self._drawn[mark], key=lambda draw: draw.first):
                if (draw.key, draw.salt, draw.first) == (self._key, 0, end):
                    run.append(draw.outputs)
                    end += draw.n
            self._paired[mark] = _joined(run)
        return self._paired[mark]

    def searched(self, codes: Floats) -> Columns:
        """All that the solve saw at a design, with no replication counted twice."""
        parts, ends = [], dict[object, int]()
        for draw in sorted(self._drawn[_mark(codes)], key=lambda draw: draw.first):
            seen = max(ends.get(stream := (draw.key, draw.salt), 0) - draw.first, 0)
            if seen < draw.n:
                parts.append({name: draw.outputs[name][seen:] for name in self._problem.needed})
                ends[stream] = draw.first + draw.n
        return _joined(parts)

    def failure(self, codes: Floats) -> str:
        return self._failures.get(_mark(codes), "")

    def fill(self, designs: Iterable[Floats], n: int, purpose: str, others: bool = False) -> None:
        """Bring each design to `n` paired replications; with `others`, of every response."""
        lacking = defaultdict(list)
        for codes in designs:
            if (held := count(self.paired(codes))) < n and not self.failure(codes):
                lacking[held].append(codes)
        for held, points in lacking.items():
            # Retries that run out raise an error, which would take a whole batch with it.
            size = 1 if self._problem.on_failure == "retry" else max(BATCH // (n - held), 1)
            for at in range(0, len(points), size):
                before = self._tally.calls
                try:
                    self._simulate(points[at : at + size], held, n, others)
                finally:
                    self.spent[purpose] = self.spent.get(purpose, 0) + self._tally.calls - before

    def _simulate(self, points: Sequence[Floats], held: int, n: int, others: bool) -> None:
        problem, place = self._problem, (self._key, self._first + held, n - held)
        request = Request(problem.layout, np.array(points), *place, problem.needed)
        request = request._replace(others=others or self._keep_all)
        try:
            outputs, _, failed = replicate(problem, request, self._tally, simulator=self._simulator)
        except SimulationError as error:
            self._failures |= {_mark(codes): str(error) for codes in points}
            return
        names = outputs if others else problem.needed
        for row, codes in enumerate(points):
            if row in failed:
                own = (
                    f for f in self._tally.failures if (problem.layout.encode(f.x) == codes).all()
                )
                self._failures[_mark(codes)] = str(next(own, self._tally.failures[-1]))
            else:
                new = {name: outputs[name][row] for name in names}
                self._paired[_mark(codes)] = _joined([self.paired(codes), new])

    def _follow_test(self, result: Result) -> None:
        """Take up the stream of the confirmation, if that can serve as the design's own sample."""
        draws = self._drawn[_mark(self._problem.layout.encode(result.x))]
        in_hand = result._standing and result._standing.in_hand
        draws = [draw for draw in ([in_hand] if in_hand else draws) if not draw.salt]
        if not (result.confirmed and result.responses and draws):
            return
        last, n = draws[-1], max(estimate.n for estimate in result.responses.values())
        if all(name in last.outputs for name in (result.problem.utilization or {}).values()):
            firsts = [d.first for d in draws if d.key == last.key]
            self._key = last.key
            self._first = min(
                (k for k in firsts if k >= last.first + last.n - n), default=last.first
            )


def count(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def _mark(codes: Floats) -> bytes:
    return (codes + 0.0).tobytes()  # −0 is 0


def _joined(parts: Sequence[Columns]) -> Columns:
    parts = [part for part in parts if part]
    names = [name for name in (parts[0] if parts else ()) if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}
