"""The least favourable worlds.

Slopes give a linear forecast of a limit's response in any world. Its target is a high quantile of
that forecast over the worlds that the records allow. The least favourable world is the one nearest
to the records, in relative entropy, whose forecasts reach their targets: an exponential tilt.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .._basics.arrays import Floats
from .._declarations import ProbabilityConstraint, StochasticConstraint
from .cases import World
from .slopes import Slopes

if TYPE_CHECKING:
    from .._inputs import Doubt

WORLDS = 4000
MOST_WIDENING = 1.5
"""Slopes with errors point a little astray, so the tilt goes further, by this factor at most."""
HUGGING = 0.5
"""A search fits the records too. As in Akaike's correction, each spare variable flatters a limit
by about this many standard errors, over the root of the number of records.
The size is a heuristic, set with benchmarks/records.py."""
LARGEST_TILT, FARTHEST_SHARED, TOLERANCE = 15.0, 4.0, 0.05
"""In standard errors; in multiples of one limit's own distance; and in standard errors again."""


@dataclass(frozen=True)
class Pull:
    """One limit's need of a world. Its slopes are scaled to give a standard error of 1."""

    limit: int
    risk: float
    is_near: bool
    """Whether the limit may bind."""
    slopes: dict[str, Floats]
    forecasts: Floats
    """Over random worlds, as changes from their mean."""
    shares: dict[str, float]
    """Each input's part of the variance."""
    widening: float
    hugging: float
    """The standard errors by which each spare variable flatters the limit."""
    target: float = 0.0


