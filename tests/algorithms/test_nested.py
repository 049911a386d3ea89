"""Homotopy and multistart, which run another solver inside them."""

from dataclasses import dataclass

import numpy as np
import pytest

import simopt


def drifting(kind, seen, **declared):
    """Its optimum runs from 10 at load 0 to 90 at load 1, in a well too narrow to find afar."""

    def well(x, rng):
        seen.append(x["load"])
        return min(abs(x["v"] - 10 - 80 * x["load"]), 20) + 0.1 * rng.normal()

    return simopt.Problem(
        well,
        variables={"v": kind(0, 100, start=25)},
        uncontrollable={"load": simopt.Uncontrollable(1.0, easy=0.0)},
        **declared,
    )


@pytest.mark.parametrize("kind", [simopt.Real, simopt.Integer])
@pytest.mark.parametrize("declared", [{}, {"easy_optimum": [10]}], ids=["searched", "declared"])
def test_homotopy_follows_the_optimum_and_pays_for_every_setting(kind, declared):
    loads = []
    result = simopt.solve(drifting(kind, loads, **declared), "homotopy", budget=800, confirm=0)
    path = result.details["path"]
    settings = np.array([stop["setting"] for stop in path])
    assert (settings[0], settings[-1]) == (0, 1)
    assert (np.diff(settings) > 0).all()
    assert [stop["x"]["v"] for stop in path] == pytest.approx(10 + 80 * settings, abs=2)
    assert result.x["v"] == pytest.approx(90, abs=0.1)
    assert len(set(loads)) > 3
    assert len(loads) == result.replications <= 800


def test_homotopy_lengthens_its_step_once_the_predictor_is_good():
    solver = simopt.get_solver("homotopy", steps=20)
    result = simopt.solve(drifting(simopt.Real, []), solver, budget=2000, confirm=0)
    steps = np.diff([stop["setting"] for stop in result.details["path"]])
    assert steps[0] == pytest.approx(1 / 20)
    assert steps.max() > 3 / 20


def test_homotopys_path_on_mm1_is_the_closed_form():
    for stop in simopt.solve("mm1", "homotopy", budget=10_000, confirm=0).details["path"]:
        arrival = 0.25 + 0.75 * stop["setting"]
        assert stop["x"]["service_rate"] == pytest.approx(arrival + 2 * arrival**0.5, rel=0.1)


@dataclass(frozen=True)
class Stay(simopt.Solver):
    def search(self, run):
        run.sample(run.start)


def test_multistart_finds_the_deeper_well_that_its_local_solver_misses(watch):
    def wells(x):
        return min((x[0] + 5) ** 2, (x[0] - 7) ** 2 - 3)

    local = simopt.get_solver("steepest_descent")
    assert watch(local, wells, [-4], budget=600).x == pytest.approx([-5], abs=0.01)
    assert watch("multistart", wells, [-4], budget=600, local=local).x == pytest.approx(7, abs=0.01)


def test_the_las_vegas_rule_stops_when_a_search_is_not_worth_its_gain(watch):
    def searches(local, **options):
        seen = watch("multistart", lambda x: x @ x, [6], budget=1000, local=local, **options)
        return seen.result.details["searches"]

    assert searches("hooke_jeeves") == 5  # the first found the optimum
    assert searches(Stay(), worth=1e-9) == 10
    assert searches(Stay(), worth=100.0) == 5


def test_multistart_says_when_it_can_afford_only_one_start(watch):
    seen = watch("multistart", lambda x: x @ x, [6] * 5, budget=100)
    assert any("only one start" in note for note in seen.result.notes)


@pytest.mark.parametrize(("solver", "option"), [("multistart", "local"), ("homotopy", "corrector")])
def test_an_unfit_inner_solver_is_refused(solver, option):
    with pytest.raises(simopt.InputError, match=f"{solver} cannot solve.*not handle integer"):
        simopt.solve("assembly_line", simopt.get_solver(solver, **{option: "scipy"}))
    with pytest.raises(simopt.InputError, match="nelder_mead"):
        simopt.get_solver(solver, **{option: "nelder_meat"})
