"""The best of a few designs, by ranking and selection."""

import sys
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError, SimulationError, one_of, positive, share, whole
from .._display.text import Printable, format_point, format_table
from .._evaluation.evaluate import Summary, constraint_table, evaluation_of, summarize
from .._modelling.constraints import (
    ConstraintCheck,
    ProbabilityConstraint,
    Verdict,
)
from .._modelling.formulation import Formulation, formulate
from .._modelling.layout import Point
from .._modelling.problem import Problem
from .._registry.lookup import get_problem
from ..search._sampler import Sampler
from ..stats._estimate import Estimate, from_moments
from ..stats._kim_nelson import MOST_DESIGNS, kim_nelson
from ..stats._moments import Moments
from ..stats._ocba import ocba
from ..stats._ranking import Ranking
from ..stats._streams import Purpose, stream_key
from .entrants import Designs, encode_designs

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("kim_nelson", "ocba")
SEQUENTIAL_BUDGET = 1_000_000
CHECK_SHARE = 0.2
"""The part of the budget kept for testing the chosen design's constraints afresh."""
LEAST_CHECK = 1000
FIRST_STAGE, LEAST_FIRST_STAGE = 50, 5
INDIFFERENCE_DEVIATIONS, TOLERANCE_DEVIATIONS = 0.1, 0.2
PROBABILITY_TOLERANCE = 0.2
"""As a share of the chance of failure that the constraint allows."""


@dataclass(frozen=True)
class Entrant:
    """One design, and the means of the replications that it got."""

    name: str
    x: Point
    status: str
    """"selected", "beaten", "rejected" (by a constraint) or "open"."""
    replications: int
    objective: float
    constraints: Mapping[str, float]


@dataclass(frozen=True, repr=False)
class Selection(Printable):
    """The design chosen, and how sure the choice is."""

    name: str
    x: Point
    objective: Estimate
    """From the confirmation where there is one. Otherwise it flatters a close race's winner."""
    verdict: Verdict
    probability: float | None
    """Of a correct selection: guaranteed by Kim-Nelson, estimated by OCBA; None without one."""
    method: str
    indifference: float | None
    tolerances: Mapping[str, float]
    designs: tuple[Entrant, ...]
    constraints: tuple[ConstraintCheck, ...]
    """The chosen design's, from fresh replications."""
    spent: Mapping[str, int]
    notes: tuple[str, ...]
    assumptions: str = ""

    @property
    def replications(self) -> int:
        return sum(self.spent.values())

    def __str__(self) -> str:
        purposes = ", ".join(f"{count:,} {purpose}" for purpose, count in self.spent.items())
        head = [
            f"{'leading' if self.probability is None else 'selected'}: design {self.name}",
            f"x: {format_point(self.x, most=len(self.x))}",
            f"objective: {self.objective}",
            f"verdict: {self.verdict}",
            f"replications: {self.replications:,} ({purposes})",
        ]
        parts = ["\n".join(head), format_table(*self._table()), constraint_table(self.constraints)]
        return "\n\n".join(filter(None, [*parts, "\n".join(self.notes), self.assumptions]))

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        limits = list(self.designs[0].constraints)
        rows = [
            [d.name, d.status, d.replications, d.objective, *d.constraints.values()]
            for d in self.designs
        ]
        return ["design", "status", "replications", "objective", *limits], rows

    def to_frame(self) -> "pd.DataFrame":
        """One row for each design, with its variables last."""
        import pandas as pd

        header, rows = self._table()
        rows = [[*row, *design.x.values()] for row, design in zip(rows, self.designs, strict=True)]
        return pd.DataFrame(rows, columns=[*header, *self.x])

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"replications": self.replications}


