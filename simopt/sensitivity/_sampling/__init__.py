"""Replications around one point, and paths that can be weighed at other inputs."""

from ..._inputs import Bernoulli, Exponential, Gamma, Lognormal, Normal, Poisson, Weibull

__all__ = ["Bernoulli", "Exponential", "Gamma", "Lognormal", "Normal", "Poisson", "Weibull"]
