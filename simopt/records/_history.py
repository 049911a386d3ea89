"""A model beside history: what was observed under today's design, and the recorded arrivals
played again, in their order, under a plan."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, positive, unknown, whole
from .._declarations import ConstraintCheck, Measure, PointLike, Ratio, responses_of, values_of
from .._display.text import Printable, format_table
from .._inputs import Arrivals, Inputs
from .._modelling import Formulation, Problem, formulate
from .._registry import get_problem
from .._simulators import Outputs
from .._verdicts import judge
from .._worlds import Bench, Case, across_worlds, can_replay

if TYPE_CHECKING:
    import pandas as pd

Observed = Mapping[str | Measure, Any]
RISK, LEAST_GAP = 0.01, 0.02
"""The chance that a right model is contradicted, and the share of a figure that is no gap."""
MOST_ROUNDING = 0.1
"""The largest share of a figure that is put down to its rounding."""
FEWEST, RESAMPLES, LONGEST_MEAN = 8, 4000, 200


@dataclass(frozen=True)
class Comparison:
    """One figure under today's design."""

    name: str
    observed: float
    simulated: float
    low: float
    high: float
    """Where the model puts the observed figure, 99 times in 100."""
    p_value: float
    """Of the likeliest value that rounds to the observed figure."""
    periods: float
    """How many replications' worth of time the observed figure covers."""
    agrees: bool


