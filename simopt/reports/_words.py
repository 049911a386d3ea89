"""Numbers and lists as a report writes them."""

import math
from collections.abc import Iterable

from ..studies._metrics.analysis import StudyMetrics

MEASURE_NAMES = {
    "gap": "final gap",
    "area": "area under the progress curve",
    "solvability": "area under the solvability profile",
}
BASES = {
    "known optimum": "the known optimum",
    "best known": "the best known value",
    "best seen": "the best feasible value seen",
}
NOTHING = "–"
MOST_NAMED = 5


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str], most: int | None = MOST_NAMED) -> str:
    """`a, b and c`, or past `most` items `a, b and 7 others`."""
    names = list(items)
    if most is not None and len(names) > most + 1:
        names[most:] = [f"{len(names) - most:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def span(numbers: Iterable[int]) -> str:
    """`10`, or `10 to 30`."""
    values = sorted(numbers)
    return f"{values[0]:,}" + (f" to {values[-1]:,}" if values[-1] != values[0] else "")


def gaps(targets: Iterable[float]) -> str:
    """`0.1, 0.01 and 0.001`."""
    return listed((f"{target:g}" for target in targets), None)


def solved_rule(analysis: StudyMetrics) -> str:
    """The definition of a solved run, as a sentence or two."""
    scoring = analysis.scoring
    when = (
        "when its gap first falls"
        if scoring.first_crossing
        else "from the time after which its gap stays"
    )
    if analysis.own_targets:
        others = f", or outside a suite {gaps(scoring.targets)}"
        others *= any(not problem.facts.scale for problem in analysis.problems)
        return (
            f"A run is solved {when} under a target. Scores are means over the targets that the "
            f"suite fixes for each problem{others}."
        )
    if len(scoring.targets) == 1:
        return f"A run is solved {when} under the target, {gaps(scoring.targets)}."
    return (
        f"A run is solved {when} under a target. Scores are means over the targets "
        f"{gaps(scoring.targets)}, as far as each problem's judging resolves them."
    )


def fixed(value: float, places: int = 3) -> str:
    if not math.isfinite(value):
        return NOTHING
    return f"{value:z,.{places}f}".replace("-", "−")


def significant(value: float, digits: int = 5) -> str:
    """In full between 0.0001 and a billion, and else with an exponent."""
    if not math.isfinite(value) or value == 0:
        return fixed(value, 0)
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{min(digits, 4) - 1}e}".replace("-", "−")
    return fixed(value, max(digits - 1 - math.floor(math.log10(abs(value))), 0))


def gap(value: float) -> str:
    """Four places, unless those would show nothing of it, or too much."""
    if abs(value) >= 10 or 1e-12 < abs(value) < 5e-5:
        return significant(value, 4 if abs(value) >= 10 else 2)
    return fixed(value, 4)


def interval(low: float, high: float) -> str:
    return NOTHING if math.isnan(low) else f"{gap(low)} to {gap(high)}"


def percent(share: float) -> str:
    """Never 0% or 100% for a share that is neither."""
    if 0 < share < 0.005 or 0.995 <= share < 1 - 1e-9:
        return "<1%" if share < 0.5 else ">99%"
    return NOTHING if math.isnan(share) else f"{share:.0%}"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else fixed(p)


def about(number: float) -> str:
    """Rounded up to two digits."""
    unit = 10 ** max(math.floor(math.log10(number)) - 1, 0)
    return f"{math.ceil(number / unit) * unit:,}"
