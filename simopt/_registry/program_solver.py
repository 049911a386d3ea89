"""A solver in any language: a program that asks for replications and recommends points."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from .._basics.errors import SimoptError
from .._programs import (
    SEEDS,
    Dialogue,
    Message,
    Program,
    ProgramFailed,
    line,
    numbers,
    solver_lines,
    talking_to,
)
from .._runtime import BudgetSpent, Run, Solver

MOST_NOTES = 20
UNBIASED = ("pathwise", "score")
"""The gradients that one replication estimates without bias."""


@dataclass(frozen=True)
class ProgramSolver(Solver):
    """A declaration in TOML makes a subclass, whose fields are the program's options."""

    program: ClassVar[Program]

    def search(self, run: Run) -> None:
        options = {option.name: getattr(self, option.name) for option in fields(self)}
        try:
            with talking_to(self.program) as talk:
                talk.say(line(_opening(run) | {"options": options}))
                _Server(run, talk).serve()
        except ProgramFailed as error:
            raise SimoptError(f"the solver {self.name} {error}") from None


def _opening(run: Run) -> dict[str, Any]:
    space, rules = run.space, run.space.rules
    kinds = np.where(space.categorical, "choice", np.where(space.integer, "integer", "real"))
    linear = zip(rules.matrix, rules.low, rules.high, strict=True) if rules else ()
    return {
        "protocol": solver_lines.VERSION,
        "budget": run.remaining,
        "seed": int(run.rng.integers(SEEDS)) + 1,
        "start": run.start.tolist(),
        "low": space.low.tolist(),
        "high": space.high.tolist(),
        "kinds": kinds.tolist(),
        "risks": list(run.risks),
        "linear": [
            {"weights": row.tolist(), "low": numbers(float(low)), "high": numbers(float(high))}
            for row, low, high in linear
        ],
        "gradients": run.gradient_kind in UNBIASED,
        "common_random_numbers": run.common_random_numbers,
    }


class _Server:
    """Answers one run's requests."""

    def __init__(self, run: Run, talk: Dialogue) -> None:
        self._run, self._talk = run, talk
        self._origin = run._journal.reached
        self._stopped, self._notes = False, 0

    def serve(self) -> None:
        run, talk, spoke = self._run, self._talk, False
        while (heard := talk.hear()) is not None:
            if (message := solver_lines.message(heard, run.space.dimension)) is None:
                continue
            spoke = True
            if message.kind == "recommend":
                run.recommend(message.x)
            elif message.kind == "allowed":
                talk.say(line({"allowed": run.allowed(message.x)}))
            elif message.kind == "note":
                self._notes += 1
                run.note(message.text if self._notes <= MOST_NOTES else "")
            elif message.kind == "ready" or self._stopped:
                talk.keep = message.kind == "ready"
                break
            else:
                self._answer(message)
        else:
            talk.check_ending()
            if not spoke:
                raise ProgramFailed("ended without a request or a recommendation")
        if self._stopped:
            raise BudgetSpent

    def _answer(self, request: Message) -> None:
        try:
            answer = self._replications(request)
        except BudgetSpent:
            answer, self._stopped = {"stop": True}, True
        self._talk.renew()
        self._talk.say(line(answer))

    def _replications(self, request: Message) -> dict[str, Any]:
        run, slopes = self._run, None
        run.refresh()
        if request.first is not None:  # a replication may stand for a batch of real ones
            run._journal.first = self._origin + request.first * run._batch
        if not request.gradients:
            sample = run.sample(request.x, request.n)
        elif run.gradient_kind in UNBIASED:
            found = run.gradient(request.x, request.n)
            sample, slopes = found.sample, found.terms
        else:
            raise ProgramFailed("asked for gradients, which this problem does not give")
        answer = {
            "x": sample.x.tolist(),
            "allowed": sample.allowed,
            "objective": numbers(sample.values[0].tolist()),
            "excess": numbers(sample.values[1:].tolist()),
            "remaining": run.remaining,
        }
        if slopes is not None:
            answer["gradients"] = numbers(slopes[:, : sample.n].tolist())
        return answer
