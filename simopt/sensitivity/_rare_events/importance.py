"""Rare events by importance sampling: simulate where the event is common, and weigh back."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError, SimoptError, finite, share
from ..._declarations import PointLike
from ..._modelling import Problem
from .._sampling.calculus import moved
from .._sampling.nominal import NominalPoint, Unsupported, input_names, sample_size
from .._sampling.paths import Paths, trace
from .._scenarios.whatif import scenario_points
from .estimate import RareEvent, probability_of

ELITE, PILOT, MOST_STAGES = 0.1, 1000, 50
"""The cross-entropy method refits to this share of so many paths, at most this often."""
FEWEST_ELITE = 10
"""Where that share gains no ground, as at a bound, it refits to this many."""
FEW_HITS = 50
"""Below this effective number of paths that hit the event, the interval falls short."""
HEAVY_TAIL = 0.5
"""Weights with a tail shape above this have no finite variance."""
NUDGE, FIRST_MOVE = 1e-3, 0.1
"""Of an input's size: to see whether the likelihood feels it, and to begin a fit."""


def importance_sampling(
    problem: str | Problem,
    response: str | None = None,
    x: PointLike = None,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    proposal: Mapping[str, Any] | None = None,
    inputs: Iterable[str] | None = None,
    n: int = 10_000,
    seed: int = 0,
    confidence: float = 0.95,
) -> RareEvent:
    """Estimate the probability at x that a response is `at_least` or `at_most` a limit.

    The problem needs a likelihood, as those from `from_inputs` and `from_markov_chain` have.

    Args:
        proposal: The inputs' values to simulate at. Without it, the cross-entropy method finds
            them from pilot runs, for which the response must show how near a path came.
        inputs: The real inputs that the pilot may move; by default all that the likelihood feels.
        n: Replications after the pilot.
    """
    inputs = input_names(inputs)
    nominal, confidence = NominalPoint(problem, x, seed), share("confidence", confidence)
    if (at_least is None) == (at_most is None):
        raise InputError("the event needs one of at_least and at_most")
    if proposal is not None and inputs is not None:
        raise InputError("give a proposal, or the inputs for finding one, not both")
    sign, n = -1 if at_least is None else 1, sample_size(n)
    limit = finite("the limit", at_most if at_least is None else at_least)
    if response is None and nominal.problem.response is None:  # an event is of one replication
        response = next(iter(nominal.problem.needed), None)
    event = Event(nominal, nominal.response(response), sign, limit)
    if proposal is None:
        codes = _cross_entropy(event, inputs, first=n)
    else:
        codes, *others = scenario_points(nominal, [proposal])[1]
        if others:
            raise InputError("a proposal has one value for each input")
    paths = trace(nominal, codes, [event.name], n)
    hits = event.excess(paths) >= 0
    if not hits.any():
        raise SimoptError(f"none of {n:,} paths reached the event; move the proposal toward it")
    weights = np.exp(np.where(hits, paths.log_ratio(nominal.codes), -np.inf))
    if not weights.any():
        raise SimoptError("every path that reached the event has weight 0 at x; it may not occur")
    scaled = weights / weights.max()
    effective = float(scaled.sum() ** 2 / (scaled @ scaled))
    notes = [nominal.problem.assumptions, *_warnings(nominal, codes, weights, effective)]
    tilted = {k: v for k, v in nominal.layout.entries(codes).items() if v != nominal.x[k]}
    return RareEvent(
        probability=probability_of(weights, confidence),
        method="importance_sampling",
        work=nominal.spent,
        proposal=tilted,
        effective_size=effective,
        notes=tuple(filter(None, notes)),
        _weights=weights,
    )


def _warnings(
    nominal: NominalPoint, proposal: Floats, weights: Floats, effective: float
) -> list[str]:
    if effective < FEW_HITS:
        notes = [
            f"Warning: the estimate rests on about {math.ceil(effective)} paths, so it and its "
            "interval cannot be trusted. Try another proposal or a larger n."
        ]
    elif _tail_shape(weights) > HEAVY_TAIL:
        notes = [
            "Warning: the weights have a heavy tail, so the estimate is likely low and its "
            "interval short. One cause is a draw that is weighed but not used up, such as the "
            "time to an arrival that falls after the event."
        ]
    else:
        return []
    box = nominal.box
    pinned = (proposal != nominal.codes) & ((proposal == box.low) | (proposal == box.high))
    if pinned.any():
        names = ", ".join(np.array(nominal.layout.names)[pinned])
        notes.append(f"The proposal stands at a bound of {names}; a wider range may help.")
    return notes