class Tilter:
    """Finds worlds for one problem's records."""

    def __init__(self, doubts: "Mapping[str, Doubt]", rng: np.random.Generator) -> None:
        self._doubts = doubts
        self._centres = {name: d.normalized(d.masses) for name, d in doubts.items()}
        self._changes = {
            name: _inflation(doubt) * (doubt.worlds(rng, WORLDS) - self._centres[name])
            for name, doubt in doubts.items()
        }

    def pulls(
        self, limit: int, constraint: StochasticConstraint, is_near: bool, slopes: Slopes | None
    ) -> list[Pull]:
        """One, or two opposite ones where the slopes do not show which way is the bad one."""
        if slopes is None:
            by_bin = {name: d.centred(d.features[0][:, 0]) for name, d in self._doubts.items()}
        else:
            by_bin = slopes.by_bin
        by_bin = {name: self._doubts[name].within_reach(g) for name, g in by_bin.items()}
        parts = {name: self._changes[name] @ g for name, g in by_bin.items()}
        forecasts = np.sum(list(parts.values()), axis=0)
        if (variance := float(forecasts.var())) < 1e-20:
            return []
        error = math.inf if slopes is None else self._variance_of(slopes.errors) / variance
        size, total = math.sqrt(variance), sum(float(part.var()) for part in parts.values())
        shares = {name: float(part.var()) / total for name, part in parts.items()}
        widening = min(math.sqrt(1 + error), MOST_WIDENING)
        hugging = HUGGING * sum(s / math.sqrt(self._doubts[n].records) for n, s in shares.items())
        if isinstance(constraint, ProbabilityConstraint) and slopes and slopes.hinges_on:
            # A variable can then save a whole record from failing.
            hugging /= math.sqrt(constraint.probability * (1 - constraint.probability))
        return [
            Pull(
                limit,
                constraint.risk,
                is_near,
                {name: sign * g / size for name, g in by_bin.items()},
                sign * forecasts / size,
                shares,
                widening,
                hugging,
            )
            for sign in ((1, -1) if error > 1 else (1,))
        ]

    def worlds(self, pulls: Sequence[Pull], variables: int) -> list[tuple[World, tuple[int, ...]]]:
        """As few worlds as serve all the pulls, each with its limits."""
        groups: list[tuple[list[Pull], World]] = []
        pulls = sorted(self._with_targets(pulls, variables), key=lambda pull: not pull.is_near)
        if pulls and (shared := self._shared(pulls)) is not None:
            groups, pulls = [(pulls, shared)], []
        for pull in pulls:
            for position, (members, _) in enumerate(groups):
                if (shared := self._shared([*members, pull])) is not None:
                    groups[position] = [*members, pull], shared
                    break
            else:
                groups.append(([pull], self._tilted([pull])[0]))
        return [(world, tuple(sorted({p.limit for p in members}))) for members, world in groups]

    def _variance_of(self, errors: Mapping[str, Floats]) -> float:
        return sum(
            float(((self._changes[name][:400] @ doubt.within_reach(errors[name].T).T) ** 2).sum())
            / 400
            for name, doubt in self._doubts.items()
        )

    def _with_targets(self, pulls: Sequence[Pull], variables: int) -> list[Pull]:
        """A design is fitted to all its near limits, so they must hold in the same worlds."""
        near = [pull for pull in pulls if pull.is_near]
        limits, part = len({pull.limit for pull in near}), 1.0
        if len(near) > 1:
            rarities = [
                (np.argsort(np.argsort(-p.forecasts)) + 0.5) / WORLDS / p.risk for p in near
            ]
            part = float(np.quantile(np.min(rarities, axis=0), max(p.risk for p in near)))
        targeted = []
        for pull in pulls:
            risk = pull.risk * (min(part, 1) if pull.is_near else 1)
            target = pull.widening * float(np.quantile(pull.forecasts, 1 - risk))
            target += pull.hugging * max(variables - max(limits, 1), 0)
            targeted.append(replace(pull, target=target))
        return targeted

    def _shared(self, pulls: Sequence[Pull]) -> World | None:
        """One world for all, unless it falls short, or is much harsher on a near limit."""
        world, surplus, distance = self._tilted(pulls)
        targets = np.array([pull.target for pull in pulls])
        harsher = (surplus > 0.5 * targets) & np.array([pull.is_near for pull in pulls])
        far = distance > FARTHEST_SHARED * targets.max()
        unfit = surplus.min() < -TOLERANCE or harsher.any() or far
        return None if unfit and len(pulls) > 1 else world

    def _tilted(self, pulls: Sequence[Pull]) -> tuple[World, Floats, float]:
        """The world, how far each forecast passes its target, and the world's distance from the
        records in standard errors. It solves the dual problem, which has a number for each pull."""
        from scipy.optimize import minimize

        targets, world = np.array([pull.target for pull in pulls]), dict[str, Floats]()
        slopes = {name: np.array([pull.slopes[name] for pull in pulls]) for name in self._doubts}
        sizes = {n: d.totals(d.counts) / _inflation(d) ** 2 for n, d in self._doubts.items()}

        def dual(tilts: Floats) -> tuple[float, Floats]:
            value, surplus = -float(tilts @ targets), -targets
            for name, doubt in self._doubts.items():
                centre, size = self._centres[name], sizes[name]
                exponents = tilts @ slopes[name] / size
                exponents = np.clip(exponents - doubt.totals(centre * exponents), -100, 100)
                totals = doubt.totals(centre * np.exp(exponents))
                world[name] = centre * np.exp(exponents) / totals
                value += float(centre @ (size * np.log(totals)))
                surplus = surplus + slopes[name] @ (world[name] - centre)
            return value, surplus

        bounds = [(0, LARGEST_TILT)] * len(pulls)
        tilts = minimize(dual, targets / len(pulls), jac=True, bounds=bounds, method="L-BFGS-B").x
        value, surplus = dual(tilts)
        return world, surplus, math.sqrt(max(-2 * value, 0))


def retilted(doubts: "Mapping[str, Doubt]", world: World, times: float) -> World:
    """The world with its tilt multiplied. By −1, the least favourable becomes the most."""
    centres = {name: doubts[name].normalized(doubts[name].masses) for name in world}
    return {
        name: doubts[name].normalized(centre * np.clip(world[name] / centre, 1e-30, 1e30) ** times)
        for name, centre in centres.items()
    }


def _inflation(doubt: "Doubt") -> float:
    """Random worlds lie too close to a few records. This restores Student's interval."""
    from scipy.special import ndtri, stdtrit

    shrinkage = 1 if doubt.scores is not None else 2 * doubt.records / doubt.freedom - 1
    return float(stdtrit(max(doubt.freedom, 3), 0.95) / ndtri(0.95)) * math.sqrt(shrinkage)
