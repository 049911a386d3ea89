"""Gradients, goal seeking, what-if analysis and rare events."""

from typing import TYPE_CHECKING

from .._basics import lazy as _lazy

_HOMES = {
    "Bernoulli": "_sampling.distributions",
    "Exponential": "_sampling.distributions",
    "Gamma": "_sampling.distributions",
    "Goal": "_seeking.goal",
    "GoalNotReached": "_seeking.goal",
    "InputUncertainty": "_scenarios.uncertainty",
    "Lognormal": "_sampling.distributions",
    "Normal": "_sampling.distributions",
    "Poisson": "_sampling.distributions",
    "RareEvent": "_rare_events.estimate",
    "Sensitivity": "_gradients.gradient",
    "Weibull": "_sampling.distributions",
    "WhatIf": "_scenarios.whatif",
    "from_inputs": "_sampling.inputs",
    "from_markov_chain": "_sampling.markov",
    "gradient": "_gradients.gradient",
    "importance_sampling": "_rare_events.importance",
    "input_uncertainty": "_scenarios.uncertainty",
    "seek": "_seeking.seek",
    "splitting": "_rare_events.splitting",
    "taguchi_loss": "_seeking.goal",
    "what_if": "_scenarios.whatif",
}

if TYPE_CHECKING:
    from ._gradients.gradient import Sensitivity as Sensitivity
    from ._gradients.gradient import gradient as gradient
    from ._rare_events.estimate import RareEvent as RareEvent
    from ._rare_events.importance import importance_sampling as importance_sampling
    from ._rare_events.splitting import splitting as splitting
    from ._sampling.distributions import Bernoulli as Bernoulli
    from ._sampling.distributions import Exponential as Exponential
    from ._sampling.distributions import Gamma as Gamma
    from ._sampling.distributions import Lognormal as Lognormal
    from ._sampling.distributions import Normal as Normal
    from ._sampling.distributions import Poisson as Poisson
    from ._sampling.distributions import Weibull as Weibull
    from ._sampling.inputs import from_inputs as from_inputs
    from ._sampling.markov import from_markov_chain as from_markov_chain
    from ._scenarios.uncertainty import InputUncertainty as InputUncertainty
    from ._scenarios.uncertainty import input_uncertainty as input_uncertainty
    from ._scenarios.whatif import WhatIf as WhatIf
    from ._scenarios.whatif import what_if as what_if
    from ._seeking.goal import Goal as Goal
    from ._seeking.goal import GoalNotReached as GoalNotReached
    from ._seeking.goal import taguchi_loss as taguchi_loss
    from ._seeking.seek import seek as seek
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
