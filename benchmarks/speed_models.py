"""For speed.py: the problems shared with the SimOpt library, and their variates alone."""

import dataclasses
import math

import numpy as np

import simopt
from simopt.kernels import (
    Kernel,
    discrete,
    exponential,
    fill_normals,
    gamma,
    jit,
    normal,
    poisson_table,
    uniform,
)
from simopt.problems._alias import alias_table, pick, pick_many

POISSON, ALIAS = poisson_table(6), alias_table(np.arange(1, 41))
MODELS = {
    "ambulance": ("AMBULANCE-1", {"exponentials": 288, "uniforms": 288}),
    "amusement_park": ("AMUSEMENTPARK-1", {"paired_picks": 33_600, "poissons": 34}),
    "chess_matchmaking": ("CHESS-1", {"filled_normals": 1020, "gammas": 9}),
    "contamination": ("CONTAM-2", {"betas": 9}),
    "dual_sourcing": ("DUALSOURCING-1", {"paired_picks": 1000}),
    "facility_budget": ("FACSIZE-2", {"normals": 3}),
    "facility_sizing": ("FACSIZE-1", {"normals": 3}),
    "hotel": ("HOTEL-1", {"exponentials": 186, "picks": 185}),
    "inventory": ("SSCONT-1", {"exponentials": 120, "poissons": 17}),
    "iron_ore": ("IRONORE-1", {"normals": 364}),
    "mm1_sojourn": ("MM1-1", {"exponentials": 500}),
    "newsvendor": ("CNTNEWS-1", {"exponentials": 1}),
    "parameter_estimation": ("PARAMESTI-1", {"gammas": 2}),
    "regression": ("ERM-EXAMPLE-1", {"normals": 2}),
    "revenue_management": ("RMITD-1", {"exponentials": 4}),
    "routing": ("NETWORK-1", {"exponentials": 1000, "uniforms": 2000}),
    "san": ("SAN-1", {"exponentials": 13}),
    "substitution": ("DYNAMNEWS-1", {"picks": 30, "uniforms": 30, "poissons": 1}),
    "table_allocation": ("TABLEALLOCATION-1", {"exponentials": 207, "picks": 103}),
}
"""The library's name, and the variates that one of our replications draws at the start."""


@dataclasses.dataclass(frozen=True)
class Variates:
    uniforms: int = 0
    exponentials: int = 0
    normals: int = 0
    betas: int = 0
    gammas: int = 0
    poissons: int = 0
    picks: int = 0
    paired_picks: int = 0
    filled_normals: int = 0

    def kernel(self) -> Kernel:
        counts = dataclasses.astuple(self)
        uniforms, exponentials, normals, betas, gammas, poissons, picks, paired_picks, filled = (
            counts
        )

        @jit
        def replicate(x, parameters, rng, out):
            total = 0.0
            for _ in range(uniforms):
                total += uniform(rng[0])
            for _ in range(exponentials):
                total += exponential(rng[0], 1.0)
            for _ in range(normals):
                total += normal(rng[0])
            for _ in range(betas):
                total += math.exp(-exponential(rng[0], 0.2))
            for _ in range(gammas):
                total += gamma(rng[0], 5.0)
            for _ in range(poissons):
                total += discrete(rng[0], POISSON)
            for _ in range(picks):
                total += pick(rng[0], ALIAS)
            if paired_picks:
                picked = np.empty(paired_picks, np.int64)
                pick_many(rng[0], ALIAS, picked)
                total += picked.sum()
            if filled:
                drawn = np.empty(filled)
                fill_normals(rng[0], drawn)
                total += drawn.sum()
            out[0] = total

        return Kernel(replicate)


def shared(name: str) -> tuple[simopt.Problem, Kernel]:
    """The problem as the library poses it, and its variates alone."""
    problem = simopt.get_problem(name, **({"library": True} if name == "substitution" else {}))
    return problem, Variates(**MODELS[name][1]).kernel()
