"""One-sided confidence bounds on a mean and on a probability."""

import math

from numpy.typing import ArrayLike

from .._basics.errors import one_of, share, whole
from ._moments import Moments, as_sample

METHODS = ("t", "johnson", "hall")
SIDES = ("upper", "lower")


def t_quantile(probability: float, degrees: float) -> float:
    """A quantile of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees, probability))


def mean_bound(moments: Moments, side: str, risk: float, method: str) -> float:
    """`bound`, from moments and with the arguments already checked."""
    sign = 1 if side == "upper" else -1
    if moments.n < 2:
        return sign * math.inf
    n, s, g = moments.n, moments.std, moments.skewness
    reach = -sign * t_quantile(risk, n - 1) / math.sqrt(n)
    if method == "t":
        return moments.mean + s * reach
    shifted = reach + g / (6 * n)
    if method == "johnson":
        return moments.mean + s * shifted
    # Hall's (3/g)·(1 − ∛(1 − g·shifted)), rearranged so that it holds at g = 0 too.
    root = math.cbrt(1 - g * shifted)
    return moments.mean + s * 3 * shifted / (root * root + root + 1)


def bound(
    sample: ArrayLike, side: str = "upper", risk: float = 0.05, method: str = "hall"
) -> float:
    """A bound that the true mean passes with probability about `risk`.

    `method` is "t" (exact for normal data), "johnson" (t, shifted for skewness) or "hall"
    (Hall's transformation, the best of the three on skewed data). One value gives an infinite
    bound, and a constant sample its own value.
    """
    one_of("side", side, SIDES)
    one_of("bound", method, METHODS)
    return mean_bound(Moments.of(as_sample(sample)), side, share("risk", risk), method)


def binomial_bound(successes: int, n: int, side: str = "lower", risk: float = 0.05) -> float:
    """The exact (Clopper-Pearson) bound on a probability, from `successes` in `n` trials."""
    from scipy.special import betaincinv

    n = whole("n", n, least=0)
    successes = whole("successes", successes, least=0, most=n)
    if one_of("side", side, SIDES) == "upper":
        return 1 - binomial_bound(n - successes, n, "lower", risk)
    risk = share("risk", risk)
    return float(betaincinv(successes, n - successes + 1, risk)) if successes else 0.0


def most_failures(n: int, allowed: float, risk: float) -> int:
    """The most failures in `n` that pass the exact binomial test; −1 where even none would not."""
    from scipy.special import bdtr, bdtrik

    if (1 - allowed) ** n > risk:
        return -1
    found = float(bdtrik(risk, n, allowed))
    most = 0 if math.isnan(found) else math.floor(found + 1e-9)
    return max(most - int(bdtr(most, n, allowed) > risk), 0)
