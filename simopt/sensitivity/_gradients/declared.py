"""Gradients from one run, by what the problem declares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError
from ..._declarations import Gradients, Pathwise, Regenerative, Score
from ..._simulators import Outputs
from ...stats._ratio import ratio_values
from .._sampling.calculus import Derivatives
from .._sampling.nominal import NominalPoint, Unsupported
from .._sampling.paths import (
    CURVATURE,
    DIRECT,
    NEEDS_LIKELIHOOD,
    SCORE,
    TracedSimulator,
    has_likelihood,
    trace,
)

DECLARATIONS = {
    "pathwise": "gradients=simopt.Pathwise({response: output}), with the derivative of each path",
    "score": "gradients=simopt.Score(), with the score of each path, or be built with "
    "simopt.sensitivity.from_inputs or from_markov_chain",
}


@dataclass(frozen=True)
class Slopes:
    """One row a replication. Each array's mean is the estimate, and its spread gives the error."""

    values: Floats
    """Shape (n, responses)."""
    gradient: Floats
    """Shape (n, responses, inputs)."""
    hessian: Floats | None = None
    """Shape (n, responses, inputs, inputs)."""
    scores: Floats | None = None
    """Shape (n, inputs), from the score function."""
    direct: Floats | None = None
    """Z′ in the gradient's shape, from the score function up to a stopping time."""


def declared_method(nominal: NominalPoint) -> str | None:
    gradients = nominal.problem.gradients
    if gradients is None:
        return None
    return "pathwise" if isinstance(gradients, Pathwise) else "score"


def declared_slopes(
    nominal: NominalPoint,
    codes: Floats,
    names: Sequence[str],
    at: Sequence[int],
    n: int,
    *,
    method: str | None = None,
    centred: bool = True,
    hessian: bool = False,
) -> Slopes:
    """The gradients of the responses `names` in the inputs `at`, by `method` or whichever is
    declared."""
    sources = [nominal.source(name) for name in names]
    gradients, outputs, columns = _simulate(nominal, codes, names, at, n, method, hessian)
    values = nominal.gather(outputs, codes[None], names, n)[0]
    known = Derivatives(
        lambda point: np.array([nominal.known(name, point) for name in names]),
        nominal.box,
        codes,
        at,
    )
    gradient, direct = np.zeros((2, n, len(names), len(at)))
    for row, source in enumerate(sources):
        if source is None:
            continue
        if isinstance(gradients, Score):
            terms = gradients._terms(outputs, source, centred)[0]
            if source in gradients.direct:
                direct[:, row] = outputs[gradients.direct[source]].reshape(n, -1)[:, columns]
        else:
            terms = ratio_values(*gradients._terms(outputs, source))
        gradient[:, row] = terms[:, columns]
    gradient += known.gradient()
    if not isinstance(gradients, Score):
        return Slopes(values, gradient)
    scores = outputs[gradients.score].reshape(n, -1)
    second = None
    if hessian:
        if direct.any():
            raise Unsupported(
                "a Hessian needs a response that depends on x through its inputs only"
            )
        width = scores.shape[1]
        weights = outputs[gradients.curvature or CURVATURE].reshape(n, width, width)
        weights = (weights + scores[:, :, None] * scores[:, None, :])[:, columns][:, :, columns]
        factors = values - [nominal.known(name, codes) for name in names]
        if centred:
            factors = (factors - factors.mean(0)) * n / (n - 1)
        second = factors[:, :, None, None] * weights[:, None] + known.hessian()  # Z·(S′ + S²)
    return Slopes(values, gradient, second, scores[:, columns], direct)


def _simulate(
    nominal: NominalPoint,
    codes: Floats,
    names: Sequence[str],
    at: Sequence[int],
    n: int,
    method: str | None,
    hessian: bool,
) -> tuple[Gradients, Outputs, list[int]]:
    """A declaration, the outputs that it names, and where the inputs `at` stand in them."""
    problem, gradients = nominal.problem, nominal.problem.gradients
    method = method or declared_method(nominal) or "score"
    if gradients is None or method != declared_method(nominal):
        raise Unsupported(f"for this method, {problem.name} must declare {DECLARATIONS[method]}")
    sources = [source for source in map(nominal.source, names) if source is not None]
    for source in sources:
        if not gradients._covers(source):
            raise Unsupported(f"the gradients that {problem.name} declares must cover {source!r}")
    for position in at:
        if nominal.box.integer[position]:
            name = nominal.layout.names[position]
            raise Unsupported(f"{name} is an Integer, so only differences give its slope")
    outside = [nominal.layout.names[position] for position in at if position >= nominal.layout.size]
    if has_likelihood(nominal) and (outside or isinstance(problem.simulator, TracedSimulator)):
        paths = trace(nominal, codes, names, n)
        found = paths.slopes(sources, at, hessian)
        derived = Score(SCORE, {source: DIRECT.format(source) for source in sources}, CURVATURE)
        outputs = paths.outputs | {name: slopes[None] for name, slopes in found.items()}
        return derived, outputs, list(range(len(at)))
    if outside:
        raise Unsupported(
            f"{problem.name} declares gradients in its variables only. For {outside[0]} use "
            f"finite differences, or give it {NEEDS_LIKELIHOOD}"
        )
    vectors = list(gradients._outputs())
    if hessian:
        if not isinstance(gradients, Score) or gradients.curvature is None:
            raise Unsupported(
                f"for a Hessian, {problem.name} must declare simopt.Score(curvature=...), with the "
                "derivative of each path's score"
            )
        vectors.append(gradients.curvature)
    outputs = nominal.simulate(nominal.request(codes[None], n, names, vectors))
    for position, vector in enumerate(vectors):
        if isinstance(gradients, Regenerative) and vector in (gradients.total, gradients.length):
            continue
        width = nominal.layout.size ** (2 if hessian and position == len(vectors) - 1 else 1)
        if outputs[vector].size != n * width:
            raise InputError(f"{vector!r} needs {width} entries, not {outputs[vector].size // n}")
    return gradients, outputs, list(at)
