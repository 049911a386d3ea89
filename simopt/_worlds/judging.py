"""`evaluate` and `select`, under scenarios and allowing for records."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.arrays import Floats
from .._declarations import values_of
from .._modelling import Formulation
from .bench import Bench
from .cases import Case, derived, suffixes
from .closing import MOST_PRICED, Closing, closing_budget, priced
from .outlook import PROBING, look, plain_cases
from .scenarios import Scenarios, scenarios_of
from .screening import level_of
from .stages import Stages, left_for_the_command, scaled

if TYPE_CHECKING:
    from .. import Selection
    from .._evaluation import Evaluation

FEWEST_EACH, MOST_EACH = 3, 100


def covered_evaluation(
    evaluate: "Callable[..., Evaluation]",
    problem: Formulation,
    given: Scenarios,
    codes: Floats,
    n: int,
    seed: int,
    workers: int | None,
    **options: Any,
) -> "Evaluation":
    """`n` replications as recorded give the estimates, and `n` in each other case the verdict."""
    scenarios, bench = scenarios_of(problem, given), Bench(problem, seed, workers or 1)
    places = [(codes, problem.stochastic)]
    outlook = look(bench, scenarios, scenarios, places, int(n / PROBING / 2), screen=False)
    outlook = replace(outlook, binding=[case for case in outlook.binding if case.limits])

    def evaluated(cases: list[Case]) -> "Evaluation":
        x = problem.layout.entries(codes)
        return evaluate(
            derived(problem, cases, scenarios), x, n, seed=seed, workers=workers, **options
        )

    plain = inner = evaluated(outlook.binding)
    runs = [inner] * len(outlook.binding)
    if not outlook.binding[0].is_as_recorded:
        runs.append(plain := evaluated(plain_cases(problem, scenarios[:1])))
    explained = min(max(n // 5, 2), MOST_PRICED) if outlook.shares else 0
    closing = Closing(bench, outlook, scenarios, explained)
    closed = closing.at(codes, inner.constraints, plain.objective.mean, inner)
    return replace(
        plain,
        responses=outlook.own(plain.responses),
        constraints=closed.checks,
        verdict=closed.verdict,
        replications=sum(run.replications for run in runs) + bench.spent.total(),
        repeated=sum(run.repeated for run in runs),
        failures=(*bench.failures, *inner.failures),
        notes=(*closed.coverage.notes, *inner.notes),
        coverage=closed.coverage,
    )


def covered_selection(
    select: "Callable[..., Selection]",
    problem: Formulation,
    given: Scenarios,
    designs: Mapping[str, Floats],
    budget: int,
    seed: int,
    workers: int,
    checkpoint: str | os.PathLike[str] | None,
    tolerances: Mapping[str, float] | None,
) -> "Selection":
    """The worlds are found at the design that a first glance would choose."""
    scenarios, bench = scenarios_of(problem, given), Bench(problem, seed, workers)
    allowed = [codes for codes in designs.values() if not problem.broken_rules(codes)]
    base = min(budget, max(problem.declared.budget, 30 * len(allowed)))
    stages = Stages(bench, scenarios, base, checkpoint, "select")
    if (outlook := stages.taken_up(None)[0]) is None:
        each = min(max(int(0.05 * base / len(allowed)), FEWEST_EACH), MOST_EACH)
        codes = min(allowed, key=lambda codes: _glance(bench, codes, each))
        outlook = stages.found(stages.harshest(codes), [(codes, problem.stochastic)])
    count, every = len(outlook.binding), suffixes(outlook.binding)
    limited = [s for case, s in zip(outlook.binding, every, strict=True) if case.limits]
    inner = select(
        outlook.problem(problem, scenarios),
        {name: problem.layout.entries(codes) for name, codes in designs.items()},
        budget=left_for_the_command(bench, outlook, budget, closing_budget(outlook, base)),
        seed=seed,
        workers=workers,
        checkpoint=checkpoint,
        tolerances=tolerances and {k + s: v for k, v in tolerances.items() for s in limited},
    )
    closing = Closing(bench, outlook, scenarios, priced(outlook, base))
    closed = closing.at(designs[inner.name], inner.constraints, inner.objective.mean, inner)
    return replace(
        inner,
        verdict=closed.verdict,
        constraints=closed.checks,
        spent=scaled(inner.spent, count, bench),
        notes=(*closed.coverage.notes, *inner.notes),
        coverage=closed.coverage,
    )


def _glance(bench: Bench, codes: Floats, n: int) -> tuple[float, float]:
    """For sorting: how far a design seems to break its limits, and then its objective."""
    problem = bench.problem
    if not (found := bench.run([Case()], codes, n, "screening", "records")):
        return np.inf, np.inf
    levels = [level_of(constraint, found[0]) for constraint in problem.stochastic]
    broken = max(max(level.excess, 0) / (level.deviation or 1) for level in levels)
    measured = 0 if problem.measured is None else values_of(problem.measured, found[0]).mean()
    return broken, problem.sign * (problem.known(codes) + float(measured))
