"""What the classic solvers share: a textbook mode, and the words for how they depart from it."""

from dataclasses import dataclass, replace
from typing import ClassVar

import simopt

GROWING_SAMPLES = "fresh samples that grow through the run, unless `replications` fixes them"
BENT_AXES = (
    "coordinates that bend toward a logarithm where the start is near a bound or far above a "
    "positive lower bound, with steps set from the ranges"
)
PENALTY = "an adaptive penalty and confidence-bound tests for stochastic constraints"
CLOSING = "a closing choice between the last incumbent and the average of the late ones"
ON_A_LANDSCAPE = (GROWING_SAMPLES, BENT_AXES, PENALTY, CLOSING)
"""The departures that `Landscape` brings."""
CALIBRATED_GAINS = (
    "unless `gain` is given, gains that are scaled on each axis by recent gradients, clipped, and "
    "brought to zero with the budget",
    "a running average of the iterates as the recommendation",
)
RACES = "races on common random numbers that drop clear losers early"
REPLICATIONS = 10
"""In a textbook mode, for a method that was published for functions without noise."""


@dataclass(frozen=True, kw_only=True)
class Classic(simopt.Solver):
    textbook: bool = False
    """Run the published algorithm. An option left at its default takes the published value."""

    _textbook_integers: ClassVar[bool] = True
    """Whether the published form takes integers. None takes categories or stochastic limits."""
    _textbook_form: ClassVar[str]
    """The published form, with our choices where it leaves one open."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.textbook:
            integer = self.handles.integer and self._textbook_integers
            handles = replace(self.handles, integer=integer, categorical=False, constraints=False)
            object.__setattr__(self, "handles", handles)
            form = f"none but points projected onto the bounds (the textbook {self._textbook_form})"
            object.__setattr__(self, "departures", (form,))

    def _published(self, option: str, value: float) -> float:
        """The option, or `value` if the option is at its default."""
        given = getattr(self, option)
        return value if given == getattr(type(self), option) else float(given)
