"""The answer that `solve` gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._declarations import ConstraintCheck, Point, Verdict, plain
from .._display.text import Printable, format_point, format_table
from .._evaluation import constraint_table
from .._ladder import Alternative, Rung
from .._modelling import Problem, formulate
from .._runtime import Ledger, Trace
from .._simulators import Failure
from ..stats._estimate import Estimate
from .standings import Standing

if TYPE_CHECKING:
    import pandas as pd

    from .._worlds import Coverage

RESPONSES_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Result(Printable):
    """A design, what it achieves, and how sure that is."""

    x: Point
    objective: Estimate
    verdict: Verdict
    constraints: tuple[ConstraintCheck, ...]
    confirmed: bool
    """Whether the estimates come from replications that the search never saw."""
    more_replications: int | None
    """Where the verdict is undecided, about how many more would settle it."""
    spent: Mapping[str, int]
    """Replications by purpose."""
    budget: int
    seed: int
    solver: str
    stop_reason: str
    notes: tuple[str, ...]
    details: Mapping[str, Any]
    """What the solver adds, such as the path that homotopy followed."""
    problem: Problem = field(compare=False)
    _trace: Trace = field(compare=False)
    failures: tuple[Failure, ...] = ()
    """The simulator calls that failed, under a policy that goes on."""
    responses: Mapping[str, Estimate] = field(default_factory=dict)
    """Every response at the design, from the confirmation."""
    start: Alternative | None = None
    """The start and its objective; None where no start was given, or it is ruled out."""
    saving: Estimate | None = None
    """How much better the objective is than at the start. Below 0, it is worse."""
    unproved: Alternative | None = None
    """A cheaper design that looks feasible, but that the budget could not prove."""
    alternatives: tuple[Alternative, ...] = ()
    """The best designs found with one more or one fewer of a dear variable. None is confirmed."""
    ladder: tuple[Rung, ...] = ()
    """The designs that were confirmed in turn, each better than the one before."""
    further_saving: float | None = None
    """The share of the objective that twice the replications would probably save."""
    coverage: "Coverage | None" = None
    """How the verdict allows for records and scenarios, where there are any."""
    _ledger: Ledger | None = field(default=None, compare=False)
    _standing: Standing | None = field(default=None, compare=False)
    _checkpoint_header: dict[str, Any] | None = field(default=None, compare=False)

    @property
    def replications(self) -> int:
        """Simulator calls made; never above the budget."""
        return sum(self.spent.values())

    @cached_property
    def history(self) -> "pd.DataFrame":
        """Each recommendation and the replications spent by then. The last row is `x`."""
        import pandas as pd

        layout = formulate(self.problem).layout
        points = [layout.entries(codes[: layout.size]) for codes in self._trace.points]
        x = layout.flat(self.x)
        spent = self._trace.spent.tolist()
        if points[-1] != x or spent[-1] != self.replications:
            points, spent = [*points, x], [*spent, self.replications]
        frame = pd.DataFrame(points)
        frame.insert(0, "replications", spent, allow_duplicates=True)
        return frame

    def __str__(self) -> str:
        purposes = ", ".join(f"{count:,} {purpose}" for purpose, count in self.spent.items())
        head = [
            f"{self.problem.name}, solved by {self.solver}",
            f"x: {format_point(self.x, most=len(self.x))}",
            f"objective: {self.objective}",
            f"verdict: {self.verdict}",
            f"replications: {self.replications:,} of {self.budget:,} ({purposes})",
        ]
        if self.start and self.saving:
            head.insert(
                3, f"saving: {self.saving}, against {self.start.objective.mean:.6g} at the start"
            )
        parts = ["\n".join(head), constraint_table(self.constraints), self._response_table()]
        parts.append("\n".join(self.notes))
        return "\n\n".join(filter(None, [*parts, self.problem.assumptions]))

    def _response_table(self) -> str:
        if len(self.responses) < 2:
            return ""
        rows = [[name, e.mean, e.low, e.high] for name, e in self.responses.items()]
        table = format_table(["response", "mean", "95% low", "95% high"], rows[:RESPONSES_SHOWN])
        unshown = len(rows) - RESPONSES_SHOWN
        return table + (f"\nand {unshown} more responses" if unshown > 0 else "")

    def to_dict(self) -> dict[str, Any]:
        """Everything but the history, ready for JSON."""
        return {
            "problem": self.problem.name,
            "solver": self.solver,
            "x": plain(self.x),
            "objective": self.objective.to_dict(),
            "verdict": self.verdict,
            "constraints": [check.to_dict() for check in self.constraints],
            "responses": {name: value.to_dict() for name, value in self.responses.items()},
            "start": self.start and self.start.to_dict(),
            "saving": self.saving and self.saving.to_dict(),
            "unproved": self.unproved and self.unproved.to_dict(),
            "alternatives": [other.to_dict() for other in self.alternatives],
            "ladder": [rung.to_dict() for rung in self.ladder],
            "further_saving": self.further_saving,
            "confirmed": self.confirmed,
            "more_replications": self.more_replications,
            "replications": self.replications,
            "spent": dict(self.spent),
            "budget": self.budget,
            "seed": self.seed,
            "stop_reason": self.stop_reason,
            "failures": [failure.to_dict() for failure in self.failures],
            "notes": list(self.notes),
            "details": dict(self.details),
            "assumptions": self.problem.assumptions,
            "coverage": self.coverage and self.coverage.to_dict(),
        }
