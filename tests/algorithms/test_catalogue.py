"""What holds for every built-in solver."""

import re
from pathlib import Path

import numpy as np
import pytest

import simopt
from simopt._registry.catalogue import built_in

NAMES = list(built_in("solver"))
PAGE = Path(__file__).parents[2] / "docs" / "solvers.md"
FEWER_POINTS = {"kriging": {"max_points": 24}, "optuna": {"replications": 6}}
"""These think long about each point. benchmarks/long_checks.py checks their defaults."""
VARIANTS = [
    ("spsa", {"measurements": 1}),
    ("kiefer_wolfowitz", {"central": False}),
    ("genetic", {"coding": "binary"}),
    ("random_search", {"sampling": "uniform"}),
    ("differential_evolution", {"strategy": "rand"}),
    ("steepest_descent", {"gradients": False}),
    ("multistart", {"local": "nelder_mead"}),
]


@pytest.mark.parametrize(
    "name", [n for n in NAMES if not simopt.get_solver(n).handles.needs_package and n != "centre"]
)
def test_contract(name):
    assert simopt.check(simopt.get_solver(name, **FEWER_POINTS.get(name, {}))).failures == {}


@pytest.mark.parametrize(("name", "options"), VARIANTS, ids=[name for name, _ in VARIANTS])
def test_contract_of_other_forms(name, options):
    assert simopt.check(simopt.get_solver(name, **options), budget=600).failures == {}


@pytest.mark.parametrize(
    "name",
    [
        "conjugate_directions", "hooke_jeeves", "kiefer_wolfowitz", "nelder_mead",
        "response_surface", "robbins_monro", "scipy", "spsa", "steepest_descent", "trust_region",
    ],
)  # fmt: skip
def test_a_local_search_slides_along_a_slanted_deterministic_constraint(name):
    centre = np.array([8.0, 6.0, 5.0, 3.0])

    def simulate(x, rng):
        gaps = np.array(list(x.values())) - centre - 0.3 * rng.standard_normal(4)
        return {"y": gaps @ gaps, "dy": 2 * gaps}

    problem = simopt.Problem(
        simulate,
        {f"x{i}": simopt.Real(0, 10, start=start) for i, start in enumerate([2, 2.5, 4, 5])},
        minimize="y",
        gradients=simopt.Pathwise({"y": "dy"}),
        constraints=[simopt.DeterministicConstraint(lambda x: sum(x.values()) <= 14)],
    )
    x = np.array(list(simopt.solve(problem, name, budget=1000, confirm=0).x.values()))
    assert ((x - centre) ** 2).sum() < 16 + 0.1 * 37.25  # the least, and the gap at the start


def test_spsa_leaves_a_corner_of_bounds_and_a_deterministic_constraint():
    problem = simopt.get_problem("assembly_line", warm_up=20, cycles=60)
    for seed in range(10):
        assert simopt.solve(problem, "spsa", budget=400, seed=seed, confirm=0).x["pallets"] > 12


def described(name):
    """A solver's row of the manual's table, without the words about its method."""
    solver = simopt.get_solver(name)
    handles = solver.handles
    kinds = [kind for kind in ("real", "integer", "categorical") if getattr(handles, kind)]
    needs = {
        "gradients": handles.needs_gradients,
        "an easy setting": handles.needs_easy_setting,
        f"≤ {handles.max_dimension} variables": handles.max_dimension,
        f"≤ {handles.max_points} points": handles.max_points,
        "its extra": handles.needs_package,
        "no stochastic constraints": not handles.constraints,
    }
    return [
        "all" if len(kinds) == 3 else ", ".join(kinds),
        ", ".join(need for need, applies in needs.items() if applies),
    ]


def test_the_manual_lists_what_each_solver_handles():
    catalogue = PAGE.read_text("utf-8").split("## Catalogue")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|[^|]+\|(.*)\|$", catalogue, re.MULTILINE)
    listed = {name: [cell.strip() for cell in cells.split("|")] for name, cells in rows}
    assert listed == {name: described(name) for name in NAMES}


def test_every_published_method_says_how_it_departs():
    silent = {name for name in NAMES if not simopt.get_solver(name).departures}
    assert silent <= {"auto", "centre", "equal_allocation", "kriging"}
