"""Simulated paths that can be weighed at other inputs than the ones that made them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError
from ..._declarations import Likelihood, Point, Score
from ..._simulators import Outputs, Request, Simulator
from .calculus import Box, Derivatives
from .nominal import NominalPoint, Unsupported

SCORE, CURVATURE = "score", "d_score"
DIRECT = "direct derivative of {}"
NEEDS_LIKELIHOOD = (
    "a likelihood: build it with simopt.sensitivity.from_inputs or from_markov_chain, or declare "
    "gradients=simopt.Score(likelihood=simopt.Likelihood(...))"
)


class Paths(ABC):
    """The replications of a request at one point."""

    def __init__(self, request: Request, outputs: Outputs) -> None:
        self.layout, self.codes, self.outputs = request.layout, request.points[0], outputs

    @abstractmethod
    def log_density(self, codes: Floats) -> Floats:
        """Each path's log-likelihood at other inputs."""

    @abstractmethod
    def values(self, name: str, codes: Floats) -> Floats:
        """A response on each path, at other inputs."""

    def require_smooth(self, positions: Sequence[int]) -> None:  # noqa: B027
        """Refuse inputs in which `values` may jump."""

    def log_ratio(self, codes: Floats) -> Floats:
        return self.log_density(codes) - self.log_density(self.codes)

    def slopes(
        self, names: Sequence[str], positions: Sequence[int], curvature: bool
    ) -> dict[str, Floats]:
        """S, each response's Z′ and, if wanted, S′, with the inputs along the last axes."""
        self.require_smooth(positions)
        box = Box(self.layout)
        likelihood = Derivatives(self.log_density, box, self.codes, positions)
        found = {SCORE: likelihood.gradient()}
        if curvature:
            found[CURVATURE] = likelihood.hessian()
        if names:
            direct = Derivatives(
                lambda codes: np.array([self.values(name, codes) for name in names]),
                box,
                self.codes,
                positions,
            )
            found |= zip(map(DIRECT.format, names), direct.gradient(), strict=True)
        return found


class TracedSimulator(Simulator):
    """A simulation that knows its own likelihood, and derives its gradient outputs from it."""

    @abstractmethod
    def trace(self, request: Request) -> Paths:
        """The replications of a request that has one point."""

    def gradient_outputs(self, request: Request, paths: Paths) -> dict[str, Floats]:
        """Gradient outputs with the inputs along the last axes."""
        found = paths.slopes(
            request.responses, real_positions(request), CURVATURE in request.vectors
        )
        for name in request.responses:
            if DIRECT.format(name) not in request.vectors and found[DIRECT.format(name)].any():
                raise InputError(f"{name!r} depends on x directly; build the problem again for it")
        return found

    def simulate(self, request: Request) -> Outputs:
        parts = []
        for point in request.points:
            single = request._replace(points=point[None])
            paths = self.trace(single)
            outputs = dict(paths.outputs)
            if request.vectors:
                found = self.gradient_outputs(single, paths)
                outputs |= {name: _spread(single, found[name]) for name in request.vectors}
            parts.append(outputs)
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def real_positions(request: Request) -> list[int]:
    """The real variables that can move."""
    layout = request.layout
    real = (layout.low < layout.high) & (layout.step == 0)
    if not real.any():
        raise Unsupported("a score function needs a real variable")
    return list(np.flatnonzero(real))


def _spread(request: Request, slopes: Floats) -> Floats:
    """A gradient output with an entry for every variable; 0 for those that are not real."""
    axes = slopes.ndim - 1
    if not axes:
        return slopes[None, :, None]
    full = np.zeros((request.n, *[request.layout.size] * axes))
    real = np.array(real_positions(request))
    full[np.ix_(np.arange(request.n), *[real] * axes)] = slopes
    return full.reshape(1, request.n, -1)


class DeclaredPaths(Paths):
    """Paths known by the statistics of a `Likelihood`."""

    def __init__(
        self, request: Request, outputs: Outputs, score: Score, likelihood: Likelihood
    ) -> None:
        super().__init__(request, outputs)
        self._score, self._likelihood = score, likelihood
        self._statistics = outputs[likelihood.statistics][0].reshape(request.n, -1)

    def log_density(self, codes: Floats) -> Floats:
        return self._apply(self._likelihood.log_density, codes)

    def values(self, name: str, codes: Floats) -> Floats:
        if name in self._likelihood.responses:
            return self._apply(self._likelihood.responses[name], codes)
        if name in self._score.direct:
            raise Unsupported(f"{name!r} depends on x directly, so Likelihood.responses needs it")
        values: Floats = self.outputs[name][0]
        return values

    def _apply(self, function: Callable[[Floats, Point], Floats], codes: Floats) -> Floats:
        x = self.layout.inputs(codes)
        try:
            values = np.asarray(function(self._statistics, x), dtype=np.float64)
        except Exception as error:
            raise InputError(f"the likelihood raised {error!r} at {x}") from error
        if values.shape != (len(self._statistics),) or not (values < np.inf).all():
            raise InputError(f"the likelihood must give one number a replication, at {x}")
        return values


def has_likelihood(nominal: NominalPoint) -> bool:
    score = nominal.problem.gradients
    return isinstance(score, Score) and (
        score.likelihood is not None or isinstance(nominal.problem.simulator, TracedSimulator)
    )


def trace(
    nominal: NominalPoint, codes: Floats, names: Sequence[str], n: int, first: int = 0
) -> Paths:
    """`n` paths at a point, or the reason why the problem cannot give them."""
    score, simulator = nominal.problem.gradients, nominal.problem.simulator
    if isinstance(score, Score) and isinstance(simulator, TracedSimulator):
        return simulator.trace(nominal.request(codes[None], n, names, first=first))
    if not isinstance(score, Score) or score.likelihood is None:
        raise Unsupported(f"for likelihood ratios, {nominal.problem.name} needs {NEEDS_LIKELIHOOD}")
    request = nominal.request(codes[None], n, names, [score.likelihood.statistics], first)
    return DeclaredPaths(request, nominal.simulate(request), score, score.likelihood)
