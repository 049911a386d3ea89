"""Random arrays whose row i belongs to replication i, whatever the batch."""

import copy
import math
from collections.abc import Sequence
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats, Ints
from .._basics.errors import InputError, unknown
from ..stats._streams import Key

Size = int | Sequence[int] | None
BLOCK = 4  # Philox gives four numbers for each value of its counter
TILES = 64
SMALLEST_UNIFORM = 2.0**-54
POISSON_TABLE_MEAN, POISSON_TABLE_DEVIATIONS = 10_000, 12


class BatchGenerator:
    """The common methods of `numpy.random.Generator`, all by inversion.

    `size` is `n` or starts with `n`. A number's address is its replication, the position of its
    call among this generator's calls, and its position in its row.
    """

    def __init__(self, key: Key, first: int, n: int, salt: int = 0) -> None:
        self._first, self._n, self._salt = first, n, salt
        self._source = self._calls = self._children = 0
        self._bits = np.random.Philox(0)
        self._rng = np.random.Generator(self._bits)
        self._state: Any = self._bits.state
        self._state["state"]["key"] = np.array(key, dtype=np.uint64)

    def __getattr__(self, name: str) -> Any:
        methods = [method for method in vars(type(self)) if not method.startswith("_")]
        raise AttributeError(str(unknown("method of a batch's rng", name, methods)))

    def spawn(self, n_children: int) -> "list[BatchGenerator]":
        """Independent generators, one for each source of randomness."""
        children = [copy.copy(self) for _ in range(n_children)]
        for child in children:
            path = blake2b(f"{self._source}/{self._children}".encode(), digest_size=8)
            child._source = int.from_bytes(path.digest(), "little")
            child._calls = child._children = 0
            self._children += 1
        return children

    def random(self, size: Size = None) -> Floats:
        """Uniform on [0, 1)."""
        shape = () if size is None else tuple(np.atleast_1d(size).tolist())
        if shape[:1] != (self._n,):
            raise InputError(
                "a draw in a batch function has one row a replication: give size=n or "
                f"size=(n, ...), not size={size!r}"
            )
        columns = math.prod(shape[1:])
        values = np.empty((self._n, columns))
        # Columns come in tiles of width 1, 1, 2, 4, ..., each with its own stream. A row's first
        # numbers are then the same however wide the rest of the batch makes the array.
        start = tile = 0
        while start < columns:
            width = max(start, 1)
            block, skipped = divmod(self._first * width, BLOCK)
            address = (block, self._calls * TILES + tile, self._source, self._salt)
            self._state["state"]["counter"] = address
            self._bits.state = self._state
            drawn = self._rng.random(skipped + self._n * width)[skipped:]
            values[:, start : start + width] = drawn.reshape(-1, width)[:, : columns - start]
            start, tile = start + width, tile + 1
        self._calls += 1
        return values.reshape(shape)

    def _open(self, size: Size) -> Floats:
        return np.maximum(self.random(size), SMALLEST_UNIFORM)

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, size: Size = None) -> Floats:
        return _floats(low) + (_floats(high) - _floats(low)) * self.random(size)

    def standard_normal(self, size: Size = None) -> Floats:
        from scipy.special import ndtri

        return _floats(ndtri(self._open(size)))

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        return _floats(_signless("scale", scale) * self.standard_normal(size) + _floats(loc))

    def lognormal(self, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, size: Size = None) -> Floats:
        return np.exp(self.normal(mean, sigma, size))

    def standard_exponential(self, size: Size = None) -> Floats:
        return -np.log(1 - self.random(size))

    def exponential(self, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        return _signless("scale", scale) * self.standard_exponential(size)

    def weibull(self, a: ArrayLike, size: Size = None) -> Floats:
        return self.standard_exponential(size) ** (1 / _signless("a", a))

    def gamma(self, shape: ArrayLike, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        from scipy.special import gammaincinv

        shapes = _signless("shape", shape)
        unit = np.where(shapes > 0, gammaincinv(shapes, self.random(size)), 0.0)
        return _signless("scale", scale) * unit

    def beta(self, a: ArrayLike, b: ArrayLike, size: Size = None) -> Floats:
        from scipy.special import betaincinv

        return _floats(betaincinv(_signless("a", a), _signless("b", b), self.random(size)))

    def triangular(
        self, left: ArrayLike, mode: ArrayLike, right: ArrayLike, size: Size = None
    ) -> Floats:
        rise = _signless("mode - left", np.subtract(mode, left))
        fall = _signless("right - mode", np.subtract(right, mode))
        u, width = self.random(size), rise + fall
        rising = _floats(left) + np.sqrt(u * width * rise)
        return np.where(u * width < rise, rising, _floats(right) - np.sqrt((1 - u) * width * fall))

    def poisson(self, lam: ArrayLike = 1.0, size: Size = None) -> Ints:
        from scipy.special import pdtr

        means, u = _signless("lam", lam), self._open(size)
        if means.ndim == 0 and means <= POISSON_TABLE_MEAN:
            counts = np.arange(means + POISSON_TABLE_DEVIATIONS * (np.sqrt(means) + 3))
            return _ints(np.searchsorted(pdtr(counts, means), u))
        from scipy.stats import poisson

        return _ints(poisson.ppf(u, means))

    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Ints:
        from scipy.stats import binom

        return _ints(binom.ppf(self._open(size), np.floor(_signless("n", n)), _chance(p)))

    def geometric(self, p: ArrayLike, size: Size = None) -> Ints:
        if not _chance(p).all():
            raise ValueError("p must be above 0")
        with np.errstate(divide="ignore"):
            return _ints(self.standard_exponential(size) / -np.log1p(-_chance(p))) + 1

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        *,
        endpoint: bool = False,
    ) -> Ints:
        least, beyond = (_ints(0), _ints(low)) if high is None else (_ints(low), _ints(high))
        count = beyond + endpoint - least
        if (count < 1).any():
            raise ValueError("low must be below high")
        return least + _ints(self.random(size) * count)

    def choice(self, a: ArrayLike, size: Size = None, *, p: ArrayLike | None = None) -> Any:
        """With replacement."""
        options = np.arange(a) if isinstance(a, int | np.integer) else np.asarray(a)
        if p is None:
            return options[self.integers(len(options), size=size)]
        sums = np.cumsum(_chance(p))
        if len(sums) != len(options) or not math.isclose(sums[-1], 1, rel_tol=1e-8):
            raise ValueError("p needs one probability for each option, and must sum to 1")
        return options[np.searchsorted(sums / sums[-1], self.random(size), side="right")]


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _ints(values: ArrayLike) -> Ints:
    return np.asarray(values).astype(np.int64)


def _signless(name: str, values: ArrayLike) -> Floats:
    array = _floats(values)
    if not (array >= 0).all():
        raise ValueError(f"{name} must be 0 or more")
    return array


def _chance(p: ArrayLike) -> Floats:
    _signless("1 - p", 1 - _floats(p))
    return _signless("p", p)
