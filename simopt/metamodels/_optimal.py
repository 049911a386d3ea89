"""D-, A-, G- and E-optimal designs for a polynomial, by exchange."""

from collections.abc import Callable

import numpy as np

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError
from ._exchange import SWEEPS, TIE, Criterion, exchange
from ._region import Domain
from ._terms import count_terms, expand

CANDIDATES = 700
MOST_PROBES = 250
MOST_COEFFICIENTS = 150
RIDGE = 1e-7
"""Added to the information matrix, which is singular while a design is short of a point."""
BISECTIONS = 30
COMPANIONS = {"g": "d", "e": "a"}
"""G and E are flat wherever their worst case is tied; a smooth relative finds them a start."""


class Optimality(Criterion):
    """One of the four criteria on the information matrix of the rows that `describe` gives."""

    def __init__(
        self, letter: str, describe: Callable[[Floats], Floats], existing: Floats, probes: Floats
    ) -> None:
        self.letter, self._describe = letter, describe
        self.known, self.probes = existing.T @ existing, probes

    def describe(self, codes: Floats) -> Floats:
        return self._describe(codes)

    def cost(self, count: int) -> float:
        terms = len(self.known)
        extra = {"g": 6 * len(self.probes), "e": 8 * BISECTIONS * terms}.get(self.letter, 0)
        return 4 * count * (terms * (terms / 8 + 8) + extra)

    def prepare(self, rows: Floats, chosen: Ints, start: int) -> None:
        if self.letter in COMPANIONS and start % 2 == 0:
            self._sweep(COMPANIONS[self.letter], rows, chosen, SWEEPS)

    def improve(self, rows: Floats, chosen: Ints, sweeps: int) -> float:
        return self._sweep(self.letter, rows, chosen, sweeps)

    def _sweep(self, letter: str, rows: Floats, chosen: Ints, sweeps: int) -> float:
        for _ in range(sweeps):
            before = chosen.copy()
            for slot, current in enumerate(before):
                others = rows[np.delete(chosen, slot)]
                losses = self._losses(letter, self.known + others.T @ others, rows)
                if losses.min() < losses[current] - TIE:
                    chosen[slot] = losses.argmin()
            if (before == chosen).all():
                break
        return float(losses[chosen[-1]])

    def _losses(self, letter: str, information: Floats, rows: Floats) -> Floats:
        """The log loss after adding each row, by the rank-one update in the eigenvector basis."""
        values, vectors = np.linalg.eigh(information)
        values = np.maximum(values, 0.0) + RIDGE
        turned = rows @ vectors
        squares = turned * turned
        growth = 1 + squares @ (1 / values)
        if letter == "d":
            return np.asarray(-np.log(values).sum() - np.log(growth))
        if letter == "a":
            loss = (1 / values).sum() - squares @ values**-2.0 / growth
        elif letter == "g":
            probes = self.probes @ vectors
            shared = (turned / np.sqrt(growth)[:, None]) @ (probes / values).T
            loss = ((probes * probes) @ (1 / values) - shared * shared).max(axis=1)
        else:
            loss = 1 / _least_eigenvalue(values, squares)
        return np.asarray(np.log(loss))


def _least_eigenvalue(values: Floats, squares: Floats) -> Floats:
    """Of diag(values) + z·zᵀ for each row z² of `squares`: the secular equation's first root."""
    low, width = np.full(len(squares), values[0]), values[1] - values[0]
    for _ in range(BISECTIONS):
        width /= 2
        if width <= 4 * np.spacing(values[1]):
            break
        low += width * (1 + (squares / (values - (low + width)[:, None])).sum(axis=1) < 0)
    return low


def optimal(
    letter: str,
    region: Domain,
    count: int,
    existing: Floats,
    terms: str,
    rng: np.random.Generator,
) -> Floats:
    """`count` points that, with `existing`, are optimal for those terms. They may repeat."""
    if count_terms(region.features(region.start[None]).shape[1], terms) > MOST_COEFFICIENTS:
        raise InputError(
            f"an optimal design takes at most {MOST_COEFFICIENTS} coefficients; "
            "ask for fewer terms, such as linear or pure_quadratic"
        )
    kept = region.estimable(terms)

    def describe(codes: Floats) -> Floats:
        return expand(region.features(codes), terms)[:, kept]

    pool, known = region.pool(rng, CANDIDATES), describe(existing)
    short = kept.sum() - (np.linalg.matrix_rank(known) if len(known) else 0)
    if count < short:
        raise InputError(
            f"a {terms} model has {kept.sum()} coefficients here, so the design needs at least "
            f"{len(existing) + short} points, not {len(existing) + count}"
        )
    probes = describe(region.pool(rng, MOST_PROBES))
    points = exchange(Optimality(letter, describe, known, probes), region, pool, count, rng)
    if np.linalg.matrix_rank(np.vstack([known, describe(points)])) < kept.sum():
        raise InputError(f"the allowed points cannot settle a {terms} model; ask for fewer terms")
    return points
