"""Checks that take too long for `make test`. `make test-long` runs them."""

import math
from pathlib import Path
from runpy import run_path

import numpy as np
import pytest

import simopt
from simopt.experiments import barton_inverse, convergence_rates

TESTS = Path(__file__).parent.parent / "tests"


@pytest.mark.parametrize("name", ["kriging", "optuna"])
def test_contract_with_default_options(name: str) -> None:
    assert simopt.check(name).failures == {}


def test_the_intervals_of_seek_cover() -> None:
    runs = 300
    goals = (simopt.seek("reliability", {"lifetime": 2}, n=1000, seed=s) for s in range(runs))
    hits = sum(low <= 0.375 <= high for goal in goals for low, high in goal.intervals.values())
    assert abs(hits / runs - 0.95) < 3 * math.sqrt(0.95 * 0.05 / runs)


def test_robbins_monro_converges_at_the_root_of_n_and_ahead_of_kiefer_wolfowitz() -> None:
    counts, runs = np.array([12_500, 200_000]), 24
    score, independent, _ = convergence_rates.METHODS.values()
    fast, slow = (convergence_rates.errors(m, counts, runs) for m in (score, independent))
    stderr = 1 / np.sqrt(runs) / np.log(16)
    assert convergence_rates.rate(counts, fast) == pytest.approx(-0.5, abs=3 * stderr)
    assert np.mean(fast[:, 1] ** 2) < np.mean(slow[:, 1] ** 2)


def test_the_two_phase_design_spreads_the_responses(monkeypatch: pytest.MonkeyPatch) -> None:
    """In about one seed in four the plain design is lucky."""
    monkeypatch.setattr(barton_inverse, "REFERENCE_REPLICATIONS", 30)
    plain, default = barton_inverse.spacing(range(1, 8), [8])
    assert default[3] >= 1.3
    assert default[1] < plain[1]


def test_on_a_lattice_the_cheapest_feasible_design_is_found() -> None:
    quick = run_path(str(TESTS / "ladder" / "test_confirmation.py"))
    problem = quick["line"](simopt.MeanConstraint("load", at_most=-0.5), kind=simopt.Integer)
    solver = quick["Insist"](5)
    found = [simopt.solve(problem, solver, budget=3000, seed=s).x["staff"] for s in range(10)]
    assert min(found) == np.median(found) == 6
