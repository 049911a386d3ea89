"""How a limit's response follows the weights of the records: a regression on the draws."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._declarations import ProbabilityConstraint, StochasticConstraint
from .probe import Probed

if TYPE_CHECKING:
    from .._inputs import Doubt

FEW_DRAWS = 4
"""With more a replication, its response is close to a smooth function of a sum over them."""
COMPONENTS, ROUNDS = 24, 15
SIZE_PRIOR, OTHER_PRIOR, PRIOR_WEIGHT = 0.3, 0.02, 0.5
"""Heuristic: the shares of variance first expected of each input's size and of its other features,
and how many coefficients' worth of evidence that counts for."""
FURTHER_OUT = 1.5
"""A design that allows for the records fails about this many times less often, as recorded."""


class Slopes(NamedTuple):
    """Of one limit's response, on a scale of its own."""

    by_bin: dict[str, Floats]
    """For each input, the rise in the response for a unit of weight in each bin."""
    errors: dict[str, Floats]
    """Columns whose outer products add up to the covariance of those."""
    hinges_on: str | None
    """The input whose few draws decide a replication, if there is one."""


def slopes_of(
    constraint: StochasticConstraint, probed: Probed, doubts: "Mapping[str, Doubt]"
) -> Slopes | None:
    """None where the response did not vary, or nothing was drawn."""
    overshoot = constraint._overshoot(probed.outputs)
    usual = {name: float(draws.sum(1).mean()) for name, draws in probed.draws.items()}
    if np.ptp(overshoot) == 0 or not any(usual.values()):
        return None
    response = _smoothed(constraint, overshoot, probed.likelihoods, sum(usual.values()))
    groups, priors, owners = [], [], list[tuple[str, Floats]]()
    for name, doubt in doubts.items():
        draws = probed.draws[name]
        for position, features in enumerate(doubt.features):
            features = doubt.centred(features.T).T
            columns, axes = _components(draws @ features)
            groups.append(columns)
            priors.append(OTHER_PRIOR if position else SIZE_PRIOR / len(doubts))
            owners.append((name, doubt.totals(draws.mean(0))[:, None] * (features @ axes)))
    for name, doubt in doubts.items():
        if doubt.members.shape[1] > 1:  # which weekday was drawn explains much, and is no doubt
            groups.append(_components(probed.draws[name] @ doubt.members)[0])
            priors.append(SIZE_PRIOR)
    mean, root = _ridge(groups, priors, (response - response.mean()) / response.std())
    by_bin = {name: np.zeros(len(doubt.weights)) for name, doubt in doubts.items()}
    errors = {name: np.zeros((len(slopes), len(mean))) for name, slopes in by_bin.items()}
    explained, first = {name: np.zeros(len(response)) for name in doubts}, 0
    for (name, mapping), columns in zip(owners, groups, strict=False):
        own, first = slice(first, first + columns.shape[1]), first + columns.shape[1]
        by_bin[name] += mapping @ mean[own]
        errors[name] += mapping @ root[own]
        explained[name] += columns @ mean[own]
    deciding = (n for n in doubts if usual[n] <= FEW_DRAWS / 2 and explained[n].var() > 0.5)
    return Slopes(by_bin, errors, next(deciding, None))


def _smoothed(
    constraint: StochasticConstraint, overshoot: Floats, likelihoods: Floats, draws: float
) -> Floats:
    """What to explain. Only the direction of its slopes is used, so where a response follows a
    sum of many draws, any rising function of it serves, and one with light tails serves best."""
    from scipy.special import expit, ndtri

    _, tie = np.unique(overshoot, return_inverse=True)
    masses = np.bincount(tie, likelihoods) / likelihoods.sum()
    scores: Floats = ndtri(np.clip(np.cumsum(masses) - masses / 2, 1e-4, 1 - 1e-4))[tie]
    if not isinstance(constraint, ProbabilityConstraint):
        plain: Floats = overshoot / np.abs(overshoot).max()
        return plain if draws <= FEW_DRAWS else plain / plain.std() + scores
    threshold = ndtri(1 - (1 - constraint.probability) / FURTHER_OUT)
    threshold = min(threshold, np.quantile(scores, 1 - min(5 / len(scores), 0.5)))
    smooth: Floats = expit((scores - threshold) / (0.1 if draws <= FEW_DRAWS else 1.0))
    return smooth if np.ptp(smooth) > 1e-9 else scores


def _components(columns: Floats) -> tuple[Floats, Floats]:
    """The leading principal components, with a total variance of 1, and the map to them."""
    centred = columns - columns.mean(0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    kept = np.flatnonzero(variances > 1e-12 * max(variances.max(initial=0), 1))[-COMPONENTS:]
    axes = axes[:, kept] / np.sqrt(variances[kept].sum() or 1)
    return centred @ axes, axes


def _ridge(groups: list[Floats], priors: list[float], y: Floats) -> tuple[Floats, Floats]:
    """Bayesian regression with a prior variance for each group, found by MacKay's (1992) updates.
    The coefficients' mean, and a square root of their covariance."""
    columns = np.hstack(groups)
    group = np.repeat(np.arange(len(groups)), [g.shape[1] for g in groups])
    gram, moments, n = columns.T @ columns, columns.T @ y, len(y)
    variances, noise = np.array(priors), 0.5
    for _ in range(ROUNDS):
        covariance = np.linalg.inv(gram / noise + np.diag(1 / variances[group]))
        mean = covariance @ moments / noise
        learned = np.bincount(group, 1 - np.diag(covariance) / variances[group], len(groups))
        squares = np.bincount(group, mean**2, len(groups))
        variances = (squares + PRIOR_WEIGHT * np.array(priors)) / (learned + PRIOR_WEIGHT)
        noise = max(float(((y - columns @ mean) ** 2).sum()) / max(n - 1 - learned.sum(), 1), 1e-4)
    return mean, np.linalg.cholesky((covariance + covariance.T) / 2)
