"""What to tell the user beside a verdict."""

from enum import Enum, auto
from typing import NamedTuple

from .._declarations import StochasticConstraint, responses_of

EXACT = "If the response has a known range, within=(low, high) makes its verdict exact."


class Kind(Enum):
    """What a note is about. The first five say why a pass was withheld."""

    TOO_FEW = auto()
    NEVER_VARIED = auto()
    HEAVY_TAIL = auto()
    MISSED_NEARBY = auto()
    RETRIED = auto()
    UNSEEN_EVENT = auto()
    """Of a mean that passed: how rare an event could have been missed."""
    MODEL = auto()
    """Of how the model draws its random numbers, or that it does not repeat itself."""


class Note(NamedTuple):
    kind: Kind
    text: str


def too_few(constraint: StochasticConstraint, n: int, fewest: int) -> Note:
    return Note(
        Kind.TOO_FEW,
        f"{constraint.name} cannot pass on {n:,} replications: a bound on a mean needs at least "
        f'{fewest:,}. If the response is about normal, bound="t" takes fewer.',
    )


def never_varied(constraint: StochasticConstraint, n: int, rate: float) -> Note:
    return Note(
        Kind.NEVER_VARIED,
        f"{constraint.name} is not shown: {_response(constraint)} was the same in all {n:,} "
        f"replications, which may have missed an event with a chance of up to {_percent(rate)}. "
        f'{EXACT} If it is free of noise, say bound="t".',
    )


def heavy_tail(constraint: StochasticConstraint, n: int) -> Note:
    return Note(
        Kind.HEAVY_TAIL,
        f"{constraint.name} is too close to call on {n:,} replications: the response has a heavy "
        f"tail, so values beyond those seen may carry part of its mean. {EXACT}",
    )


def missed_nearby(constraint: StochasticConstraint, overshoot: float) -> Note:
    limit, sign = constraint._target()
    return Note(
        Kind.MISSED_NEARBY,
        f"A test of {constraint.name} passed on its own replications, but was set aside: nearby "
        f"designs had rare values of about {limit + sign * overshoot:.3g}, which it happened "
        f"to miss. {EXACT}",
    )


def retried(count: int, guessed: bool) -> Note:
    counted = "breaking the limits."
    if guessed:
        counted = "the worst value seen; if failures hide worse ones, the verdict is too kind."
    return Note(
        Kind.RETRIED,
        f"{count:,} call{'s' * (count > 1)} in the test failed, and gave other values when "
        f"retried, so the worst cases may be missing. Each was counted as {counted}",
    )


def the_first_few(alike: list[Note], most: int = 3) -> list[Note]:
    if len(alike) <= most + 1:
        return alike
    rest = f"The like holds for {len(alike) - most:,} more limits."
    return [*alike[:most], Note(alike[0].kind, rest)]


def unseen_event(constraint: StochasticConstraint, n: int, rate: float, size: float) -> Note:
    way = "raise" if constraint._target()[1] > 0 else "lower"
    return Note(
        Kind.UNSEEN_EVENT,
        f"{n:,} replications may have missed an event with a chance of up to {_percent(rate)}. To "
        f"break {constraint.name}, it would have to {way} {_response(constraint)} by "
        f"{float(f'{size:.3g}'):,g} or more.",
    )


def _response(constraint: StochasticConstraint) -> str:
    return responses_of(constraint.response)[0]


def _percent(rate: float) -> str:
    return f"{100 * rate:.2g}%"
