"""Distributions, whose parameters may follow x.

Each is sampled by inversion or by scaling, so that runs at nearby points stay in step.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
import scipy

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, positive, unknown

Point = dict[str, Any]
Parameter = float | str | Callable[[Point], float]
"""A number, the name of a variable or uncontrollable parameter, or a function of x."""
Size = int | tuple[int, ...] | None
Values = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Distribution(ABC):
    """The law of an input. Each parameter is a number, an input's name, or a function of x."""

    _signed: ClassVar[tuple[str, ...]] = ()
    """The parameters that need not be above zero."""

    def _values(self, x: Point) -> Values:
        """The parameters that were given, at x."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return tuple(self._value(name, p, x) for name, p in given.items() if p is not None)

    def _value(self, name: str, parameter: Parameter, x: Point) -> float:
        if isinstance(parameter, str):
            if parameter not in x:
                raise unknown("variable", parameter, x)
            parameter = x[parameter]
        elif callable(parameter):
            try:
                parameter = parameter(x)
            except Exception as error:
                raise InputError(f"{name} raised {error!r}") from error
        return (finite if name in self._signed else positive)(name, parameter)

    def _certain(self, values: Values) -> bool:
        """Whether only one outcome is possible, so that paths say nothing of other parameters."""
        return False

    def _quantiles(self, shares: Floats) -> Floats:
        """Of a distribution whose parameters are numbers."""
        quantiles: Floats = self._in_scipy(*self._values({})).ppf(shares)
        return quantiles

    @abstractmethod
    def _in_scipy(self, *values: float) -> Any: ...

    @abstractmethod
    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any: ...

    @abstractmethod
    def _log_density(self, y: Floats, values: Values) -> Any:
        """Less any terms that have no parameter in them."""


@dataclass(frozen=True, kw_only=True)
class Exponential(Distribution):
    """Exponential, by its `rate` or by its `mean`."""

    rate: Parameter | None = None
    mean: Parameter | None = None

    def __post_init__(self) -> None:
        if (self.rate is None) == (self.mean is None):
            raise InputError("an Exponential needs one of rate and mean")

    def _values(self, x: Point) -> Values:
        (given,) = super()._values(x)
        return (given if self.rate is None else 1 / given,)

    def _in_scipy(self, *values: float) -> Any:
        return scipy.stats.expon(scale=values[0])

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        return rng.exponential(values[0], size)

    def _log_density(self, y: Floats, values: Values) -> Any:
        return -math.log(values[0]) - y / values[0]


@dataclass(frozen=True, kw_only=True)
class Normal(Distribution):
    """Normal, with standard deviation `std`."""

    mean: Parameter = 0.0
    std: Parameter = 1.0
    _signed = ("mean",)

    def _in_scipy(self, *values: float) -> Any:
        return scipy.stats.norm(*values)

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        return rng.normal(values[0], values[1], size)

    def _log_density(self, y: Floats, values: Values) -> Any:
        return _normal(y, *values)


@dataclass(frozen=True, kw_only=True)
class Lognormal(Distribution):
    """Its logarithm is normal, with mean `mu` and standard deviation `sigma`."""

    mu: Parameter = 0.0
    sigma: Parameter = 1.0
    _signed = ("mu",)

    def _in_scipy(self, *values: float) -> Any:
        return scipy.stats.lognorm(values[1], scale=math.exp(values[0]))

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        return rng.lognormal(values[0], values[1], size)

    def _log_density(self, y: Floats, values: Values) -> Any:
        return _normal(np.log(y), *values)


def _normal(y: Floats, mean: float, std: float) -> Floats:
    return -math.log(std) - ((y - mean) / std) ** 2 / 2


@dataclass(frozen=True, kw_only=True)
class Gamma(Distribution):
    """Gamma, with mean shape·scale."""

    shape: Parameter
    scale: Parameter = 1.0

    def _in_scipy(self, *values: float) -> Any:
        return scipy.stats.gamma(values[0], scale=values[1])

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        return values[1] * scipy.special.gammaincinv(values[0], rng.random(size))

    def _log_density(self, y: Floats, values: Values) -> Any:
        shape, scale = values
        return shape * _log(y / scale) - y / scale - scipy.special.gammaln(shape)


@dataclass(frozen=True, kw_only=True)
class Weibull(Distribution):
    """Weibull: P(Y > y) = exp(−(y/scale)^shape)."""

    shape: Parameter
    scale: Parameter = 1.0

    def _in_scipy(self, *values: float) -> Any:
        return scipy.stats.weibull_min(values[0], scale=values[1])

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        return values[1] * rng.weibull(values[0], size)

    def _log_density(self, y: Floats, values: Values) -> Any:
        shape, scale = values
        return math.log(shape) + shape * _log(y / scale) - (y / scale) ** shape


def _log(y: Floats) -> Floats:
    """A small shape gives draws that round to zero."""
    logs: Floats = np.log(np.maximum(y, np.finfo(np.float64).tiny))
    return logs


@dataclass(frozen=True, kw_only=True)
class Poisson(Distribution):
    """A Poisson count."""

    mean: Parameter
    _signed = ("mean",)

    def _values(self, x: Point) -> Values:
        return (positive("mean", super()._values(x)[0], or_zero=True),)

    def _certain(self, values: Values) -> bool:
        return values[0] == 0

    def _in_scipy(self, *values: float) -> Any:
        return scipy.stats.poisson(*values)

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        u = rng.random(size)
        count = np.ceil(np.nan_to_num(scipy.special.pdtrik(u, values[0]))).clip(0)
        count = count - (
            (count > 0) & (scipy.special.pdtr(np.maximum(count - 1, 0), values[0]) >= u)
        )
        return int(count) if size is None else count.astype(np.int64)

    def _log_density(self, y: Floats, values: Values) -> Any:
        return scipy.special.xlogy(y, values[0]) - values[0]


@dataclass(frozen=True, kw_only=True)
class Bernoulli(Distribution):
    """1 with probability `p`, else 0."""

    p: Parameter
    _signed = ("p",)

    def _values(self, x: Point) -> Values:
        (p,) = super()._values(x)
        if not 0 <= p <= 1:
            raise InputError(f"p must lie from 0 to 1, not {p!r}")
        return (p,)

    def _certain(self, values: Values) -> bool:
        return values[0] in (0, 1)

    def _in_scipy(self, *values: float) -> Any:
        return scipy.stats.bernoulli(*values)

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        return (rng.random(size) < values[0]) * 1

    def _log_density(self, y: Floats, values: Values) -> Any:
        return scipy.special.xlogy(y, values[0]) + scipy.special.xlog1py(1 - y, -values[0])


@dataclass(frozen=True)
class Triangular(Distribution):
    """An expert's least, likeliest and most."""

    least: Parameter
    likeliest: Parameter
    most: Parameter
    _signed = ("least", "likeliest", "most")

    def _values(self, x: Point) -> Values:
        least, likeliest, most = values = super()._values(x)
        if not least <= likeliest <= most or least == most:
            raise InputError(f"least, likeliest and most must rise in that order, not {values}")
        return values

    def _in_scipy(self, *values: float) -> Any:
        least, likeliest, most = values
        return scipy.stats.triang((likeliest - least) / (most - least), least, most - least)

    def _sample(self, rng: np.random.Generator, size: Size, values: Values) -> Any:
        return rng.triangular(values[0], values[1], values[2], size)

    def _log_density(self, y: Floats, values: Values) -> Any:
        raise InputError("a Triangular's range moves with its parameters, so they must be numbers")
