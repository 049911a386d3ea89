"""The equations mean response = target, linearized at a point on common random numbers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import SimulationError
from .._gradients.declared import declared_method, declared_slopes
from .._gradients.differences import Differences, neighbourhood
from .._sampling.calculus import moved
from .._sampling.nominal import NominalPoint, Unsupported, stderrs

CLEAR, USABLE, VISIBLE = 20.0, 10.0, 3.0
"""Slopes, in their standard errors: one that more work would not improve, one good enough for an
interval, and one whose sign is known."""
FIRST_STEP, LEAST_STEP, GROWTH = 0.01, 1e-6, 4.0
"""A difference's step, of the input's size, and its growth until the slope shows."""
PROBE_SHARE, LEAST_PROBE = 8, 400
"""Differences first try an eighth of the replications, but no fewer than this."""
WORST_CONDITION = 1e7


@dataclass(frozen=True)
class Visit:
    """Replications at one setting of the inputs."""

    x: Floats
    misses: Floats
    """Shape (n, targets): each response less its target."""
    slopes: Floats | None = None
    """Shape (n, targets, inputs), where the same run gave them."""

    @cached_property
    def miss(self) -> Floats:
        mean: Floats = self.misses[0] + (self.misses - self.misses[0]).mean(0)
        return mean

    @cached_property
    def noise(self) -> Floats:
        return stderrs(self.misses)


@dataclass(frozen=True)
class Newton:
    """The step to the root of the linearized equations (Arsham's equation 19)."""

    jacobian: Floats
    steps: Floats
    """Shape (n, inputs). Their mean is the step, and their spread gives its error."""

    @cached_property
    def step(self) -> Floats:
        mean: Floats = self.steps.mean(0)
        return mean

    @cached_property
    def error(self) -> Floats:
        return stderrs(self.steps)


class Equations:
    """As many targets as inputs."""

    def __init__(
        self,
        nominal: NominalPoint,
        targets: Mapping[str, float],
        at: Sequence[int],
        n: int,
        method: str,
    ) -> None:
        self.nominal, self.at, self.n = nominal, list(at), n
        self.names, self.targets = list(targets), np.array(list(targets.values()))
        self.inputs = [nominal.layout.names[position] for position in at]
        self.space = nominal.box.space(at)
        self.start = nominal.codes[self.at]
        self.probe = min(n, max(LEAST_PROBE, n // PROBE_SHARE))
        self.failure = ""
        self._automatic = method == "auto"
        self.method = (
            (declared_method(nominal) or "finite_difference") if self._automatic else method
        )

    def codes(self, x: Floats) -> Floats:
        return moved(self.nominal.codes, self.at, x)

    def scale(self, x: Floats) -> Floats:
        return self.nominal.box.scale(self.codes(x))[self.at]

    def toward(self, x: Floats, anchor: Floats) -> Floats:
        """x inside the bounds, moved toward `anchor` until the deterministic constraints hold."""
        x = self.space.clip(x)
        while not self.nominal.allows(self.codes(x)):
            nearer = (x + anchor) / 2
            x = anchor if np.array_equal(nearer, x) else nearer
        return x

    @contextmanager
    def where_defined(self) -> Iterator[None]:
        """Pass over a trial that fails, such as a queue without a steady state, and keep why."""
        try:
            yield
        except SimulationError as error:
            cause = str(error).partition("\n")[0]
            self.failure = self.failure or f"Points that failed were passed over: {cause}"

    def look(self, x: Floats, n: int | None = None) -> Visit:
        """The responses alone."""
        values = self.nominal.values(self.codes(x)[None], self.names, n or self.n)[0]
        return Visit(x, values - self.targets)

    def visit(self, x: Floats) -> Visit:
        """The responses, with any slopes that come free."""
        if self.method != "finite_difference":
            try:
                found = declared_slopes(
                    self.nominal, self.codes(x), self.names, self.at, self.n, method=self.method
                )
                return Visit(x, found.values - self.targets, found.gradient)
            except Unsupported:
                if not self._automatic:
                    raise
                self.method = "finite_difference"
        return self.look(x)

    def linearize(self, visit: Visit, last_move: Floats | None) -> Newton | None:
        """The Newton step; None where the slopes do not determine one."""
        slopes = visit.slopes
        if slopes is not None and self._automatic and _clarity(slopes).min() < USABLE:
            slopes = None
        if slopes is None:
            scale = self.scale(visit.x)
            steps = FIRST_STEP * scale
            if last_move is not None:
                steps = np.clip(np.abs(last_move), LEAST_STEP * scale, steps)
            found = [self._column(visit.x, axis, step) for axis, step in enumerate(steps)]
            slopes = np.concatenate([_lengthened(column, self.n) for column in found], axis=-1)
        jacobian = slopes.mean(0)
        if _singular(jacobian):
            return None
        inverse = np.linalg.inv(jacobian)
        # To first order, the determinant's relative error is that of the trace of J⁻¹·Ĵ.
        if stderrs(np.einsum("ij,nji->n", inverse, slopes)) > 1 / VISIBLE:
            return None
        step = -inverse @ visit.miss
        return Newton(jacobian, step - (visit.misses + slopes @ step) @ inverse.T)

    def _column(self, x: Floats, axis: int, step: float) -> Floats:
        """Slopes in one input, from the smallest step at which they stand out from their noise."""
        codes, at = self.codes(x), [self.at[axis]]
        differences = Differences(self.nominal, codes, self.names)
        longest = min(self.space.span[axis], max(step, self.scale(x)[axis] / GROWTH))
        if np.isfinite(self.space.span[axis]):
            longest = self.space.span[axis] / GROWTH
        while True:
            around = neighbourhood(self.nominal, codes, at, np.array([step]))
            slopes = differences.finite_difference(at, around, self.probe)
            clarity = _clarity(slopes)[0]
            if clarity * np.sqrt(self.n / self.probe) >= USABLE or step >= longest:
                if clarity < CLEAR and self.probe < self.n and slopes.any():
                    slopes = differences.finite_difference(at, around, self.n)
                return slopes
            step = min(step * GROWTH, longest)


def _clarity(slopes: Floats) -> Floats:
    """For each input, its clearest slope in standard errors."""
    size, noise = np.abs(slopes.mean(0)), stderrs(slopes)
    ratios = np.divide(size, noise, out=np.where(size > 0, np.inf, 0.0), where=noise > 0)
    clearest: Floats = ratios.max(0)
    return clearest


def _lengthened(slopes: Floats, n: int) -> Floats:
    """`n` rows with the mean and the standard error of the fewer rows given."""
    mean = slopes.mean(0)
    rows = np.tile(mean, (n, 1, 1))
    rows[: len(slopes)] += (slopes - mean) * n / len(slopes)
    return rows


def _singular(jacobian: Floats) -> bool:
    """Whether it has no inverse, judged after the units of inputs and responses are taken out."""
    for axis in (0, 1, 0):
        sizes = np.abs(jacobian).max(axis, keepdims=True)
        if not sizes.all():
            return True
        jacobian = jacobian / sizes
    return bool(np.linalg.cond(jacobian) > WORST_CONDITION)
