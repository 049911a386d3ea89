"""Designs whose later points depend on the responses at earlier ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite
from ._exchange import SWEEPS, exchange
from ._filling import Repulsion, unused
from ._fitting import Metamodel, fit
from ._kriging import Kriging
from ._optimal import Optimality
from ._runs import Design, to_unit
from ._terms import count_terms, expand

Inverse = Callable[[dict[str, float]], Mapping[str, Any]]
STARTS = 8


@dataclass(frozen=True)
class Outlook:
    """What the runs so far say of the points that could come next."""

    design: Design
    forward: Metamodel

    @property
    def y(self) -> Floats:
        """The responses so far that lie inside the limits, predicted where still to be run."""
        y, waiting = self.design.y.copy(), ~self.design._done
        if waiting.any():
            y[waiting] = self.forward.predict(self.design.x[waiting])
        return y[self.design._within(y)]

    def admitted(self, codes: Floats) -> Floats:
        if not self.design.limits or not len(codes):
            return codes
        return codes[self.design._within(self.forward.predict(codes))]

    def pool(self, count: int, rng: np.random.Generator) -> Floats:
        """Allowed, unused points whose predicted responses are inside the limits."""
        pool = self.admitted(self.design._region.pool(rng))
        if not len(pool):
            raise InputError("by the first phase's fit, no point has responses inside the limits")
        return unused(pool, self.design.x, count)

    def reference(self, pool: Floats) -> Floats:
        """Responses whose ranges are scaled to ±1: the first phase's, or what the limits leave."""
        return np.vstack([self.y, self.forward.predict(pool)]) if self.design.limits else self.y


class _BothSpaces(Repulsion):
    """Maximin in the lesser of the X distance and the predicted Y distance over `weight`."""

    def __init__(self, outlook: Outlook, reference: Floats, weight: float) -> None:
        region, self.outlook = outlook.design._region, outlook
        x_scale, y_scale = max(weight, 1.0), max(1 / weight, 1.0)

        def describe(codes: Floats) -> Floats:
            y = to_unit(outlook.forward.predict(codes), reference)
            return np.hstack([x_scale * region.features(codes), y_scale * y])

        x, y = region.features(outlook.design.x), to_unit(outlook.y, reference)
        super().__init__(describe, [x_scale * x, y_scale * y])

    def admitted(self, codes: Floats) -> Floats:
        return self.outlook.admitted(codes)


def maximin_in_both(
    design: Design, count: int, weight: float, model: str, rng: np.random.Generator
) -> Design:
    """The second phase of Barton's two-phase maximin design."""
    outlook = Outlook(design, fit(design, model=model))
    pool = outlook.pool(count, rng)
    criterion = _BothSpaces(outlook, outlook.reference(pool), weight)
    return design._adding(exchange(criterion, design._region, pool, count, rng))


def least_certain(design: Design, count: int, rng: np.random.Generator) -> Floats:
    """Points of largest kriging variance, summed over the responses as shares of their own.

    A variance does not depend on the values seen, so points still to be run can count as known.
    """
    region, forward = design._region, fit(design, model="kriging", box_cox="none")
    waiting = design.x[~design._done]
    codes = np.vstack([waiting, Outlook(design, forward).pool(count, rng)])
    features = region.features(codes)
    models = [part.surface for part in forward._parts if isinstance(part.surface, Kriging)]
    weights = np.array([1 / (part.deviation or 1.0) ** 2 for part in forward._parts])
    variances = np.array([model.variance(features) for model in models])
    learnt = np.empty((len(models), len(codes), 0))
    chosen: list[int] = []
    for step in range(len(waiting) + count):
        merit = weights @ variances
        merit[chosen] = -np.inf
        chosen.append(at := step if step < len(waiting) else int(merit.argmax()))
        shared = np.array([model.covariance(features, features[[at]])[:, 0] for model in models])
        shared -= np.einsum("mcs,ms->mc", learnt, learnt[:, at])
        floors = np.array([1e-9 * model.process_variance for model in models])
        shared /= np.sqrt(np.maximum(shared[:, at], floors))[:, None]
        variances, learnt = variances - shared * shared, np.dstack([learnt, shared])
    return codes[chosen[len(waiting) :]]


def d_optimal_in_y(
    design: Design, count: int, augment: bool, terms: str, model: str, rng: np.random.Generator
) -> Floats:
    """Responses that are D-optimal for an inverse polynomial, alone or with those seen so far.

    The candidates are those that the forward fit can reach inside the limits.
    """
    outlook = Outlook(design, fit(design, model=model))
    pool = outlook.pool(1, rng)
    images, reference = outlook.forward.predict(pool), outlook.reference(pool)

    def describe(y: Floats) -> Floats:
        return expand(to_unit(y, reference), terms)

    known = describe(outlook.y if augment else images[:0])
    if len(known) + count < (least := count_terms(len(design.responses), terms)):
        raise InputError(
            f"a {terms} inverse fit needs {least} points inside the limits, and this design would "
            f"have {len(known) + count}; ask for more points"
        )
    criterion, rows = Optimality("d", describe, known, known), describe(images)
    starts = [rng.choice(len(rows), count) for _ in range(STARTS)]
    losses = [criterion.improve(rows, chosen, SWEEPS) for chosen in starts]
    return images[np.sort(starts[int(np.argmin(losses))])]


def through_inverse_fit(design: Design, y: Floats, model: str, rng: np.random.Generator) -> Design:
    """The design with the points to which its own inverse fit takes `y` (methods 2 and 3)."""
    region = design._region
    wanted = np.tile(region.start, (len(y), 1))
    inverse = fit(replace(design, limits={}), inverse=True, model=model)
    wanted[:, region.numeric] = inverse.predict(y)
    return design._adding(region.nearest(wanted, region.pool(rng)))


def through_explicit_inverse(design: Design, y: Floats, inverse: Inverse) -> Design:
    """The design with runs of the inverse itself, which need no simulation (method 1)."""
    region = design._region
    names, x = region.named(region.numeric), np.tile(region.start, (len(y), 1))
    for row, values in zip(x, y, strict=True):
        asked = dict(zip(design.responses, values.tolist(), strict=True))
        try:
            answer = inverse(asked)
            found = [answer[name] for name in names]
        except Exception as error:
            raise InputError(
                f"the inverse must return a dict with {', '.join(names)}; at {asked}: {error!r}"
            ) from error
        row[region.numeric] = [finite(f"the inverse at {asked}", value) for value in found]
    grown = design._adding(x)
    grown.y[len(design) :], grown.stderr[len(design) :] = y, 0.0
    return grown
