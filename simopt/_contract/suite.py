"""The contract suite: the faults that users meet in solvers, each as a check."""

import traceback
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .._basics.errors import whole
from .._display.text import Printable, format_table
from .._registry import get_solver
from .._runtime import Solver
from .cases import Broken, Hung, NotApplicable
from .checks import NAMES, ContractChecks

if TYPE_CHECKING:
    import pandas as pd

FRAMEWORK = Path(__file__).parent.parent


@dataclass(frozen=True)
class CheckOutcome:
    name: str
    status: Literal["passed", "failed", "skipped"]
    detail: str
    """What the solver did right, what it did wrong, or why the check does not apply."""


@dataclass(frozen=True, repr=False)
class CheckReport(Printable):
    """A solver's outcome on each check. It is true if none failed."""

    solver: str
    checks: tuple[CheckOutcome, ...]

    @property
    def failures(self) -> dict[str, str]:
        """What went wrong, by the check's name."""
        return {one.name: one.detail for one in self.checks if one.status == "failed"}

    @property
    def passed(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        rows = [(one.name, one.status, one.detail) for one in self.checks]
        statuses = [one.status for one in self.checks]
        counts = ", ".join(f"{statuses.count(s)} {s}" for s in ("passed", "failed", "skipped"))
        return f"{format_table(['check', 'status', 'detail'], rows)}\n\n{self.solver}: {counts}"

    def to_frame(self) -> "pd.DataFrame":
        """One row a check."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["checks"])

    def to_dict(self) -> dict[str, Any]:
        checks = [asdict(one) for one in self.checks]
        return {"solver": self.solver, "passed": self.passed, "checks": checks}


def check(solver: str | Solver | type[Solver], *, budget: int = 300, seed: int = 0) -> CheckReport:
    """Run the contract suite on a solver: `assert simopt.check(MySolver)` makes a test.

    Its problems have two variables, and `budget` is for each run that must show progress. A check
    is skipped where the solver's `handles` rule its problem out.
    """
    solver = get_solver(solver)
    checks = ContractChecks(solver, whole("budget", budget), whole("seed", seed, least=0))
    outcomes, hung = [], False
    for name in NAMES:
        method = getattr(checks, name)
        try:
            if hung:
                raise NotApplicable("an earlier run never ended")
            method()
            outcomes.append(CheckOutcome(name, "passed", method.__doc__ or ""))
        except NotApplicable as reason:
            outcomes.append(CheckOutcome(name, "skipped", str(reason)))
        except Broken as fault:
            hung = isinstance(fault, Hung)
            outcomes.append(CheckOutcome(name, "failed", str(fault)))
        except (Exception, SystemExit) as error:
            outcomes.append(CheckOutcome(name, "failed", _describe(error)))
    return CheckReport(solver.name, tuple(outcomes))


def _describe(error: BaseException) -> str:
    """The error, and the first line outside the framework on the way to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not Path(frame.filename).is_relative_to(FRAMEWORK)]
    place = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
    return f"it raised {type(error).__name__}: {' '.join(str(error).split())}{place}"