def select(
    problem: str | Problem,
    designs: Designs,
    *,
    method: str = "kim_nelson",
    confidence: float = 0.95,
    indifference: float | None = None,
    tolerances: Mapping[str, float] | None = None,
    budget: int | None = None,
    seed: int = 0,
) -> Selection:
    """Choose the best feasible design from a list, a dict by name, or a table's path.

    "kim_nelson" samples until it is right with probability `confidence`, given that a lead under
    `indifference` does not matter and that a design nearer a limit than its tolerance (by
    response) may be turned down. A short pilot sets those not given. "ocba" spends a fixed
    `budget` as well as it can, and guarantees the verdict only.
    """
    formulation = formulate(get_problem(problem))
    sequential = one_of("method", method, METHODS) == "kim_nelson"
    confidence = share("confidence", confidence)
    if not sequential and (indifference is not None or tolerances):
        raise InputError("indifference and tolerances belong to the method kim_nelson, not ocba")
    if budget is None:
        budget = SEQUENTIAL_BUDGET if sequential else formulation.declared.budget
    budget = whole("budget", budget)
    listed = encode_designs(formulation, designs, MOST_DESIGNS)
    allowed = {name: codes for name, codes in listed.items() if not formulation.broken_rules(codes)}
    if not allowed:
        rule = formulation.broken_rules(next(iter(listed.values())))[0]
        raise InputError(f"every design breaks a deterministic constraint, such as {rule.name}")

    reserved = int(CHECK_SHARE * budget) if formulation.stochastic else 0
    stage = _first_stage(len(allowed), budget, reserved)
    field = _Field(formulation, np.array(list(allowed.values())), seed, Purpose.SELECTION)
    trial = _Field(formulation, field.codes, seed, Purpose.PILOT)
    zones: dict[str, float] = {}
    with closing(formulation.simulator):
        if sequential:
            indifference, margins = _zones(trial, stage, indifference, tolerances or {})
            zones = dict(zip((c.name for c in formulation.stochastic), margins, strict=True))
            ranking = kim_nelson(
                field.draw,
                len(allowed),
                indifference=indifference,
                confidence=confidence,
                tolerances=margins,
                probabilities=[getattr(c, "probability", None) for c in formulation.stochastic],
                first_stage=stage,
                budget=budget - reserved - stage * len(allowed) * bool(trial.sampler.spent),
            )
            reserved = min(reserved, max(LEAST_CHECK, 2 * int(ranking.counts[ranking.best])))
        else:
            ranking = ocba(field.draw, len(allowed), budget=budget - reserved, first_stage=stage)
        # As in `solve`, the verdict rests on replications that had no part in the choice.
        chosen, key = field.codes[ranking.best], stream_key(seed, Purpose.CONFIRMATION)
        summary = summarize(formulation, chosen, key, reserved) if reserved else Summary()
    fresh = evaluation_of(formulation, chosen, summary)

    indifference = indifference if formulation.response else None
    notes = _notes(ranking, indifference, zones) if sequential else _ocba_notes(ranking)
    if ranking.probability is not None and fresh.verdict != "feasible":
        notes.append("Fresh replications did not confirm that this design meets its limits.")
    spent = {
        "pilot": trial.sampler.spent,
        "selection": field.sampler.spent,
        "confirmation": reserved,
    }
    return Selection(
        name=list(allowed)[ranking.best],
        x=fresh.x,
        objective=fresh.objective if reserved else from_moments(field.objectives[ranking.best]),
        verdict=fresh.verdict,
        probability=ranking.probability,
        method=method,
        indifference=indifference,
        tolerances=zones,
        designs=_entrants(formulation, listed, list(allowed), ranking),
        constraints=fresh.constraints,
        spent={purpose: count for purpose, count in spent.items() if count},
        notes=tuple(notes),
        assumptions=formulation.assumptions,
    )


