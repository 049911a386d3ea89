"""Whether two designs differ, without assuming a distribution."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, one_of, whole
from .._display.text import Printable
from ._moments import as_sample
from ._streams import Purpose, generator

if TYPE_CHECKING:
    import pandas as pd

SIGNS = {"two-sided": 0, "less": -1, "greater": 1}
MOST_PERMUTATIONS = 10_000_000
VALUES_AT_ONCE = 1_000_000
ENUMERABLE = 64
"""Beyond this many observations the arrangements are not worth counting."""


@dataclass(frozen=True, repr=False)
class PermutationTest(Printable):
    """The first sample's mean less the second's, and how often chance gives as much."""

    difference: float
    p_value: float
    alternative: str
    permutations: int
    exact: bool
    """Whether every arrangement was tried."""

    def __str__(self) -> str:
        tried = f"{'all ' if self.exact else ''}{self.permutations:,} permutations"
        finding = f"difference {self.difference:.6g}, p = {self.p_value:.4g}"
        return f"{finding} ({self.alternative}, {tried})"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([self.to_dict()])


def permutation_test(
    first: ArrayLike,
    second: ArrayLike,
    *,
    paired: bool = False,
    alternative: str = "two-sided",
    permutations: int = 9999,
    seed: int = 0,
) -> PermutationTest:
    """Test whether two samples come from one distribution, by the difference of their means.

    Use `paired` for replications on common random numbers. If c of m random permutations are as
    extreme as the data, p = (c + 1)/(m + 1); where there are at most m in all, each is tried once.
    """
    from scipy import stats

    a, b = as_sample(first), as_sample(second)
    sign = SIGNS[one_of("alternative", alternative, SIGNS)]
    permutations = whole("permutations", permutations, most=MOST_PERMUTATIONS)
    if min(a.size, b.size) < 2:
        raise InputError("each sample needs at least 2 values")
    if paired and a.size != b.size:
        raise InputError(f"paired samples need equal sizes, not {a.size} and {b.size}")

    def extremity(one: Floats, other: Floats, axis: int) -> Any:
        difference = one.mean(axis) - other.mean(axis)
        return sign * difference if sign else abs(difference)

    origin, size = a[0], a.size + b.size
    outcome = stats.permutation_test(
        (a - origin, b - origin),
        extremity,
        permutation_type="samples" if paired else "independent",
        n_resamples=permutations,
        batch=max(VALUES_AT_ONCE // size, 1),
        alternative="greater",
        rng=generator(seed, Purpose.BOOTSTRAP),
    )
    arrangements = 2**a.size if paired else math.comb(size, min(a.size, b.size, ENUMERABLE))
    return PermutationTest(
        difference=float((a - origin).mean() - (b - origin).mean()),
        p_value=float(outcome.pvalue),
        alternative=alternative,
        permutations=len(outcome.null_distribution),
        exact=arrangements <= permutations,
    )
