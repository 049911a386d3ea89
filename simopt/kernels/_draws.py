"""Random variates inside kernels. Source 0 gives the uniforms of a plain function's `rng`."""

import math
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, positive
from ._compile import jit, multiply_wide
from ._normal import normal_quantile

Stream = Any
STREAM = np.dtype(
    [(word, np.uint64) for word in ("key0", "key1", "block", "replication", "source", "salt")]
    + [("left", np.int64), ("buffer", np.float64, 4)],
    align=True,
)

# Philox4x64-10
MULTIPLIER_0, MULTIPLIER_1 = np.uint64(0xD2E7470EE14C6C93), np.uint64(0xCA5A826395121157)
KEY_STEP_0, KEY_STEP_1 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBB67AE8584CAA73B)
ROUNDS = 10
ONE, SPARE_BITS, UNIT = np.uint64(1), np.uint64(11), 2.0**-53
LARGEST_POISSON_MEAN = 100_000


@jit
def _refill(stream: Stream) -> None:
    stream.block += ONE
    a, b, c, d = stream.block, stream.replication, stream.source, stream.salt
    key0, key1 = stream.key0, stream.key1
    for _ in range(ROUNDS):
        high0, low0 = multiply_wide(MULTIPLIER_0, a)
        high1, low1 = multiply_wide(MULTIPLIER_1, c)
        a, b, c, d = high1 ^ b ^ key0, low1, high0 ^ d ^ key1, low0
        key0, key1 = key0 + KEY_STEP_0, key1 + KEY_STEP_1
    stream.buffer[3] = np.int64(a >> SPARE_BITS) * UNIT
    stream.buffer[2] = np.int64(b >> SPARE_BITS) * UNIT
    stream.buffer[1] = np.int64(c >> SPARE_BITS) * UNIT
    stream.buffer[0] = np.int64(d >> SPARE_BITS) * UNIT
    stream.left = 4


@jit
def uniform(stream: Stream) -> float:
    """Uniform on [0, 1)."""
    if stream.left == 0:
        _refill(stream)
    stream.left -= 1
    value: float = stream.buffer[np.uint64(stream.left)]
    return value


@jit
def exponential(stream: Stream, mean: float) -> float:
    """Exponential, by inversion."""
    return -mean * math.log(1.0 - uniform(stream))


@jit
def normal(stream: Stream) -> float:
    """Standard normal, by inversion."""
    return normal_quantile(uniform(stream))


@jit
def triangular(stream: Stream, low: float, mode: float, high: float) -> float:
    """Triangular, by inversion."""
    u, width = uniform(stream), high - low
    if u * width < mode - low:
        return low + math.sqrt(u * width * (mode - low))
    return high - math.sqrt((1 - u) * width * (high - mode))


@jit
def discrete(stream: Stream, cumulative: Any) -> int:
    """0, 1, 2, ... with the given cumulative probabilities, by inversion."""
    u, first, size = uniform(stream), 0, len(cumulative)
    while size > 1:
        half = size >> 1
        first += half * (cumulative[np.uint64(first + half - 1)] <= u)
        size -= half
    return first


def poisson_table(mean: float) -> Floats:
    """The cumulative probabilities that make `discrete` a Poisson variate. Build it once, outside
    the kernel, and pass it as a parameter."""
    if positive("a Poisson mean", mean, or_zero=True) == 0:
        return np.ones(1)
    if mean > LARGEST_POISSON_MEAN:
        raise InputError(f"a Poisson mean must be at most {LARGEST_POISSON_MEAN:,}, not {mean}")
    counts = np.arange(1, mean + 9 * math.sqrt(mean) + 20)  # the rest has a mass under 1e-16
    logs = np.concatenate([[0.0], np.cumsum(np.log(mean / counts))])
    cumulative: Floats = np.cumsum(np.exp(logs - logs.max()))
    cumulative /= cumulative[-1]
    return cumulative


@jit
def gamma(stream: Stream, shape: float) -> float:
    """Gamma with scale 1, and 0 at shape 0 (Marsaglia and Tsang, 2000).

    It rejects, so the uniforms it uses vary with the shape.
    """
    if not shape > 0:
        return 0.0
    boost = 1.0
    if shape < 1:
        boost = (1.0 - uniform(stream)) ** (1 / shape)
        shape += 1
    d = shape - 1 / 3
    while True:
        z = normal(stream)
        root = 1 + z / math.sqrt(9 * d)
        v = root * root * root
        u = 1.0 - uniform(stream)
        if v > 0 and (
            u < 1 - 0.0331 * z * z * z * z or math.log(u) < z * z / 2 + d * (1 - v + math.log(v))
        ):
            return boost * d * v
