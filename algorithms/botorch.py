"""Bayesian optimization from BoTorch, by constrained noisy expected improvement."""

import warnings
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

import simopt
from simopt.search import Count, Floats

from ._classic import BENT_AXES
from ._outside import QUANTILES, Box, from_extra, limits

RESTARTS, RAW_SAMPLES = 10, 512
MOST_FIRST_POINTS = 0.5
"""As a share of all."""
SURE = 1.645
"""A recommended point's limits hold by this many of the model's standard deviations."""


@dataclass(frozen=True, kw_only=True)
class Botorch(simopt.Solver):
    """A Gaussian process for each response, and the logarithmic noisy expected improvement.

    It begins with the start and 2·dimension + 1 Sobol' points, and recommends the simulated point
    with the best posterior mean among those that are probably feasible.
    """

    points: Count = 60
    """The budget is split evenly among so many. Its own time grows faster than their number."""
    batch: Count = 1
    """Points chosen for each fit of the model."""

    handles = from_extra("botorch", "botorch")
    departures = (
        BENT_AXES,
        QUANTILES,
        "BoTorch's default Gaussian processes and qLogNoisyExpectedImprovement on means of "
        "independent replications with their measured variances, with integers rounded",
    )

    def search(self, run: simopt.Run) -> None:
        import torch
        from scipy.stats import qmc

        box, d, n = Box(run), run.space.dimension, max(run.remaining // self.points, 2)
        first = min(2 * d + 1, int(MOST_FIRST_POINTS * run.remaining / n))
        samples: list[simopt.Sample] = []
        with torch.random.fork_rng([]), warnings.catch_warnings(action="ignore"):
            torch.manual_seed(int(run.rng.integers(2**31)))
            new = qmc.Sobol(d, rng=run.rng).random(first) if first else np.empty((0, d))
            new = np.vstack([box.place(run.start) / box.high, new])
            while True:
                for unit in new:
                    run.refresh()  # the model takes the points' errors to be independent
                    x = run.pull_back(box.point(unit * box.high), run.recommended)
                    if (sample := run.sample(x, n)).allowed:
                        samples.append(sample)
                if not samples:
                    return
                seen = torch.tensor(np.array([box.place(s.x) / box.high for s in samples]))
                model = _fitted(run, seen, samples)
                run.recommend(samples[_best(model, seen)].x)
                if run.remaining < n:
                    return
                new = _next_points(model, seen, min(self.batch, run.remaining // n))


def _fitted(run: simopt.Run, seen: Any, samples: list[simopt.Sample]) -> Any:
    import torch
    from botorch.exceptions import ModelFittingError
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    means = np.array([sample.means for sample in samples])
    means[:, 0] = (means[0, 0] - means[:, 0]) / (scale := np.ptp(means[:, 0]) or 1)  # maximized
    errors = np.array([sample.stderrs for sample in samples])
    errors[:, 0] /= scale
    for row, sample in enumerate(samples):
        means[row, 1:], errors[row, 1:] = limits(run, sample)
    model = SingleTaskGP(seen, torch.tensor(means), torch.tensor(errors**2))
    try:
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    except ModelFittingError:
        model.eval()  # it keeps its first hyperparameters
    return model


def _best(model: Any, seen: Any) -> int:
    posterior = model.posterior(seen)
    mean, spread = posterior.mean.detach().numpy(), posterior.variance.sqrt().detach().numpy()
    doubt = np.maximum(mean + SURE * spread, 0)[:, 1:].sum(1)
    return int(np.lexsort((-mean[:, 0], doubt))[0])


def _next_points(model: Any, seen: Any, count: int) -> Floats:
    import torch
    from botorch.acquisition.logei import qLogNoisyExpectedImprovement
    from botorch.acquisition.objective import GenericMCObjective
    from botorch.optim import optimize_acqf

    improvement = qLogNoisyExpectedImprovement(
        model,
        seen,
        objective=GenericMCObjective(lambda outcomes, X=None: outcomes[..., 0]),
        constraints=[itemgetter((..., row)) for row in range(1, model.num_outputs)] or None,
    )
    bounds = torch.tensor([[0.0], [1.0]], dtype=seen.dtype).repeat(1, seen.shape[1])
    found, _ = optimize_acqf(improvement, bounds, count, RESTARTS, RAW_SAMPLES)
    return np.asarray(found.detach().numpy())
