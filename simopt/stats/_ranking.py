"""What the selection procedures share: how they ask for replications, and what they answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError
from .._display.text import Printable, format_table

if TYPE_CHECKING:
    import pandas as pd

Draw = Callable[[Ints, int, int], ArrayLike]
"""`draw(designs, first, n)` gives replications `first` to `first + n − 1` of each design listed.

The shape is (designs, n), or (designs, 1 + constraints, n): the objective, to be minimized, then
each constraint's excess, whose mean is at most 0 where the constraint holds.
"""


@dataclass(frozen=True, repr=False, eq=False)
class Ranking(Printable):
    """The outcome of a selection among designs that are numbered from 0."""

    best: int
    """The design selected; where none looks feasible, the nearest to being so."""
    finished: bool
    """False where the budget ran out before the procedure's own end."""
    probability: float | None
    """Of a correct selection: guaranteed by `kim_nelson`, estimated by `ocba`; else None."""
    status: tuple[str, ...]
    """For each design: "selected", "beaten", "rejected" (by a constraint) or "open"."""
    counts: Ints
    means: Floats
    """Shape (designs, 1 + constraints). Selection flatters the winner's."""

    def _rows(self) -> list[list[Any]]:
        columns = zip(self.status, self.counts.tolist(), self.means[:, 0].tolist(), strict=True)
        return [[design, *row] for design, row in enumerate(columns)]

    def __str__(self) -> str:
        return format_table(["design", "status", "replications", "mean"], self._rows())

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._rows(), columns=["design", "status", "replications", "mean"])

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"counts": self.counts.tolist(), "means": self.means.tolist()}


def drawn(draw: Draw, designs: Ints, first: int, n: int) -> Floats:
    """One call of `draw`, checked, with shape (designs, 1 + constraints, n)."""
    given = np.asarray(draw(designs, first, n), dtype=np.float64)
    values = given[:, None] if given.ndim == 2 else given
    if values.ndim != 3 or (len(values), values.shape[2]) != (len(designs), n):
        raise InputError(
            f"draw must give {n} replications for each of {len(designs)} designs, "
            f"not shape {given.shape}"
        )
    if not np.isfinite(values).all():
        raise InputError("draw gave a value that is not finite")
    return values


def leader(means: Floats, among: Ints) -> int:
    """The best of the designs that look feasible, or else the one that looks least infeasible."""
    excess = np.maximum(means[among, 1:], 0)
    scale = excess.max(0, initial=0)
    violation = (excess / np.where(scale > 0, scale, 1)).sum(1)
    return int(among[np.lexsort((means[among, 0], violation))[0]])


def check_first_stage(budget: int, count: int, first_stage: int) -> None:
    if budget < count * first_stage:
        raise InputError(
            f"the first stage takes {count * first_stage:,} replications ({first_stage} for each "
            f"of {count:,} designs), but only {budget:,} are available"
        )
