"""Replications that this layer makes itself, before and after a command's own."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._modelling import Formulation, Problem, formulate
from .._parallel import Dispatcher
from .._simulators import Failure, Outputs, Request, Tally, replicate
from ..stats._streams import Purpose, stream_key
from .cases import Case, derived, outputs_by_case

FIRST_WAVE = 3
STREAMS = ("screening", "probing", "testing", "pricing", "history")
"""Each use has random numbers of its own."""


@dataclass
class Bench:
    """Runs a problem in any cases, on the user's workers, and counts the calls."""

    problem: Formulation
    seed: int = 0
    workers: int = 1
    client: Any = None
    scheduler: str | None = None
    deadline: float = math.inf
    """On the clock of `time.monotonic`. After it, a request ends with what it has."""
    spent: Counter[str] = field(default_factory=Counter)
    """By purpose, as results report it."""
    failures: list[Failure] = field(default_factory=list)

    def run(
        self, cases: Sequence[Case], codes: Floats, n: int, use: str, purpose: str
    ) -> list[Outputs]:
        """Each case's responses at one design, on common random numbers; none if a call failed."""
        outputs = self.simulate(derived(self.problem, cases), codes, n, use, purpose, len(cases))
        return outputs_by_case(outputs, cases) if outputs else []

    def simulate(
        self,
        problem: Problem,
        codes: Floats,
        n: int,
        use: str,
        purpose: str,
        calls_each: int = 1,
        vectors: Sequence[str] = (),
    ) -> Outputs:
        formulation, tally = formulate(problem), Tally()
        key = stream_key(self.seed, Purpose.RECORDS, STREAMS.index(use))
        request = Request(formulation.layout, codes[None], key, 0, 0, self.problem.needed, vectors)
        request, parts = request._replace(others=True), list[Outputs]()
        done, wave = 0, n if math.isinf(self.deadline) else FIRST_WAVE
        workers = {"client": self.client, "scheduler": self.scheduler}
        try:
            with closing(Dispatcher(formulation, self.workers, **workers)) as dispatcher:
                while tally.calls < n and not (done and time.monotonic() > self.deadline):
                    part = request._replace(first=done, n=min(wave, n - tally.calls))
                    made = replicate(formulation, part, tally, n - tally.calls, dispatcher)
                    if made.infeasible:
                        return {}
                    parts += [made.outputs] if made.n else []
                    done, wave = done + made.n, max(wave, done // 2)
        finally:
            self.spent[purpose] += calls_each * tally.calls
            self.failures += tally.failures
        names = [name for name in parts[0] if all(name in part for part in parts)] if parts else []
        return {name: np.concatenate([part[name] for part in parts], axis=1) for name in names}
