"""A pilot, and the number of replications that follows from it (Joshi et al., 1996)."""

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, astuple, dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

from .._basics.errors import InputError, one_of, positive, share, whole
from .._declarations import Measure, Point, PointLike
from .._display.text import Printable, format_point, format_table
from .._files import number
from .._modelling import Problem, formulate
from .._registry import get_problem
from ..stats._bounds import t_quantile
from ..stats._moments import Moments
from ..stats._streams import Purpose, stream_key
from .evaluate import MOST_KEPT, MOST_REPLICATIONS, available_cores, moments_by_name, summarize

if TYPE_CHECKING:
    import pandas as pd

Width = float | str
"""A half-width in the response's units, or a share of its mean written as "5%"."""
DEFAULT_WIDTH = "5%"
COCHRAN = 25
"""Cochran's rule: a mean is near enough normal from 25·skewness² observations."""
SMALL_SAMPLE = 30
NORMAL = NormalDist()


@dataclass(frozen=True)
class Requirement:
    """One response in the pilot, and what its accuracy takes."""

    response: str
    mean: float
    std: float
    skewness: float
    half_width: float
    confidence: float
    needed: int
    attained: float
    """The confidence in ± `half_width` at the count that the most demanding response needs."""


@dataclass(frozen=True, repr=False)
class Pilot(Printable):
    """How many replications give every response its accuracy."""

    x: Point
    needed: int
    responses: Mapping[str, Requirement]
    overall_confidence: float
    """Bonferroni's bound on all the intervals holding at once, at the confidences asked for."""
    overall_attained: float
    """The same at `needed` replications, which are more than most responses ask for."""
    warnings: tuple[str, ...]
    replications: int
    """Those that the pilot itself made."""
    assumptions: str = ""

    def __str__(self) -> str:
        head = [
            f"x: {format_point(self.x)}",
            f"pilot: {self.replications:,} replications",
            f"needed: {self.needed:,} replications",
            f"overall confidence: at least {100 * self.overall_confidence:.4g}% as asked, "
            f"{math.floor(1000 * self.overall_attained) / 10:g}% at that count",
        ]
        header = ["response", "mean", "std", "skewness", "+/-", "confidence", "needed", "attained"]
        table = format_table(header, map(astuple, self.responses.values()))
        warned = "\n".join(f"warning: {warning}" for warning in self.warnings)
        return "\n\n".join(filter(None, ["\n".join(head), table, warned, self.assumptions]))

    def to_frame(self) -> "pd.DataFrame":
        """One row for each response."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.responses.values()))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def pilot(
    problem: str | Problem,
    x: PointLike = None,
    n: int = 1000,
    *,
    accuracy: Mapping[Any, Width | tuple[Width, float]] | None = None,
    confidence: float | None = None,
    overall: float | None = None,
    seed: int = 0,
) -> Pilot:
    """Make `n` replications at x, and work out how many the wanted accuracy takes.

        simopt.pilot("launch_fleet", accuracy={"delay": (48, 0.8), "missions": "1%"})

    `accuracy` gives each response, `Ratio`, `Quantile` or `TailMean` a half-width, alone or with
    its confidence; the default is 5% for those in the objective and constraints. Those without a
    confidence take `confidence` (0.95), or else share equally what the others leave of `overall`.
    """
    formulation = formulate(get_problem(problem))
    declared = formulation.measured_by_name
    if accuracy is None:
        accuracy = dict.fromkeys(declared, DEFAULT_WIDTH)
    if not isinstance(accuracy, Mapping) or not accuracy:
        raise InputError("accuracy must give at least one response a half-width, as {'delay': 2}")
    asked = (declared.get(key, key) for key in accuracy)
    measures = {str(measure): measure for measure in asked if isinstance(measure, Measure)}
    formulation = formulation.keeping(measures.values())
    n = whole("n", n, least=3, most=MOST_KEPT if measures else MOST_REPLICATIONS)
    accuracy = {str(key): wanted for key, wanted in accuracy.items()}
    pairs = {name: _pair(name, wanted) for name, wanted in accuracy.items()}
    widths = {name: _width(name, width) for name, (width, _) in pairs.items()}
    levels = _levels({name: level for name, (_, level) in pairs.items()}, confidence, overall)
    codes = formulation.layout.encode(x)
    if broken := formulation.broken_rules(codes):
        raise InputError(f"x breaks {broken[0].name}, so it cannot be simulated")

    key = stream_key(seed, Purpose.PILOT)
    for size in (n,) if set(accuracy) <= {*formulation.needed, *measures} else (1, n):
        # One replication shows a misspelt name before the whole pilot is paid for.
        with closing(formulation.simulator):
            summary = summarize(formulation, codes, key, size, available_cores())
        moments = moments_by_name(summary, measures.values())
        seen = {name: moments[one_of("response", name, [*moments, *declared])] for name in accuracy}
    reach = {name: _half_width(name, seen[name], *widths[name]) for name in seen}
    counts = {name: _count(name, seen[name].std, reach[name], levels[name]) for name in seen}
    needed = max(counts.values())
    responses = {}
    for name, m in seen.items():
        attained = 2 * NORMAL.cdf(reach[name] * math.sqrt(needed) / m.std) - 1 if m.std else 1.0
        responses[name] = Requirement(
            name, m.mean, m.std, m.skewness, reach[name], levels[name], counts[name], attained
        )
    doubts = (_doubts(row, needed, n, widths[row.response][1]) for row in responses.values())
    return Pilot(
        x=formulation.layout.decode(codes),
        needed=needed,
        responses=responses,
        overall_confidence=_bonferroni(list(levels.values())),
        overall_attained=_bonferroni([row.attained for row in responses.values()]),
        warnings=tuple(doubt for found in doubts for doubt in found),
        replications=n,
        assumptions=formulation.assumptions,
    )


def _pair(name: str, wanted: Any) -> tuple[Width, float | None]:
    if not isinstance(wanted, tuple | list):
        return wanted, None
    if len(wanted) != 2:
        raise InputError(f"the accuracy of {name} is a half-width and a confidence, not {wanted}")
    return wanted[0], share(f"the confidence for {name}", wanted[1])


def _width(name: str, width: Width) -> tuple[float, bool]:
    """The number, and whether it is a share of the mean."""
    if isinstance(width, str) and width.strip().endswith("%"):
        try:
            percent = number(width.strip()[:-1])
        except ValueError:
            raise InputError(f"the half-width of {name} is not a percentage: {width!r}") from None
        return positive(f"the half-width of {name}", percent) / 100, True
    return positive(f"the half-width of {name}", width), False


def _levels(
    stated: dict[str, float | None], confidence: float | None, overall: float | None
) -> dict[str, float]:
    if overall is None:
        rest = share("confidence", 0.95 if confidence is None else confidence)
    elif confidence is not None:
        raise InputError("give confidence (for each response) or overall (for all), not both")
    else:
        given = [level for level in stated.values() if level is not None]
        spare = round(_bonferroni(given) - share("overall", overall), 12)
        unstated = len(stated) - len(given)
        if spare < 0 or (spare == 0 and unstated):
            raise InputError(
                f"the confidences given allow at most {_bonferroni(given):g} overall, "
                f"which leaves nothing for {overall:g}"
            )
        rest = 1 - spare / max(unstated, 1)
    return {name: rest if level is None else level for name, level in stated.items()}


def _bonferroni(levels: list[float]) -> float:
    return max(0.0, round(1 - math.fsum(1 - level for level in levels), 15))


def _half_width(name: str, moments: Moments, width: float, relative: bool) -> float:
    if not relative:
        return width
    if moments.mean == 0 and moments.std > 0:
        raise InputError(f"the mean of {name} is 0, so give its half-width in its own units")
    # Within γ/(1 + γ) of the estimate is within γ of the true mean.
    return abs(moments.mean) * width / (1 + width)


def _count(name: str, std: float, half_width: float, confidence: float) -> int:
    """n = (z·s/w)², with the two-sided z; at least 2, so that the sample shows a variance."""
    root = -NORMAL.inv_cdf((1 - confidence) / 2) * std / half_width if std else 0.0
    if root > math.sqrt(MOST_REPLICATIONS):
        raise InputError(
            f"{name} within {half_width:g} would take over {MOST_REPLICATIONS:.0e} replications"
        )
    return max(2, math.ceil(root * root))


def _doubts(row: Requirement, needed: int, n: int, relative: bool) -> list[str]:
    """Why the count may not give the confidence that it promises."""
    name = row.response
    if row.std == 0:
        return [f"{name} did not vary in the pilot, which may have missed a rare event"]
    doubts = []
    if (normal_from := math.ceil(COCHRAN * row.skewness**2)) > max(needed, SMALL_SAMPLE):
        doubts.append(
            f"{name} is skewed ({row.skewness:.2g}), so a t bound from {needed:,} replications is "
            f"doubtful: make about {normal_from:,}, or use Hall's bound"
        )
    if needed < SMALL_SAMPLE:
        enough, level = needed, (1 + row.confidence) / 2
        while t_quantile(level, enough - 1) * row.std > row.half_width * math.sqrt(enough):
            enough += 1
        if enough > needed:
            doubts.append(
                f"a t interval for {name} is wider than asked until {enough} replications, "
                "because so few show the variance poorly"
            )
    if relative and abs(row.mean) < t_quantile(0.975, n - 1) * row.std / math.sqrt(n):
        doubts.append(f"the mean of {name} may be 0, so no count is sure to give a percentage")
    return doubts
