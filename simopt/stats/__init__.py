"""Confidence bounds, estimates and the analysis of simulation output."""

from typing import TYPE_CHECKING

from .._basics import lazy as _lazy

_HOMES = {
    "Analysis": "_analysis",
    "HypothesisTest": "_randomness",
    "PermutationTest": "_permutation",
    "Ranking": "_ranking",
    "abate_whitt": "_warmup",
    "analyze": "_analysis",
    "autocorrelation": "_steady",
    "batch_means": "_steady",
    "binomial_bound": "_bounds",
    "bound": "_bounds",
    "correlated_mean": "_steady",
    "correlation_test": "_randomness",
    "estimate": "_estimate",
    "kim_nelson": "_kim_nelson",
    "ks_test": "_randomness",
    "mser": "_warmup",
    "ocba": "_ocba",
    "permutation_test": "_permutation",
    "regenerative_mean": "_steady",
    "replication_mean": "_steady",
    "run_length": "_steady",
    "runs_test": "_randomness",
    "welch": "_warmup",
}

if TYPE_CHECKING:
    from ._analysis import Analysis as Analysis
    from ._analysis import analyze as analyze
    from ._bounds import binomial_bound as binomial_bound
    from ._bounds import bound as bound
    from ._estimate import estimate as estimate
    from ._kim_nelson import kim_nelson as kim_nelson
    from ._ocba import ocba as ocba
    from ._permutation import PermutationTest as PermutationTest
    from ._permutation import permutation_test as permutation_test
    from ._randomness import HypothesisTest as HypothesisTest
    from ._randomness import correlation_test as correlation_test
    from ._randomness import ks_test as ks_test
    from ._randomness import runs_test as runs_test
    from ._ranking import Ranking as Ranking
    from ._steady import autocorrelation as autocorrelation
    from ._steady import batch_means as batch_means
    from ._steady import correlated_mean as correlated_mean
    from ._steady import regenerative_mean as regenerative_mean
    from ._steady import replication_mean as replication_mean
    from ._steady import run_length as run_length
    from ._warmup import abate_whitt as abate_whitt
    from ._warmup import mser as mser
    from ._warmup import welch as welch
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
