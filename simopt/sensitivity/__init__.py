"""Gradients, goal seeking, what-if analysis and rare events."""

from typing import TYPE_CHECKING

from .. import _lazy

_HOMES = {
    "Bernoulli": "_distributions",
    "Exponential": "_distributions",
    "Gamma": "_distributions",
    "Goal": "_goal",
    "GoalNotReached": "_goal",
    "InputUncertainty": "_uncertainty",
    "Lognormal": "_distributions",
    "Normal": "_distributions",
    "Poisson": "_distributions",
    "RareEvent": "_rare",
    "Sensitivity": "_gradient",
    "Weibull": "_distributions",
    "WhatIf": "_whatif",
    "from_inputs": "_inputs",
    "from_markov_chain": "_markov",
    "gradient": "_gradient",
    "importance_sampling": "_importance",
    "input_uncertainty": "_uncertainty",
    "seek": "_seek",
    "splitting": "_splitting",
    "taguchi_loss": "_goal",
    "what_if": "_whatif",
}

if TYPE_CHECKING:
    from ._distributions import Bernoulli as Bernoulli
    from ._distributions import Exponential as Exponential
    from ._distributions import Gamma as Gamma
    from ._distributions import Lognormal as Lognormal
    from ._distributions import Normal as Normal
    from ._distributions import Poisson as Poisson
    from ._distributions import Weibull as Weibull
    from ._goal import Goal as Goal
    from ._goal import GoalNotReached as GoalNotReached
    from ._goal import taguchi_loss as taguchi_loss
    from ._gradient import Sensitivity as Sensitivity
    from ._gradient import gradient as gradient
    from ._importance import importance_sampling as importance_sampling
    from ._inputs import from_inputs as from_inputs
    from ._markov import from_markov_chain as from_markov_chain
    from ._rare import RareEvent as RareEvent
    from ._seek import seek as seek
    from ._splitting import splitting as splitting
    from ._uncertainty import InputUncertainty as InputUncertainty
    from ._uncertainty import input_uncertainty as input_uncertainty
    from ._whatif import WhatIf as WhatIf
    from ._whatif import what_if as what_if
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
