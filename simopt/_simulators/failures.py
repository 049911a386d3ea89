"""The policy for a replication that fails: stop, retry, or count its point as infeasible."""

import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from .._basics.errors import SimulationError
from .._declarations import Point, plain
from .simulator import Attempt, Outputs, Piece, Request, Sheet, Simulator, failure_message

if TYPE_CHECKING:
    from .._modelling import Formulation

Policy = Literal["stop", "retry", "infeasible"]
POLICIES = ("stop", "retry", "infeasible")
RETRIES = 5
FIRST_WAVE, WAVE_GROWTH = 16, 8
"""A point's replications go out in growing waves, and failures are dealt with between them. Every
call in a wave is made, so the count of calls does not depend on the number of workers."""
FAILED_SIMULATION = "the simulation runs without failing"
"""The constraint that the policy "infeasible" adds."""


@dataclass(frozen=True)
class Failure:
    """One simulator call that failed."""

    x: Point
    replication: int
    cause: str

    def __str__(self) -> str:
        return failure_message(self.cause, self.replication, self.x)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"x": plain(self.x)}


@dataclass
class Tally:
    """Simulator calls made under a policy, and those that failed."""

    calls: int = 0
    failures: list[Failure] = field(default_factory=list)


class Replications(NamedTuple):
    """What the policy let through: the request's first `n` replications, none left out."""

    outputs: Outputs
    n: int
    """Fewer than requested only where retries used up the allowance."""
    infeasible: set[int]
    """The points, by row, at which a failure makes the outputs meaningless."""


def replicate(
    problem: "Formulation",
    request: Request,
    tally: Tally,
    allowance: int | None = None,
    simulator: Simulator | None = None,
) -> Replications:
    """Make a request's replications under the problem's policy, in at most `allowance` calls."""
    simulator = simulator or problem.simulator
    if problem.on_failure == "stop":
        tally.calls += len(request.points) * request.n
        return Replications(simulator.simulate(request), request.n, set())
    sheet, rows = Sheet(request), request.whole().rows
    last_call = tally.calls + (sys.maxsize if allowance is None else allowance)

    def call(piece: Piece) -> list[tuple[int, int]]:
        tally.calls += piece.size
        attempt: Attempt = simulator.attempt(request.part(piece))
        sheet.put(piece, attempt)
        places = sorted((piece.rows[row], piece.offset + k) for row, k in attempt.failures)
        for row, offset in places:
            x = request.layout.inputs(request.points[row])
            tally.failures.append(Failure(x, request.first + offset, sheet.failures[row, offset]))
        return places

    def mended(row: int, offset: int) -> bool:
        for _ in range(problem.retries):
            if tally.calls >= last_call:
                return False
            if not call(Piece([row], offset, 1)):
                return True
        raise SimulationError(f"after {problem.retries} retries, {tally.failures[-1]}")

    done, infeasible = 0, set[int]()
    wave = FIRST_WAVE if problem.simulator.in_waves else request.n
    while done < request.n and rows:
        n = min(wave, request.n - done)
        if problem.on_failure == "retry":
            affordable = (last_call - tally.calls) // len(rows)
            if affordable == 0:
                break
            n = min(n, max(affordable // 2, 1))  # the other half is for this wave's retries
        places = call(Piece(rows, done, n))
        if problem.on_failure == "infeasible":
            infeasible.update(row for row, _ in places)
            rows = [row for row in rows if row not in infeasible]
        elif unmended := [offset for row, offset in places if not mended(row, offset)]:
            done = min(unmended)
            break
        done, wave = done + n, wave * WAVE_GROWTH
    n = done if rows else request.n
    return Replications({k: v[:, :n] for k, v in sheet.outputs.items()}, n, infeasible)


def failure_note(failures: Sequence[Failure], policy: str) -> str:
    """What to tell the user; nothing where no call failed."""
    if not failures:
        return ""
    calls = f"{len(failures):,} simulator call{'s' if len(failures) > 1 else ''} failed"
    if policy == "retry":
        return f"{calls}; such calls are retried while the budget lasts. First, {failures[0]}"
    points = len({repr(failure.x) for failure in failures})
    ruled_out = "1 point counts" if points == 1 else f"{points:,} points count"
    return f"{calls}, so {ruled_out} as infeasible. First, {failures[0]}"
