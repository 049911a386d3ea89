"""Any method of scipy.optimize.minimize, on one sample average after another."""

import contextlib
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import simopt
from simopt.search import Count, Floats, Landscape, finite_difference

from ._classic import ON_A_LANDSCAPE

REVISION = 2
WITHOUT_DERIVATIVES = ("Nelder-Mead", "Powell", "COBYLA", "COBYQA")
WITH_GRADIENT = ("L-BFGS-B", "TNC", "SLSQP", "trust-constr", "CG", "BFGS", "Newton-CG")
WITH_HESSIAN = ("dogleg", "trust-ncg", "trust-exact", "trust-krylov")
BOUNDED = (*WITHOUT_DERIVATIVES, "L-BFGS-B", "TNC", "SLSQP", "trust-constr")
METHODS = {name.lower(): name for name in (*WITHOUT_DERIVATIVES, *WITH_GRADIENT, *WITH_HESSIAN)}
EFFORT = 1.5
ROUND_SHARE, CONSTRAINED_ROUND_SHARE = 0.25, 0.08
LEAST_CALLS = 3
"""A round outlasts its share until the method has had time to move: so many values, or without
derivatives, so many for each vertex of a simplex."""
HALF_WIDTH, HALF_WIDTH_EXACT = 0.2, 1e-5
"""Of a finite difference, in first steps. SciPy's own would measure only noise."""
NOT_ALLOWED = 1e3


@dataclass(frozen=True, kw_only=True)
class Scipy(simopt.Solver):
    """Minimizes the mean of a fixed set of replications, then starts again on a larger, fresh set.

    Variables and merit are rescaled, so SciPy's default steps and tolerances suit any units.
    """

    method: str = "L-BFGS-B"
    """Any that `scipy.optimize.minimize` names. Derivatives come from central differences."""
    replications: Count | None = None
    """In each sample average. By default they grow through the run."""

    handles = simopt.Handles(integer=False, categorical=False)
    departures = (
        *ON_A_LANDSCAPE,
        "SciPy's method restarted on each new sample average, on a rescaled objective, with wide "
        "differences in place of its own",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method.lower() not in METHODS:
            names = ", ".join(METHODS.values())
            raise simopt.InputError(f"unknown method {self.method!r}; choose from {names}")

    def search(self, run: simopt.Run) -> None:
        from scipy.optimize import minimize

        land, method = Landscape(run, replications=self.replications), METHODS[self.method.lower()]
        space, best = land.space, land.start
        while True:
            share = CONSTRAINED_ROUND_SHARE if run.risks else ROUND_SHARE
            calls = LEAST_CALLS * (len(best) + 1 if method in WITHOUT_DERIVATIVES else 1)
            average = _SampleAverage(land, best, land.size(EFFORT), land.progress + share, calls)
            given: dict[str, Any] = {}
            if method in BOUNDED:
                given["bounds"] = ((np.array([space.low, space.high]) - best) / land.step).T
            if method not in WITHOUT_DERIVATIVES:
                given["jac"] = average.gradient
            if method in WITH_HESSIAN:
                given["hess"] = average.hessian
            if method == "Nelder-Mead":  # its own first simplex is tiny around 0
                edges = np.diag(np.where(space.high - best > best - space.low, 1.0, -1.0))
                given["options"] = {"initial_simplex": np.vstack([0 * best, edges])}
            with contextlib.suppress(_RoundOver), warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="scipy|simopt.algorithms.scipy")
                minimize(average, np.zeros(len(best)), method=method, **given)
            best = average.best
            land.renew(best)


class _RoundOver(Exception):
    pass


class _SampleAverage:
    """The merit on n replications, in first steps from `origin` and in units of a step's effect."""

    def __init__(self, land: Landscape, origin: Floats, n: int, until: float, calls: int) -> None:
        self.land, self.origin, self.n = land, origin, n
        self.until, self.calls_owed = until, calls
        steps = land.step * land.rng.choice([-1.0, 1.0], len(origin))
        values = land.values([origin, origin + steps, origin - steps], n)
        self.best, self.lowest, self.level = origin, values[0], values[0]
        seen = values[np.isfinite(values)]
        self.unit = (float(np.ptp(seen)) if len(seen) else 0.0) or 1.0

    def __call__(self, z: Floats) -> float:
        inside = self._point(z)
        u = self.land.pull_back(inside, self.best)
        value = self.land.value(u, self.n)
        self.calls_owed -= 1
        if value < self.lowest:
            self.best, self.lowest = u, value
            self.land.offer(u)
        if not np.isfinite(value + self.level):
            return NOT_ALLOWED
        # Past a bound the merit is flat, so this term leads a method without bounds back.
        outside = z - (inside - self.origin) / self.land.step
        return float((value - self.level) / self.unit + outside @ outside)

    def gradient(self, z: Floats) -> Floats:
        land, inside = self.land, self._point(z)
        u = land.pull_back(inside, self.best)
        stencil = finite_difference(land.space, u, self._reach(), central=not land.exact)
        slope = land.differences(stencil, u, self.n)
        outside = z - (inside - self.origin) / land.step
        return np.where(np.abs(outside) > 1e-9, 2 * outside, slope * land.step / self.unit)

    def hessian(self, z: Floats) -> Floats:
        """Its diagonal, from the gradient's own points, kept positive as dogleg needs."""
        land, u, reach = self.land, self._point(z), self._reach()
        values = land.values(np.vstack([finite_difference(land.space, u, reach).points, u]), self.n)
        values = np.where(np.isfinite(values), values, values[-1] if np.isfinite(values[-1]) else 0)
        bend = np.abs((values[:-1] - values[-1]).reshape(2, -1).sum(0)) / self.unit
        return np.diag(np.maximum(bend * (land.step / reach) ** 2, 1e-6))

    def _reach(self) -> Floats:
        return self.land.step * (HALF_WIDTH_EXACT if self.land.exact else HALF_WIDTH)

    def _point(self, z: Floats) -> Floats:
        overdue = self.calls_owed <= 0 and self.land.progress > self.until and not self.land.exact
        if overdue or not np.isfinite(z).all():
            raise _RoundOver
        return self.land.space.clip(self.origin + z * self.land.step)
