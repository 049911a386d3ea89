"""The first three moments of a sample, in a form that can be merged."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError


def as_sample(values: ArrayLike) -> Floats:
    """`values` as a flat, non-empty array of finite floats."""
    try:
        sample = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"a sample must hold numbers only: {error}") from None
    if sample.ndim != 1 or sample.size == 0:
        raise InputError(f"a sample must be a non-empty list of numbers, not shape {sample.shape}")
    if not np.isfinite(sample).all():
        position = int(np.argmin(np.isfinite(sample)))
        raise InputError(f"the sample holds {sample[position]} at position {position}")
    return sample


@dataclass(frozen=True)
class Moments:
    """Count, mean, and the sums of squared and cubed deviations."""

    n: int = 0
    mean: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0

    @classmethod
    def of(cls, sample: Floats) -> "Moments":
        # Measuring from the first value keeps a constant sample's variance at exactly zero.
        deviations = sample - sample[0]
        shift = deviations.sum() / sample.size
        deviations -= shift
        powers = deviations * deviations
        squares = float(powers.sum())
        powers *= deviations
        return cls(sample.size, float(sample[0] + shift), squares, float(powers.sum()))

    def __add__(self, other: "Moments") -> "Moments":
        if not self.n or not other.n:
            return self if self.n else other
        a, b, n = self.n, other.n, self.n + other.n
        gap = other.mean - self.mean
        cubes = self.cubes + other.cubes + gap * gap * gap * a * b * (a - b) / n**2
        cubes += 3 * gap * (a * other.squares - b * self.squares) / n
        squares = self.squares + other.squares + gap * gap * a * b / n
        return Moments(n, self.mean + gap * b / n, squares, cubes)

    @property
    def std(self) -> float:
        """The sample standard deviation; infinite where one value cannot show it."""
        return math.sqrt(self.squares / (self.n - 1)) if self.n > 1 else math.inf

    @property
    def stderr(self) -> float:
        return self.std / math.sqrt(max(self.n, 1))

    @property
    def skewness(self) -> float:
        """The unbiased third central moment over s³; 0 where it is not defined."""
        if self.n < 3 or self.std == 0:
            return 0.0
        third = self.n * self.cubes / ((self.n - 1) * (self.n - 2))
        skewness = third / self.std / self.std / self.std
        return skewness if math.isfinite(skewness) else 0.0