def _first_stage(count: int, budget: int, reserved: int) -> int:
    """Replications for each design: at most a third of the budget, as a pilot may take as many."""
    stage = min(FIRST_STAGE, (budget - reserved) // (3 * count))
    if stage < LEAST_FIRST_STAGE:
        least = 3 * LEAST_FIRST_STAGE * count / (1 - CHECK_SHARE * bool(reserved))
        raise InputError(f"{count} designs need a budget of at least {int(least) + 1:,}")
    return stage


class _Field:
    """The designs, simulated on common random numbers."""

    def __init__(self, problem: Formulation, codes: Floats, seed: int, purpose: Purpose) -> None:
        self.problem, self.codes = problem, codes
        # The procedures keep to the budget themselves; calls that are retried come on top.
        self.sampler = Sampler(problem, stream_key(seed, purpose), sys.maxsize)
        self.objectives = [Moments()] * len(codes)

    def draw(self, designs: Ints, first: int, n: int) -> Floats:
        samples = self.sampler.draw(self.sampler.points(self.codes[designs]), first, n)
        for design, sample in zip(designs.tolist(), samples, strict=True):
            if not sample.allowed:
                raise SimulationError(f"{self.sampler.tally.failures[-1]}; leave that design out")
            self.objectives[design] += Moments.of(self.problem.sign * sample.values[0])
        return np.array([sample.values for sample in samples])


def _zones(
    trial: _Field, n: int, indifference: float | None, given: Mapping[str, float]
) -> tuple[float, list[float]]:
    """The indifference and each constraint's tolerance; the noise sets those not given."""
    problem = trial.problem
    for response, tolerance in given.items():
        one_of("constrained response", response, (str(c.response) for c in problem.stochastic))
        positive(f"the tolerance of {response}", tolerance)
    margins = [
        given.get(str(c.response), PROBABILITY_TOLERANCE * (1 - c.probability))
        if isinstance(c, ProbabilityConstraint)
        else given.get(str(c.response), 0.0)
        for c in problem.stochastic
    ]
    if indifference is not None:
        positive("indifference", indifference)
    elif problem.response is None:
        indifference = 1.0  # known costs are compared exactly, whatever this is
    if indifference is not None and all(margins):
        return indifference, margins
    values = trial.draw(np.arange(len(trial.codes)), 0, n)
    means, deviations = values.mean(2), (values - values[..., :1]).std(2, ddof=1)

    def noise(row: int, distances: Floats) -> float:
        """The standard deviation of the nearest design that has one."""
        return next((float(s) for s in deviations[np.argsort(distances), row] if s > 0), 1.0)

    for row, margin in enumerate(margins, 1):
        distances = np.abs(means[:, row]) / np.where(deviations[:, row], deviations[:, row], 1)
        margins[row - 1] = margin or _round(TOLERANCE_DEVIATIONS * noise(row, distances))
    return indifference or _round(INDIFFERENCE_DEVIATIONS * noise(0, means[:, 0])), margins


def _round(value: float) -> float:
    return float(f"{value:.2g}")


def _entrants(
    problem: Formulation, listed: dict[str, Floats], allowed: list[str], ranking: Ranking
) -> tuple[Entrant, ...]:
    positions = {name: position for position, name in enumerate(allowed)}
    entrants = []
    for name, codes in listed.items():
        status, count, means = "rejected", 0, [np.nan] * ranking.means.shape[1]
        if (at := positions.get(name)) is not None:
            status, count, means = ranking.status[at], ranking.counts[at], list(ranking.means[at])
        estimates = {
            c.name: float(c._target()[0] + c._target()[1] * excess)
            for c, excess in zip(problem.stochastic, means[1:], strict=True)
        }
        x, objective = problem.layout.decode(codes), float(problem.sign * means[0])
        entrants.append(Entrant(name, x, status, int(count), objective, estimates))
    return tuple(entrants)


def _notes(ranking: Ranking, indifference: float | None, zones: dict[str, float]) -> list[str]:
    if not ranking.finished:
        notes = [
            f"The budget ran out with {ranking.status.count('open')} of the designs still open, so "
            "the choice has no guarantee. Raise the budget, the indifference or the tolerances."
        ]
    elif ranking.probability is None:
        notes = ["No design keeps its limits with the tolerance to spare; this one is nearest."]
    else:
        notes = [
            f"The selection is correct with probability at least {ranking.probability:g} where "
            "the responses are about normal. Strong skewness lowers that."
        ]
    if indifference is not None:
        notes.append(f"A lead of less than {indifference:g} in the objective counts as a tie.")
    if zones:
        spare = "; ".join(f"{margin:g} for {name}" for name, margin in zones.items())
        notes.append(f"A design with less to spare than this may be rejected: {spare}.")
    return notes


def _ocba_notes(ranking: Ranking) -> list[str]:
    if ranking.probability is None:
        return ["No design looked feasible; this one is nearest."]
    chance = f"{min(ranking.probability, 0.999):.3g}"
    return [f"The chance of a correct selection is about {chance}: an estimate, not a guarantee."]
