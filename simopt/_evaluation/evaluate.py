"""Replications at one point, summarized in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _worlds
from .._basics.arrays import Floats
from .._basics.errors import SimulationError, share, whole
from .._declarations import (
    ConstraintCheck,
    Measure,
    Point,
    PointLike,
    Verdict,
    broken,
    plain,
    responses_of,
    values_of,
)
from .._display.text import Printable, format_point, format_table
from .._modelling import Formulation, Problem, formulate
from .._parallel import Dispatcher
from .._registry import get_problem
from .._simulators import (
    FAILED_SIMULATION,
    Failure,
    Request,
    Simulator,
    Tally,
    failure_note,
    replicate,
)
from .._verdicts import UNAUDITED, Audit, Judgement, Nearby, Trust, judge
from ..stats._estimate import Estimate, from_moments, known
from ..stats._moments import Moments
from ..stats._streams import Key, Purpose, stream_key
from .estimates import UNKNOWN as UNKNOWN
from .estimates import estimate_of

if TYPE_CHECKING:
    import pandas as pd

    from .._worlds import Coverage

BLOCK = 16_384
"""Replications summarized at a time. It is fixed so that threads cannot change the sums."""
MOST_REPLICATIONS = 10**12
MOST_KEPT = 10**7
"""A ratio, quantile or tail mean needs all its replications in memory."""


class Summary(dict[str | int, Moments]):
    """Moments of each response by name, and of each stochastic constraint's excess by position."""

    def __init__(self) -> None:
        self.kept: dict[str, Floats] = {}
        """Every value of the responses that the problem's measures are made from."""
        self.first: dict[str, Floats] = {}
        """The first block of the responses that the problem uses."""


@dataclass(frozen=True, repr=False)
class Evaluation(Printable):
    """Estimates at one point."""

    x: Point
    objective: Estimate
    responses: Mapping[str, Estimate]
    constraints: tuple[ConstraintCheck, ...]
    verdict: Verdict
    replications: int
    assumptions: str = ""
    failures: tuple[Failure, ...] = ()
    """The simulator calls that failed, under a policy that goes on."""
    notes: tuple[str, ...] = ()
    repeated: int = 0
    """Further calls, which made replications again to see that the model repeats itself."""
    coverage: "Coverage | None" = None
    """How the verdict allows for records and scenarios, where there are any."""

    def __str__(self) -> str:
        parts = [f"x: {format_point(self.x)}\nverdict: {self.verdict}"]
        parts[0] += f"\nreplications: {self.replications:,}"
        parts[0] += f", and {self.repeated} made again as a check" * bool(self.repeated)
        level = f"{100 * self.objective.confidence:g}%"
        header = ["", "mean", "stderr", f"{level} low", f"{level} high"]
        parts += [format_table(header, self._rows()), constraint_table(self.constraints)]
        return "\n\n".join(filter(None, [*parts, *self.notes, self.assumptions]))

    def _rows(self) -> list[list[Any]]:
        named = [("objective", self.objective), *self.responses.items()]
        return [[name, e.mean, e.stderr, e.low, e.high] for name, e in named]

    def to_frame(self) -> "pd.DataFrame":
        """One row for the objective and for each response."""
        import pandas as pd

        return pd.DataFrame(self._rows(), columns=["response", "mean", "stderr", "low", "high"])

    def to_dict(self) -> dict[str, Any]:
        return {
            "x": plain(self.x),
            "objective": self.objective.to_dict(),
            "responses": {name: value.to_dict() for name, value in self.responses.items()},
            "constraints": [check.to_dict() for check in self.constraints],
            "verdict": self.verdict,
            "replications": self.replications,
            "repeated": self.repeated,
            "failures": [failure.to_dict() for failure in self.failures],
            "notes": list(self.notes),
            "assumptions": self.assumptions,
            "coverage": self.coverage and self.coverage.to_dict(),
        }


def constraint_table(checks: Sequence[ConstraintCheck]) -> str:
    """The checks as text; nothing where there are none."""
    rows = [[c.name, c.estimate, c.bound, c.risk, c.verdict] for c in checks]
    return (
        format_table(["constraint", "estimate", "bound", "risk", "verdict"], rows) if rows else ""
    )