def _tail_shape(weights: Floats) -> float:
    """Hill's estimate of k in P(W > w) ~ w^(−1/k), from the largest weights."""
    logs = np.sort(np.log(weights[weights > 0]))
    count = math.isqrt(len(logs))
    return float(logs[-count:].mean() - logs[-count - 1])


class Event:
    """A response beyond a limit."""

    def __init__(self, nominal: NominalPoint, name: str, sign: int, limit: float) -> None:
        source = nominal.source(name)
        if source is None:
            raise InputError(f"{name} is a known cost, not a random response")
        self.nominal, self.name, self._source = nominal, name, source
        self._sign, self._limit = sign, limit - nominal.known(name, nominal.codes)

    def excess(self, paths: Paths) -> Floats:
        """How far past the limit each path would be at x."""
        return self._sign * (paths.values(self._source, self.nominal.codes) - self._limit)


def _cross_entropy(event: Event, inputs: Iterable[str] | None, first: int) -> Floats:
    """Rubinstein's method: fit the inputs to the paths that came nearest, until enough get there.

    The pilots use replications from `first` on, apart from those of the estimate.
    """
    nominal, codes, level = event.nominal, event.nominal.codes, -math.inf
    at: list[int] = []
    for stage in range(MOST_STAGES):
        paths = trace(nominal, codes, [event.name], PILOT, first + stage * PILOT)
        at, excess = at or _felt(nominal, paths, inputs), event.excess(paths)
        if level == 0:  # one more fit, now that many paths reach the event itself
            return _fit(nominal, paths, at, excess >= 0) if (excess >= 0).any() else codes
        # With whole-number responses the quantile can stand still, so take the next value up.
        ahead = excess[excess > max(level, excess.min())]
        if not ahead.size and excess.min() < 0:
            break
        quantile = float(np.quantile(excess, 1 - ELITE, method="lower"))
        if quantile <= level:
            quantile = float(np.sort(excess)[-FEWEST_ELITE])
        level = min(0.0, max(quantile, ahead.min(initial=np.inf)))
        codes = _fit(nominal, paths, at, excess >= level)
    raise SimoptError(
        f"the pilot runs came no nearer to the event. Give a proposal, widen the inputs' bounds, "
        f"or let {event.name!r} measure how near a path came"
    )


def _felt(nominal: NominalPoint, paths: Paths, inputs: Iterable[str] | None) -> list[int]:
    box, scale = nominal.box, nominal.box.scale(nominal.codes)
    real = (box.low < box.high) & ~box.integer & ~box.categorical
    found = []
    for position in np.flatnonzero(real).tolist() if inputs is None else nominal.positions(inputs):
        nudged = nominal.codes.copy()
        inward = 1 if nudged[position] + NUDGE * scale[position] <= box.high[position] else -1
        nudged[position] += inward * NUDGE * scale[position]
        if real[position] and paths.log_ratio(nudged).any():
            found.append(position)
    if not found:
        raise Unsupported(
            "no real input changes the likelihood; make a distribution's parameter a variable or "
            "an uncontrollable parameter"
        )
    return found


def _fit(nominal: NominalPoint, paths: Paths, at: Sequence[int], elite: Any) -> Floats:
    """The inputs under which the elite paths, weighed back to x, are likeliest."""
    from scipy.optimize import minimize

    logs = paths.log_ratio(nominal.codes)[elite]
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    space, centre, scale = (
        nominal.box.space(at),
        paths.codes[at],
        nominal.box.scale(paths.codes)[at],
    )

    def point(moves: Floats) -> Floats:
        return moved(paths.codes, at, space.clip(centre + moves * scale))

    def misfit(moves: Floats) -> float:
        codes = point(moves)
        try:
            fit = (
                float(weights @ paths.log_density(codes)[elite]) if nominal.allows(codes) else None
            )
        except InputError:  # a step to parameters that no distribution has
            return math.inf
        return -fit if fit is not None and math.isfinite(fit) else math.inf

    inward = np.where(centre + FIRST_MOVE * scale <= space.high, FIRST_MOVE, -FIRST_MOVE)
    simplex = np.vstack([np.zeros(len(at)), np.diag(inward)])
    options = {"initial_simplex": simplex, "xatol": NUDGE, "fatol": NUDGE}
    return point(minimize(misfit, simplex[0], method="Nelder-Mead", options=options).x)