@dataclass(frozen=True, repr=False)
class History(Printable):
    """Whether history bears a model out."""

    comparisons: tuple[Comparison, ...] = ()
    replay: tuple[ConstraintCheck, ...] = ()
    """The plan's limits, under the recorded arrivals in their order."""
    replications: int = 0

    @property
    def contradictions(self) -> tuple[str, ...]:
        """In words. There are none where history agrees with the model."""
        return tuple(
            f"Under today's design {c.name} was {c.observed:.4g}, and the model gives "
            f"{c.simulated:.4g} ({c.low:.4g} to {c.high:.4g})."
            for c in self.comparisons
            if not c.agrees
        ) + tuple(
            f"With the recorded arrivals in their order, the plan breaks {c.name}: it gives "
            f"{c.estimate:.4g}."
            for c in self.replay
            if c.verdict == "infeasible"
        )

    def __str__(self) -> str:
        rows: list[list[Any]] = [
            [c.name, c.observed, c.simulated, c.low, c.high, f"{c.p_value:.2g}"]
            for c in self.comparisons
        ]
        header = ["today", "observed", "simulated", "99% low", "99% high", "p"]
        parts = [format_table(header, rows)] * bool(rows)
        rows = [[c.name, c.estimate, c.verdict] for c in self.replay]
        parts += [format_table(["replayed under the plan", "estimate", "verdict"], rows)] * bool(
            rows
        )
        ending = "\n".join(self.contradictions) or "History does not contradict the model."
        return "\n\n".join([*parts, ending])

    def to_frame(self) -> "pd.DataFrame":
        """A row for each observed figure."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.comparisons))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"contradictions": list(self.contradictions)}


def check_history(
    problem: str | Problem,
    observed: Observed | None = None,
    *,
    today: PointLike = None,
    plan: PointLike = None,
    periods: float | None = None,
    n: int = 400,
    seed: int = 0,
    workers: int = 1,
    client: Any = None,
    scheduler: str | None = None,
) -> History:
    """Set what was observed beside the model, and replay the recorded arrivals under a plan.

    Args:
        observed: By response or measure, what happened under today's design; by default the
            problem's own `observed`. Give one figure, or a list with one for each stretch of time
            as long as a replication.
        today: That design; by default the start.
        plan: A design whose limits are tested on the replay. Without one there is no replay.
        periods: How many replications' worth of time a single figure covers. By default it covers
            as much as the records do, or else one.
        n: Replications for the comparison, and as many for the replay.
    """
    formulation, n = formulate(get_problem(problem)), whole("n", n, FEWEST)
    observed = formulation.declared.observed if observed is None else observed
    if not (observed or (plan is not None and can_replay(formulation))):
        raise InputError(
            "there is nothing to check: give what was observed, like {'wait': 4.2}, or a plan for "
            "a problem with Arrivals among its inputs"
        )
    bench = Bench(formulation, seed, workers, client, scheduler)
    figures, comparisons, replay = (
        _figures(formulation, observed or {}),
        [],
        tuple[ConstraintCheck, ...](),
    )
    if figures:
        outputs, each, covered = across_worlds(bench, formulation.layout.encode(today), n)
        covered = covered if periods is None else positive("periods", periods)
        for measured, values in figures.items():
            if missing := [name for name in responses_of(measured) if name not in outputs]:
                raise unknown(
                    "observed response", missing[0], [*outputs, *map(str, formulation.measures)]
                )
            simulated = values_of(measured, outputs)
            signless = all(outputs[name].min() >= 0 for name in responses_of(measured))
            comparisons.append(
                _compared(str(measured), values, simulated, each, covered, len(figures), signless)
            )
    if plan is not None and can_replay(formulation):
        records = formulation.layout.records or Inputs()
        replayed = {k: one._replayed() for k, one in records.items() if isinstance(one, Arrivals)}
        again = formulate(replace(formulation.declared, inputs=records.changed(replayed)))
        codes, case = formulation.layout.encode(plan), Case()
        found: list[Outputs] = replace(bench, problem=again).run(
            [case], codes, n, "history", "history"
        )
        replay = judge(formulation, found[0]).checks if found else ()
    return History(tuple(comparisons), replay, bench.spent.total())


def _figures(problem: Formulation, observed: object) -> dict[str | Measure, Floats]:
    if not isinstance(observed, Mapping):
        raise InputError(f"observed must give a figure for each response, not {observed!r}")
    measures, figures = {str(measure): measure for measure in problem.measures}, {}
    for name, given in observed.items():
        try:
            values = np.array(given, dtype=np.float64).ravel()
        except (TypeError, ValueError):
            values = np.empty(0)
        if not isinstance(name, str | Measure) or not (values.size and np.isfinite(values).all()):
            raise InputError(f"observed {name!r} needs a number or a list of them, not {given!r}")
        above, slash, below = str(name).partition("/")
        is_ratio = slash and isinstance(name, str) and name not in (*problem.needed, *measures)
        figures[
            Ratio(above.strip(), below.strip()) if is_ratio else measures.get(str(name), name)
        ] = values
    return figures


def _compared(
    name: str,
    observed: Floats,
    simulated: Floats,
    each: int,
    covered: float,
    rivals: int,
    signless: bool,
) -> Comparison:
    """The observed figure among those that the model could give. Each is a world's own mean, and
    the noise of so long a stretch. `each` replications in a row share a world."""
    rng, n, mean = np.random.default_rng(0), len(simulated), float(simulated.mean())
    periods = len(observed) if len(observed) > 1 else covered
    world = np.arange(n) // each
    means = np.bincount(world, simulated) / np.bincount(world)
    within = float(((simulated - means[world]) ** 2).sum()) / max(n - len(means), 1)
    spread = float(means.var(ddof=1)) if len(means) > 1 else within / n
    between = max(spread - within / each, 0) + spread / len(means)
    noise = (simulated - mean) * math.sqrt(within / (simulated.var() or 1))
    count = min(max(round(periods), 1), LONGEST_MEAN)
    noises = rng.choice(noise, (RESAMPLES, count)).mean(1) * math.sqrt(count / periods)
    possible = (
        mean + noises + math.sqrt(between) * rng.standard_t(max(len(means) - 1, 3), RESAMPLES)
    )
    if signless and mean > 0:  # a short sample understates how far such a figure can rise
        rise = np.clip(possible / mean - 1, 0, 10)
        possible = np.where(rise > 0, mean * np.exp(rise), np.maximum(possible, 0))
    figure = float(observed.mean())
    rounding = _rounding(figure) if len(observed) == 1 else 0.0
    beyond = min((possible <= figure + rounding).sum(), (possible >= figure - rounding).sum())
    p_value = min(2 * (int(beyond) + 0.5) / RESAMPLES, 1.0)
    low, high = np.quantile(possible, [RISK / 2, 1 - RISK / 2]).tolist()
    agrees = p_value >= RISK / min(rivals, 20) or abs(figure - mean) <= LEAST_GAP * abs(figure)
    return Comparison(name, figure, mean, low, high, p_value, float(periods), agrees)


def _rounding(figure: float) -> float:
    """Half a unit of its last decimal, or of a whole number. Twelve digits leave out the error of
    a division, as from 7% to 0.07."""
    decimals = max(-int(Decimal(f"{figure:.12g}").as_tuple().exponent), 0)
    return min(0.5 * 10.0**-decimals, MOST_ROUNDING * abs(figure))
