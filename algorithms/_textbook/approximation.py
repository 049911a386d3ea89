"""Stochastic approximation: x ← Π(x − aₖ·gₖ), on new replications at every iteration."""

from collections.abc import Callable
from itertools import count

import numpy as np

import simopt
from simopt.search import Floats, Stencil, finite_difference, simultaneous_perturbation

STABILITY = 0.1
"""Spall's A, as a share of the iterations."""
NOISE_PILOT, GRADIENT_PILOT = 10, 4
LEAST_PERTURBATION, FIRST_MOVE = 1e-3, 0.05
"""As shares of the narrowest range: c without noise, and the first move that a is chosen for."""


def robbins_monro(run: simopt.Run, n: int, a: float, decay: float) -> None:
    def gradient(x: Floats, k: int) -> Floats:
        found = run.gradient(x, n)
        slope: Floats = found.terms[0].mean(0)  # for a ratio, a multiple without its bias
        return slope

    _iterate(run, gradient, lambda k: a / k**decay)


def kiefer_wolfowitz(
    run: simopt.Run, n: int, a: float, decay: float, c: float, narrowing: float, central: bool
) -> None:
    def gradient(x: Floats, k: int) -> Floats:
        return _slope(run, finite_difference(run.space, x, c / k**narrowing, central=central), n)

    _iterate(run, gradient, lambda k: a / k**decay)


def spsa(
    run: simopt.Run,
    n: int,
    a: float | None,
    alpha: float,
    c: float | None,
    gamma: float,
    measurements: int,
) -> None:
    """Without them, c and a follow Spall's guidelines, from a pilot at the start."""
    narrowest = float(run.space.span.min())
    stability = STABILITY * (run.budget // (measurements * n))
    if c is None:  # the standard deviation of one measurement
        noise = run.sample(run.start, NOISE_PILOT).stderrs[0] * np.sqrt(NOISE_PILOT / n)
        c = max(float(noise), LEAST_PERTURBATION * narrowest)

    def gradient(x: Floats, k: int) -> Floats:
        stencil = simultaneous_perturbation(run.space, x, c / k**gamma, run.rng)
        if measurements == 2:
            return _slope(run, stencil, n)
        value = run.sample(stencil.points[0], n).objective
        return stencil.gradient([value, -value]) if np.isfinite(value) else 0 * x

    if a is None:
        pilot = []
        for _ in range(GRADIENT_PILOT):
            run.refresh()
            pilot.append(gradient(run.start, 1))
        size = float(np.abs(pilot).mean()) or 1.0
        a = FIRST_MOVE * narrowest * (1 + stability) ** alpha / size
    _iterate(run, gradient, lambda k: a / (k + stability) ** alpha)


def _slope(run: simopt.Run, stencil: Stencil, n: int) -> Floats:
    values = np.array([sample.objective for sample in run.sample_many(stencil.points, n)])
    return stencil.gradient(values if np.isfinite(values).all() else np.zeros(len(values)))


def _iterate(
    run: simopt.Run, gradient: Callable[[Floats, int], Floats], gain: Callable[[int], float]
) -> None:
    x = run.start
    for k in count(1):
        run.refresh()
        x = run.pull_back(x - gain(k) * gradient(x, k), x)
        run.recommend(x)
