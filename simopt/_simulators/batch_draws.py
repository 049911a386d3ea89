"""Random arrays whose row i belongs to replication i, whatever the batch."""

import copy
import functools
import inspect
import math
from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import Any, TypeVar, cast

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
LARGEST_EXACT_MEAN, LARGEST_EXACT_TRIALS = 1e10, 1e15
"""Beyond these SciPy's quantiles fail or never end, and an expansion is as good."""
LARGEST_COUNT = 9.2e18
UNIFORM_STEPS = 2**53
Method = TypeVar("Method", bound=Callable[..., Any])


def _sized(method: Method) -> Method:
    """As in NumPy, parameters may not make a draw larger than its `size`."""
    position = list(inspect.signature(method).parameters).index("size")

    @functools.wraps(method)
    def checked(*arguments: Any, **options: Any) -> Any:
        size = arguments[position] if position < len(arguments) else options.get("size")
        values = method(*arguments, **options)
        if values.shape != tuple(np.atleast_1d(cast(Any, size)).tolist()):
            raise ValueError(
                f"the parameters of {method.__name__} give the shape {values.shape}, "
                f"which does not fit size={size}"
            )
        return values

    return cast(Method, checked)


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
        self._calls += 1
        return self._uniforms(shape)

    def _uniforms(self, shape: tuple[int, ...], tile: int = 0) -> Floats:
        """Those of the latest call. Tiles from the middle on hold a second set."""
        columns = math.prod(shape[1:])
        values = np.empty((self._n, columns))
        # Columns come in tiles of width 1, 1, 2, 4, ..., each with its own stream. A row's first
        # numbers are then the same however wide the rest of the batch makes the array.
        start = 0
        while start < columns:
            width = max(start, 1)
            block, skipped = divmod(self._first * width, BLOCK)
            address = (block, (self._calls - 1) * TILES + tile, self._source, self._salt)
            self._state["state"]["counter"] = address
            self._bits.state = self._state
            drawn = self._rng.random(skipped + self._n * width)[skipped:]
            values[:, start : start + width] = drawn.reshape(-1, width)[:, : columns - start]
            start, tile = start + width, tile + 1
        return values.reshape(shape)

    def _open(self, size: Size) -> Floats:
        return np.maximum(self.random(size), SMALLEST_UNIFORM)

    @_sized
    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, size: Size = None) -> Floats:
        return _floats(low) + (_floats(high) - _floats(low)) * self.random(size)

    def standard_normal(self, size: Size = None) -> Floats:
        from scipy.special import ndtri

        return _floats(ndtri(self._open(size)))

    @_sized
    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        return _floats(_signless("scale", scale) * self.standard_normal(size) + _floats(loc))

    def lognormal(self, mean: ArrayLike = 0.0, sigma: ArrayLike = 1.0, size: Size = None) -> Floats:
        return np.exp(self.normal(mean, sigma, size))

    def standard_exponential(self, size: Size = None) -> Floats:
        return -np.log(1 - self.random(size))

    @_sized
    def exponential(self, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        return _signless("scale", scale) * self.standard_exponential(size)

    @_sized
    def weibull(self, a: ArrayLike, size: Size = None) -> Floats:
        shapes = _signless("a", a)
        powers = 1 / np.where(shapes > 0, shapes, 1)
        return np.where(shapes > 0, self.standard_exponential(size) ** powers, 0.0)

    @_sized
    def gamma(self, shape: ArrayLike, scale: ArrayLike = 1.0, size: Size = None) -> Floats:
        from scipy.special import gammaincinv

        shapes = _signless("shape", shape)
        unit = np.where(shapes > 0, gammaincinv(shapes, self.random(size)), 0.0)
        return _signless("scale", scale) * unit

    @_sized
    def beta(self, a: ArrayLike, b: ArrayLike, size: Size = None) -> Floats:
        from scipy.special import betaincinv

        return _floats(betaincinv(_signless("a", a), _signless("b", b), self.random(size)))

    @_sized
    def triangular(
        self, left: ArrayLike, mode: ArrayLike, right: ArrayLike, size: Size = None
    ) -> Floats:
        rise = _signless("mode - left", np.subtract(mode, left))
        fall = _signless("right - mode", np.subtract(right, mode))
        u, width = self.random(size), rise + fall
        rising = _floats(left) + np.sqrt(u * width * rise)
        return np.where(u * width < rise, rising, _floats(right) - np.sqrt((1 - u) * width * fall))

    @_sized
    def poisson(self, lam: ArrayLike = 1.0, size: Size = None) -> Ints:
        from scipy.special import pdtr

        means, u = _signless("lam", lam), self._open(size)
        if means.ndim == 0 and means <= POISSON_TABLE_MEAN:
            counts = np.arange(means + POISSON_TABLE_DEVIATIONS * (np.sqrt(means) + 3))
            return _ints(np.searchsorted(pdtr(counts, means), u))
        from scipy.stats import poisson

        exact = poisson.ppf(u, np.minimum(means, LARGEST_EXACT_MEAN))
        return _count(np.where(means > LARGEST_EXACT_MEAN, np.nan, exact), u, means, 0.0)

    @_sized
    def binomial(self, n: ArrayLike, p: ArrayLike, size: Size = None) -> Ints:
        from scipy.stats import binom

        trials, chance, u = np.floor(_signless("n", n)), _chance(p), self._open(size)
        many = trials > LARGEST_EXACT_TRIALS
        # Of so many trials, fewer with the same mean have the same law where events are rare.
        fewer = np.minimum(trials, LARGEST_EXACT_TRIALS)
        rare = many & (trials * chance <= LARGEST_EXACT_MEAN)
        exact = binom.ppf(u, fewer, np.where(rare, chance * trials / np.maximum(fewer, 1), chance))
        return _count(np.where(many & ~rare, np.nan, exact), u, trials * chance, chance)

    @_sized
    def geometric(self, p: ArrayLike, size: Size = None) -> Ints:
        if not _chance(p).all():
            raise ValueError("p must be above 0")
        with np.errstate(divide="ignore"):
            waits = self.standard_exponential(size) / -np.log1p(-_chance(p))
        return _ints(np.minimum(waits, LARGEST_COUNT)) + 1

    @_sized
    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Ints:
        least, beyond = (_ints(0), _ints(low)) if high is None else (_ints(low), _ints(high))
        if (beyond < least).any() or (not endpoint and (beyond == least).any()):
            raise ValueError("low must be below high")
        u = self.random(size)
        if (_floats(beyond) - _floats(least) < UNIFORM_STEPS / 2).all():
            return (least + _ints(u * (beyond + endpoint - least))).astype(dtype)
        # One uniform has too few digits, so a second joins it, in Python's unbounded integers.
        count = beyond.astype(object) + endpoint - least.astype(object)
        coarse, fine = (
            _ints(part * UNIFORM_STEPS).astype(object)
            for part in (u, self._uniforms(u.shape, TILES // 2))
        )
        wide = (coarse * UNIFORM_STEPS + fine) * count // UNIFORM_STEPS**2
        offsets = np.where(
            count > UNIFORM_STEPS, wide, _ints(u * np.minimum(_floats(count), 2.0**62))
        )
        return np.asarray(least.astype(object) + offsets).astype(dtype)

    def choice(
        self, a: ArrayLike, size: Size = None, replace: bool = True, p: ArrayLike | None = None
    ) -> Any:
        if not replace:
            raise InputError(
                "replications are independent, so a batch cannot choose without replacement; "
                "to shuffle each row, use rng.random((n, k)).argsort(axis=1)"
            )
        if isinstance(a, int | np.integer) and p is None:
            return self.integers(a, size=size)
        options = np.arange(a) if isinstance(a, int | np.integer) else np.asarray(a)
        if p is None:
            return options[self.integers(len(options), size=size)]
        sums = np.cumsum(_chance(p))
        if len(sums) != len(options) or not math.isclose(sums[-1], 1, rel_tol=1e-8):
            raise ValueError("p needs one probability for each option, and must sum to 1")
        return options[np.searchsorted(sums / sums[-1], self.random(size), side="right")]


def _count(exact: Floats, u: Floats, mean: Floats, chance: ArrayLike) -> Ints:
    """Binomial quantiles, or at a chance of 0 Poisson's: Cornish-Fisher where `exact` has none."""
    from scipy.special import ndtri

    if (mean > LARGEST_COUNT).any():
        raise ValueError("the mean is too large for a 64-bit count")
    if not np.isnan(exact).any():
        return _ints(exact)
    z, p = ndtri(u), _floats(chance)
    near = np.floor(mean + z * np.sqrt(mean * (1 - p)) + (1 - 2 * p) * (z * z - 1) / 6 + 0.5)
    return _ints(np.where(np.isnan(exact), near, exact))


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
