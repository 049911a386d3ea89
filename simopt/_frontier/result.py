"""The answer that `frontier` gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._declarations import ConstraintCheck, Point, StochasticConstraint, Verdict, plain
from .._display.text import Printable, format_point, format_table, format_value
from .._ladder import Alternative
from .._modelling import Problem, formulate
from .._runtime import Ledger
from .._simulators import Failure
from ..stats._estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

    from .._worlds import Coverage

VARIABLES_SHOWN = 10
SIGNS = {"at_most": "<=", "at_least": ">=", "probability": ">="}


@dataclass(frozen=True, repr=False)
class FrontierPoint(Printable):
    """The best design found for one limit. Unless it is "feasible", the nearest to passing."""

    limit: float | None
    """None for a start, where the problem has no limit of its own."""
    x: Point
    objective: Estimate
    verdict: Verdict
    service: Estimate | None = None
    """What the design achieves, in the limit's units; None where it was never tested."""
    bound: float | None = None
    """The test's one-sided confidence bound on that."""
    constraints: tuple[ConstraintCheck, ...] = ()
    """The checks of the design's test, which may have been at a tighter limit."""
    responses: Mapping[str, Estimate] = field(default_factory=dict)
    tested_at: float | None = None
    """The limit of that test."""
    unproved: Alternative | None = None
    """A cheaper design that looks feasible, but that the budget could not prove."""
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        limit = "" if self.limit is None else f"limit {self.limit:g}: "
        return f"{limit}{self.verdict}, objective {self.objective}, at {format_point(self.x)}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "limit": self.limit,
            "x": plain(self.x),
            "objective": self.objective.to_dict(),
            "verdict": self.verdict,
            "service": self.service and self.service.to_dict(),
            "bound": self.bound,
            "constraints": [check.to_dict() for check in self.constraints],
            "responses": {name: value.to_dict() for name, value in self.responses.items()},
            "tested_at": self.tested_at,
            "unproved": self.unproved and self.unproved.to_dict(),
            "notes": list(self.notes),
        }


@dataclass(frozen=True, repr=False)
class Frontier(Printable):
    """What each level of service costs."""

    points: tuple[FrontierPoint, ...]
    """In the order of the limits given."""
    quantity: str
    """What is limited, such as "mean wait" or "P(wait <= 10)"."""
    varied: tuple[StochasticConstraint, ...]
    """The constraints that took the limits."""
    vary: str
    """"at_most", "at_least" or "probability"."""
    risk: float
    """The chance that any point is wrongly "feasible"."""
    start: FrontierPoint | None
    """Today's design, measured but never confirmed; None where it was not measured."""
    spent: Mapping[str, int]
    """Replications by purpose."""
    budget: int
    seed: int
    solver: str
    interrupted: bool
    notes: tuple[str, ...]
    problem: Problem = field(compare=False)
    failures: tuple[Failure, ...] = ()
    coverage: "Coverage | None" = None
    """How the verdict allows for records and scenarios, where there are any."""
    _ledger: Ledger | None = field(default=None, compare=False)

    @property
    def replications(self) -> int:
        """Simulator calls made; never above the budget."""
        return sum(self.spent.values())

    def to_frame(self) -> "pd.DataFrame":
        """A row for each limit, with a column for each variable."""
        import pandas as pd

        layout = formulate(self.problem).layout
        facts = pd.DataFrame(
            {
                "limit": point.limit,
                "verdict": point.verdict,
                "objective": point.objective.mean,
                "service": point.service and point.service.mean,
                "bound": point.bound,
            }
            for point in self.points
        )
        return pd.concat([facts, pd.DataFrame(layout.flat(p.x) for p in self.points)], axis=1)

    def __str__(self) -> str:
        purposes = ", ".join(f"{count:,} {purpose}" for purpose, count in self.spent.items())
        head = [
            f"{self.problem.name}: the best design for each limit on {self.quantity}",
            f"risk: {self.risk:g} that any point is wrongly feasible",
            f"replications: {self.replications:,} of {self.budget:,} ({purposes})",
        ]
        rows = [_row(f"{SIGNS[self.vary]} {p.limit:g}", p.verdict, p) for p in self.points]
        rows += [_row("start", "", self.start)] if self.start else []
        table = format_table(["limit", "verdict", "objective", "achieves", "bound", "x"], rows)
        notes = [f"At {p.limit:g}: {note}" for p in self.points for note in p.notes]
        parts = ["\n".join(head), table, "\n".join([*notes, *self.notes]), self.problem.assumptions]
        return "\n\n".join(filter(None, parts))

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return {
            "problem": self.problem.name,
            "solver": self.solver,
            "quantity": self.quantity,
            "responses": [str(constraint.response) for constraint in self.varied],
            "vary": self.vary,
            "risk": self.risk,
            "points": [point.to_dict() for point in self.points],
            "start": self.start and self.start.to_dict(),
            "replications": self.replications,
            "spent": dict(self.spent),
            "budget": self.budget,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "failures": [failure.to_dict() for failure in self.failures],
            "notes": list(self.notes),
            "assumptions": self.problem.assumptions,
            "coverage": self.coverage and self.coverage.to_dict(),
        }


def _row(limit: str, verdict: str, point: FrontierPoint) -> list[Any]:
    service = "" if point.service is None else f"{point.service.mean:.4g}"
    bound = "" if point.bound is None else f"{point.bound:.4g}"
    x = format_point(point.x, VARIABLES_SHOWN)
    return [limit, verdict, format_value(point.objective.mean), service, bound, x]