def evaluate(
    problem: str | Problem,
    x: PointLike = None,
    n: int = 1000,
    *,
    seed: int = 0,
    confidence: float = 0.95,
    workers: int | None = None,
    scenarios: "_worlds.Scenarios" = None,
) -> Evaluation:
    """Estimate the objective and every response at x from `n` replications, and test the limits.

    `x` is a dict or the values in order; None is the start. Calls with one seed share their
    random numbers. A kernel runs on `workers` threads, by default one for each core; any other
    simulation runs here unless `workers` asks for processes. The result does not depend on their
    number.

    The limits must also hold under each of the `scenarios`, as in `solve`, and the verdict allows
    for the error of the problem's records. Each such case takes `n` more replications.
    """
    formulation = formulate(get_problem(problem))
    n = whole("n", n, most=MOST_KEPT if formulation.kept else MOST_REPLICATIONS)
    confidence = share("confidence", confidence)
    threads = available_cores() if workers is None else whole("workers", workers)
    codes = formulation.layout.encode(x)
    key = stream_key(seed, Purpose.EVALUATION)
    if formulation.broken_rules(codes):
        return evaluation_of(formulation, codes, Summary(), confidence)
    if _worlds.needs_cover(formulation.declared, scenarios):
        return _worlds.covered_evaluation(
            evaluate, formulation, scenarios, codes, n, seed, workers, confidence=confidence
        )
    simulator, tally = formulation.simulator, Tally()
    if workers is not None and threads > 1 and not (simulator.releases_gil and n > BLOCK):
        simulator = Dispatcher(formulation, threads)
    with closing(Audit(formulation, n, simulator, at_stake=bool(formulation.stochastic))) as audit:
        summary = summarize(formulation, codes, key, n, threads, tally, audit)
        trust = audit.trust()
    result = evaluation_of(formulation, codes, summary, confidence, trust, len(tally.failures))
    notes = (*trust.texts, *result.notes)
    if gaps := sorted(formulation.simulator._habits.gaps - summary.keys()):
        notes += (
            f"Left out, as not a finite number in every replication: {', '.join(gaps)}. For a mean "
            "over a count that can be 0, return the sum and the count, and use simopt.Ratio.",
        )
    result = replace(result, notes=notes, repeated=audit.calls)
    if not tally.failures:
        return result
    if formulation.on_failure == "infeasible":
        result = replace(result, constraints=(broken(FAILED_SIMULATION),), verdict="infeasible")
    notes += (failure_note(tally.failures, formulation.on_failure),)
    return replace(result, replications=tally.calls, failures=tuple(tally.failures), notes=notes)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def summarize(
    problem: Formulation,
    codes: Floats,
    key: Key,
    n: int,
    threads: int = 1,
    tally: Tally | None = None,
    simulator: Simulator | None = None,
) -> Summary:
    """Moments of replications 0 to n − 1 at one point.

    There are none where a failure rules the point out; with no `tally` to show that, it raises.
    """
    counted, simulator = tally or Tally(), simulator or problem.simulator
    request = Request(problem.layout, codes[None], key, 0, 0, problem.needed, others=True)

    def block(first: int) -> Summary:
        part = request._replace(first=first, n=min(BLOCK, n - first))
        outputs, _, infeasible = replicate(problem, part, counted, simulator=simulator)
        if infeasible and tally is None:
            raise SimulationError(str(counted.failures[0]))
        if infeasible:
            return Summary()
        summary = Summary()
        summary.update((name, Moments.of(values[0])) for name, values in outputs.items())
        summary.kept = {name: outputs[name][0] for name in problem.kept}
        summary.first = {name: outputs[name][0] for name in problem.needed}
        for position, constraint in enumerate(problem.stochastic):
            overshoot = constraint._overshoot(outputs)[0]
            summary[position] = Moments.of(constraint._excess(overshoot))
        return summary

    firsts = range(0, n, BLOCK)
    threaded = threads > 1 and len(firsts) > 1 and simulator.releases_gil
    threaded &= problem.on_failure == "stop"  # the other policies count their calls in order
    total, kept = Summary(), []
    for summary in _in_order(block, firsts, threads) if threaded else map(block, firsts):
        if not summary and counted.failures and problem.on_failure == "infeasible":
            return Summary()
        if total:  # a response that some block lacks has no mean over all the replications
            merged = {k: total[k] + summary[k] for k in total if k in summary}
            summary.clear()
            summary.update(merged)
            summary.first = total.first
        total = summary
        kept += [summary.kept] if summary.kept else []
    total.kept = {name: np.concatenate([part[name] for part in kept]) for name in total.kept}
    return total


def moments_by_name(summary: Summary, measures: Iterable[Measure]) -> dict[str, Moments]:
    """Of each response, and of values whose mean and standard error are each measure's."""
    responses = {name: moments for name, moments in summary.items() if isinstance(name, str)}
    return responses | {str(m): Moments.of(values_of(m, summary.kept)) for m in measures}


def _in_order(block: Callable[[int], Summary], firsts: range, threads: int) -> Iterator[Summary]:
    """`map` on threads, with only a few blocks waiting at any time."""
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[Summary]] = deque()
        for first in firsts:
            waiting.append(pool.submit(block, first))
            if len(waiting) > 4 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def evaluation_of(
    problem: Formulation,
    codes: Floats,
    summary: Summary,
    confidence: float = 0.95,
    trust: Trust = UNAUDITED,
    retried: int = 0,
    nearby: Sequence[Nearby] | None = None,
) -> Evaluation:
    """Estimates and checks from a summary, which is empty where nothing was simulated."""
    n = max((moments.n for moments in summary.values()), default=0)
    if problem.response is None:
        objective = known(problem.known(codes), n, confidence)
    elif n and isinstance(problem.measured, Measure):
        objective = estimate_of(problem.measured, summary.kept, confidence, problem.known(codes))
    elif n:
        objective = from_moments(summary[problem.response], confidence, problem.known(codes))
    else:
        objective = UNKNOWN
    found = Judgement(tuple(broken(rule.name) for rule in problem.broken_rules(codes)))
    if not found.checks:
        totals = [
            None if set(responses_of(c.response)) <= set(problem.kept) else summary.get(position)
            for position, c in enumerate(problem.stochastic)
        ]
        outputs = summary.first | summary.kept
        found = judge(problem, outputs, trust=trust, retried=retried, nearby=nearby, totals=totals)
    responses = {k: from_moments(v, confidence) for k, v in summary.items() if isinstance(k, str)}
    if n:
        responses |= {str(m): estimate_of(m, summary.kept, confidence) for m in problem.measures}
    x = problem.layout.decode(codes)
    return Evaluation(
        x,
        objective,
        responses,
        found.checks,
        found.verdict,
        n,
        problem.assumptions,
        notes=found.texts,
    )
