"""Optuna's samplers, with constraints passed through and the best trials re-sampled."""

import bisect
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Literal

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, Space, race

from ._classic import BENT_AXES, PENALTY

REVISION = 3
SAMPLERS = {
    "tpe": "TPESampler",
    "random": "RandomSampler",
    "qmc": "QMCSampler",
    "cmaes": "CmaEsSampler",
    "nsga2": "NSGAIISampler",
    "gp": "GPSampler",
}
TAKE_CONSTRAINTS = ("TPESampler", "NSGAIISampler", "GPSampler")
"""The other samplers ignore constraints, so they are given the penalized merit."""
MOST_TRIALS, TRIAL_SIZE = 1000, 2
"""Optuna's manual recommends TPE for 100 to 1,000 trials. Two replications show the noise."""
TRIALS_SHARE, FINALISTS, REVIEWS = 0.8, 5, 8
RACE_LEAD, LEAST_RACE = 1.0, 10
SAFETY = 1.0
"""Standard errors added to each excess that the sampler sees."""


@dataclass(frozen=True, kw_only=True)
class Optuna(simopt.Solver):
    """Each trial is a mean on common random numbers. The best then race on fresh replications."""

    sampler: Literal["tpe", "random", "qmc", "cmaes", "nsga2", "gp"] = "tpe"
    """"gp" needs PyTorch."""
    replications: Count | None = None
    """For each trial. By default 2, or as many as leave at most 1,000 trials."""

    departures = (
        BENT_AXES,
        PENALTY,
        "by default two common replications a trial, or more where that would exceed 1,000 trials",
        "the last 20% of the budget spent on a race of the five best trials",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sampler == "gp":
            object.__setattr__(self, "handles", simopt.Handles(needs_package="torch"))

    def search(self, run: simopt.Run) -> None:
        land = Landscape(run, average=False)
        budget = TRIALS_SHARE * land.budget * (1 - land.progress)
        n = self.replications or max(math.ceil(budget / MOST_TRIALS), TRIAL_SIZE)
        with _quiet() as optuna:
            sampler = getattr(optuna.samplers, SAMPLERS[self.sampler])
            # Unscrambled, a quasi-random sequence ignores its seed.
            options = {"scramble": True} if self.sampler == "qmc" else {}
            seed = int(run.rng.integers(2**31))
            study = optuna.create_study(sampler=sampler(seed=seed, **options))
            distributions = _distributions(optuna, land.space)
            tried = _try(land, study, distributions, n, max(budget // n, 1), len(run.risks))
        finalists = tried[:FINALISTS] or [land.start]
        while True:  # what a race saves on clear losers goes to the next one
            land.renew(finalists[0])
            left = int((1 - land.progress) * land.budget)
            winner = race(land, finalists, max(left // len(finalists), 1), lead=RACE_LEAD)
            finalists.insert(0, finalists.pop(winner))
            land.offer(finalists[0])
            if left < LEAST_RACE * n:
                land.close()


def _try(
    land: Landscape, study: Any, distributions: dict[str, Any], n: int, trials: float, limits: int
) -> list[Floats]:
    """The points of about so many trials of `n` replications, best first."""
    study.enqueue_trial(_parameters(land.space, land.start))
    tried: list[tuple[tuple[float, float], Floats]] = []
    # Samplers rank by the sum of violations, in which a forbidden point must come last whatever
    # the responses' units. The GP sampler fits each constraint apart, and needs finite values.
    forbidden = 1.0 if type(study.sampler).__name__ == "GPSampler" else math.inf
    worst = np.zeros(limits)
    # A sampler can repeat itself, or draw points that are not allowed, at no cost.
    while len(tried) < 2 * trials and land.progress < TRIALS_SHARE:
        trial = study.ask(distributions)
        chosen = trial.params  # a deep copy each time it is read
        u = _point(land.space, [chosen[name] for name in distributions])
        (sample,) = land.samples([u], n)
        excess = (sample.excess + SAFETY * sample.stderrs[1:]).tolist() if sample.allowed else []
        if type(study.sampler).__name__ in TAKE_CONSTRAINTS:
            worst = np.fmax(worst, excess) if excess else worst
            told = [0.0, *excess] if sample.allowed else [forbidden, *worst.tolist()]
            for position, amount in enumerate(told):  # the same names on every trial
                trial.set_constraint(str(position), amount)
            study.tell(trial, sample.objective)
        else:
            study.tell(trial, land.value(u, n))
        broken = sum(amount > 0 for amount in excess)
        standing = (broken, max(excess) if broken else sample.objective)
        bisect.insort(tried, (standing if sample.allowed else (math.inf, 0), u), key=itemgetter(0))
        land.offer(leader := tried[0][1])
        if land.constrained and len(tried) % math.ceil(trials / REVIEWS) == 0:
            land.renew(leader)
    return [u for _, u in tried]


def _distributions(optuna: Any, space: Space) -> dict[str, Any]:
    """A real variable is given on [0, 1], so that its units cannot matter."""
    kinds = optuna.distributions
    return {
        str(axis): kinds.CategoricalDistribution(range(int(high) + 1))
        if space.categorical[axis]
        else kinds.IntDistribution(int(low), int(high))
        if space.integer[axis]
        else kinds.FloatDistribution(0, 1)
        for axis, (low, high) in enumerate(zip(space.low, space.high, strict=True))
    }


def _parameters(space: Space, u: Floats) -> dict[str, float]:
    unit = space.to_unit(u)
    return {str(i): int(u[i]) if space.discrete[i] else float(unit[i]) for i in range(len(u))}


def _point(space: Space, parameters: list[float]) -> Floats:
    return np.where(space.discrete, parameters, space.from_unit(parameters))


@contextmanager
def _quiet() -> Iterator[Any]:
    """Optuna, without its line for each trial or its warnings about experimental samplers."""
    import optuna

    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield optuna
    finally:
        optuna.logging.set_verbosity(level)
