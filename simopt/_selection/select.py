"""The best of a few designs, by ranking and selection."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _worlds
from .._basics.arrays import Floats
from .._basics.errors import InputError, SimulationError, one_of, share, whole
from .._declarations import (
    ConstraintCheck,
    Point,
    Verdict,
    plain,
)
from .._display.text import Printable, format_point, format_table
from .._evaluation import constraint_table, evaluation_of, summarize
from .._modelling import Formulation, Problem, formulate
from .._parallel import MOST_WORKERS
from .._registry import get_problem
from .._simulators import Tally
from .._solving import simulating
from .._verdicts import Audit, Nearby, is_approximate
from ..stats import Ranking, kim_nelson, ocba
from ..stats._estimate import Estimate, from_moments
from ..stats._kim_nelson import MOST_DESIGNS
from ..stats._streams import Purpose, stream_key
from .entrants import Designs, encode_designs
from .field import Field, batch_size, zones

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("kim_nelson", "ocba")
SEQUENTIAL_BUDGET = 1_000_000
CHECK_SHARE = 0.2
"""The part of the budget kept for testing the chosen design's constraints afresh."""
LEAST_CHECK, MOST_CHECK_SHARE = 1000, 0.6
"""A short test of a mean misses rare events, so it gets this many, as far as this share allows."""
FIRST_STAGE, LEAST_FIRST_STAGE = 50, 5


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
    coverage: "_worlds.Coverage | None" = None
    """How the verdict allows for records and scenarios, where there are any."""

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
        designs = tuple(asdict(design) | {"x": plain(design.x)} for design in self.designs)
        changed = {"x": plain(self.x), "designs": designs, "replications": self.replications}
        coverage = self.coverage and self.coverage.to_dict()
        return asdict(replace(self, coverage=None)) | changed | {"coverage": coverage}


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
    workers: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    scenarios: "_worlds.Scenarios" = None,
) -> Selection:
    """Choose the best feasible design from a list, a dict by name, or a table's path.

    "kim_nelson" samples until it is right with probability `confidence`, given that a lead under
    `indifference` does not matter and that a design nearer a limit than its tolerance (by
    response) may be turned down. A short pilot sets those not given. "ocba" spends a fixed
    `budget` as well as it can, and guarantees the verdict only.

    `workers`, `checkpoint`, `progress` and `scenarios` are as in `solve`.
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

    size, workers = batch_size(formulation), whole("workers", workers, most=MOST_WORKERS)
    if _worlds.needs_cover(formulation.declared, scenarios):
        again = partial(
            select,
            method=method,
            confidence=confidence,
            indifference=indifference,
            progress=progress,
        )
        return _worlds.covered_selection(
            again, formulation, scenarios, listed, budget, seed, workers, checkpoint, tolerances
        )
    reserved = _kept_for_test(formulation, len(allowed), budget, size)
    stage = _first_stage(len(allowed), budget, reserved, size)
    codes = np.array(list(allowed.values()))
    margins: dict[str, float] = {}
    with simulating(formulation, budget, checkpoint, progress, workers=workers) as opened:
        dispatcher, kept, line = opened
        if line:
            line.step = "selection"
        simulator = Audit(formulation, budget, dispatcher, at_stake=bool(formulation.stochastic))
        room = (budget - reserved - simulator.allowance) // size
        field = Field(formulation, codes, stream_key(seed, Purpose.SELECTION), simulator)
        trial = Field(formulation, codes, stream_key(seed, Purpose.PILOT), simulator)
        if sequential:
            indifference, spare, units = zones(trial, stage, indifference, tolerances or {})
            margins = dict(zip((c.name for c in formulation.stochastic), spare, strict=True))
            ranking = kim_nelson(
                field.draw,
                len(allowed),
                indifference=indifference,
                confidence=confidence,
                tolerances=(spare * units).tolist(),
                probabilities=[
                    getattr(c, "probability", None) if size == 1 else None
                    for c in formulation.stochastic
                ],
                first_stage=stage,
                budget=room - stage * len(allowed) * bool(trial.sampler.spent),
            )
            used = size * int(ranking.counts[ranking.best])
            reserved = min(reserved, max(LEAST_CHECK, 2 * used))
        else:
            ranking = ocba(field.draw, len(allowed), budget=room, first_stage=stage)
        # As in `solve`, the verdict rests on replications that had no part in the choice.
        chosen, key = codes[ranking.best], stream_key(seed, Purpose.SELECTION_TEST)
        tally = Tally()
        summary = summarize(formulation, chosen, key, reserved, 1, tally, simulator)
        if tally.failures and formulation.on_failure == "infeasible":
            raise SimulationError(f"{tally.failures[0]}; leave that design out")
        trust = simulator.trust()
    nearby = [Nearby(values) for values in field.overshoots(ranking.best) or ()]
    fresh = evaluation_of(
        formulation, chosen, summary, trust=trust, retried=len(tally.failures), nearby=nearby
    )
    replayed, doubts, sound = kept.replayed if kept else 0, trust.texts, trust.sound

    indifference = indifference if formulation.response else None
    notes = _notes(ranking, indifference, margins) if sequential else _ocba_notes(ranking)
    notes = (
        [*notes, *doubts, *fresh.notes] if sound else [*doubts, "So the choice has no guarantee."]
    )
    if replayed:
        notes.append(f"{replayed:,} replications were read from {checkpoint}.")
    if size > 1:
        notes.append(f"Designs were compared on estimates from batches of {size:,} replications.")
    if ranking.probability is not None and fresh.verdict != "feasible":
        notes.append("Fresh replications did not confirm that this design meets its limits.")
    spent = {
        "pilot": trial.sampler.spent,
        "selection": field.sampler.spent,
        "confirmation": tally.calls + simulator.calls * bool(simulator.allowance),
    }
    return Selection(
        name=list(allowed)[ranking.best],
        x=fresh.x,
        objective=fresh.objective if reserved else from_moments(field.objectives[ranking.best]),
        verdict=fresh.verdict,
        probability=ranking.probability if sound else None,
        method=method,
        indifference=indifference,
        tolerances=margins,
        designs=_entrants(field, listed, list(allowed), ranking),
        constraints=fresh.constraints,
        spent={purpose: count for purpose, count in spent.items() if count},
        notes=tuple(notes),
        assumptions=formulation.assumptions,
    )


def _kept_for_test(problem: Formulation, count: int, budget: int, size: int) -> int:
    usual = int(CHECK_SHARE * budget) if problem.stochastic or size > 1 else 0
    if not any(map(is_approximate, problem.stochastic)):
        return usual
    spare = budget - 3 * LEAST_FIRST_STAGE * count * size
    return max(usual, min(LEAST_CHECK, int(MOST_CHECK_SHARE * budget), spare))


def _first_stage(count: int, budget: int, reserved: int, size: int) -> int:
    """Observations of each design: at most a third of the budget, as a pilot may take as many."""
    stage = min(FIRST_STAGE, (budget - reserved) // (3 * count * size))
    if stage < LEAST_FIRST_STAGE:
        least = 3 * LEAST_FIRST_STAGE * count * size / (1 - CHECK_SHARE * bool(reserved))
        raise InputError(f"{count} designs need a budget of at least {int(least) + 1:,}")
    return stage


def _entrants(
    field: Field, listed: dict[str, Floats], allowed: list[str], ranking: Ranking
) -> tuple[Entrant, ...]:
    problem = field.problem
    positions = {name: position for position, name in enumerate(allowed)}
    entrants = []
    for name, codes in listed.items():
        status, count, means = "rejected", 0, [np.nan] * ranking.means.shape[1]
        if (at := positions.get(name)) is not None:
            status, count = ranking.status[at], field.size * ranking.counts[at]
            means = list(ranking.means[at] / np.append(1.0, field.units(at)))
        estimates = {
            c.name: float(c._target()[0] + c._target()[1] * excess)
            for c, excess in zip(problem.stochastic, means[1:], strict=True)
        }
        x, objective = problem.layout.decode(codes), float(problem.sign * means[0])
        entrants.append(Entrant(name, x, status, int(count), objective, estimates))
    return tuple(entrants)


def _notes(ranking: Ranking, indifference: float | None, margins: dict[str, float]) -> list[str]:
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
    if margins:
        spare = "; ".join(f"{margin:g} for {name}" for name, margin in margins.items())
        notes.append(f"A design with less to spare than this may be rejected: {spare}.")
    return notes


def _ocba_notes(ranking: Ranking) -> list[str]:
    if ranking.probability is None:
        return ["No design looked feasible; this one is nearest."]
    chance = f"{min(ranking.probability, 0.999):.3g}"
    return [f"The chance of a correct selection is about {chance}: an estimate, not a guarantee."]
