"""The textbook modes' iterates, against other implementations and examples worked by hand."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize, rosen

import simopt
from simopt._registry.catalogue import built_in
from simopt.algorithms._textbook.randomized import next_generation

CLASSICS = [name for name in built_in("solver") if hasattr(simopt.get_solver(name), "textbook")]
BOOK = {"textbook": True, "replications": 1}


def bowl(x):
    return (x - 1) @ (x - 1)


def test_robbins_monro_on_a_mean_is_the_running_average():
    draws = []

    def simulate(x, rng):
        draws.append(rng.normal(3))
        return {"y": (x["a"] - draws[-1]) ** 2 / 2, "dy": [x["a"] - draws[-1]]}

    problem = simopt.Problem(
        simulate, {"a": simopt.Real(-99, 99)}, minimize="y", gradients=simopt.Pathwise({"y": "dy"})
    )
    solver = simopt.get_solver("robbins_monro", textbook=True)
    iterates = simopt.solve(problem, solver, budget=30, confirm=0).history["a"][1:]
    assert iterates.tolist() == approx(np.cumsum(draws[:30]) / np.arange(1, 31))


def test_kiefer_wolfowitz_by_hand(watch):
    # The central difference of x³/30 at half-width c is x²/10 + c²/30.
    seen = watch("kiefer_wolfowitz", lambda x: x[0] ** 3 / 30, [2], budget=6, **BOOK)
    expected = [2.0]
    for k in (1, 2, 3):
        expected.append(expected[-1] - (expected[-1] ** 2 / 10 + k ** (-2 / 3) / 30) / k)
    assert seen.recommendations[:, 0] == approx(expected)
    assert seen.calls[2:4, 0] == approx(expected[1] + np.array([1, -1]) * 2 ** (-1 / 3))


def test_spsa_follows_spalls_recursion(watch):
    seen = watch("spsa", rosen, [0.5, -0.5, 1], budget=40, gain=0.001, perturbation=0.1, **BOOK)
    x = np.array([0.5, -0.5, 1])
    for k, (plus, minus) in enumerate(seen.calls[:40].reshape(20, 2, 3)):
        c, a = 0.1 / (k + 1) ** 0.101, 0.001 / (k + 1 + 2) ** 0.602
        signs = np.sign(plus - minus)
        assert plus == approx(x + c * signs) and minus == approx(x - c * signs)
        x = x - a * (rosen(plus) - rosen(minus)) / (2 * c * signs)
    assert seen.x == approx(x)


def test_spsas_own_gain_makes_the_first_move_that_it_was_chosen_for(watch):
    seen = watch("spsa", lambda x: 700 * x[0], [0], budget=100, **BOOK)
    assert seen.recommendations[1, 0] == approx(-0.05 * 20)


def test_nelder_mead_visits_the_points_that_scipys_does(watch):
    start, theirs = np.array([-1.2, 1.0, 0.7]), {}

    def f(x):
        return theirs.setdefault(tuple(x.round(9)), rosen(x) + 3 * np.sin(40 * x).sum())

    simplex = np.vstack([start, start + 0.01 * 200 * np.eye(3)])
    options = {"initial_simplex": simplex, "maxfev": 120, "xatol": 0, "fatol": 0}
    minimize(f, start, method="Nelder-Mead", options=options)
    expected = np.array(list(theirs))[:110]
    seen = watch("nelder_mead", f, start, budget=110, box=(-100, 100), step=0.01, **BOOK)
    assert seen.calls[:110] == approx(expected, abs=1e-7)


def test_hooke_jeeves_by_hand(watch):
    # f is 16, 11.56, 4.97, 1.05, 0.41 and 0.17 at these bases; the pattern grows, then turns.
    def f(x):
        return (x[0] - 2) ** 4 + (x[0] - 2 * x[1]) ** 2

    seen = watch("hooke_jeeves", f, [2, 3], budget=400, step=0.01, **BOOK)
    bases = [[2, 3], [2.2, 2.8], [2.6, 2.4], [2.8, 1.8], [2.8, 1.4], [2.6, 1.2]]
    assert seen.recommendations[:6] == approx(np.array(bases))
    assert f(seen.x) < 1e-8


def test_armijos_steps_by_hand(watch):
    # From (4, 1) the gradient is (4, 3): the step 1 gains 3.5 of 25/2, and 1/2 gains 7.125 of 6.25.
    # From (2, −0.5) it is (2, −1.5): the step 1 gains 0.875 of 3.125, and 1/2 gains 1.78 of 1.56.
    seen = watch("steepest_descent", lambda x: x**2 @ [0.5, 1.5], [4, 1], budget=30, **BOOK)
    assert seen.recommendations[:3] == approx(np.array([[4, 1], [2, -0.5], [1, 0.25]]))


def test_random_search_keeps_the_best_of_uniform_points(watch):
    seen = watch("random_search", bowl, [9], budget=400, **BOOK)
    calls = seen.calls[:400]
    assert seen.x == min(calls, key=bowl)
    assert np.histogram(calls, 4, (-10, 10))[0] == approx([100] * 4, abs=4 * 8.7)


def test_annealing_at_one_temperature_has_boltzmanns_distribution(watch):
    # At T = 2 the walk on x² is normal with variance 1, and a move adds 2²/3.
    options = {"temperature": 2, "cooling": 1, **BOOK}
    calls = watch("annealing", lambda x: x @ x, [0], budget=4000, **options).calls
    assert calls.var() == approx(1 + 4 / 3, rel=0.1)


def test_annealing_cools_to_a_descent(watch):
    calls = watch("annealing", bowl, [-8], budget=900, **BOOK).calls
    assert np.abs(calls[:100] - 1).max() > 5 and np.abs(calls[-100:] - 1).max() < 2.2


class Script:
    """A generator that gives these numbers."""

    def __init__(self, *draws):
        self.draws = list(draws)

    def random(self, size=None):
        return np.full(size or (), self.draws.pop(0))

    def integers(self, low, high):
        return self.draws.pop(0)


def test_a_genetic_generation_by_hand():
    # Maximize x² on five bits. The wheel's shares end at 0.144, 0.637, 0.691 and 1.
    def bits(text):
        return np.array([list(map(int, word)) for word in text.split()])

    parents, fitness = bits("01101 11000 01000 10011"), np.array([169.0, 576, 64, 361])
    flips = np.ones((4, 5))
    flips[3, 4] = 0.0005
    rng = Script([0.1, 0.2, 0.6, 0.7], 0.5, 4, 0.5, 2, flips)
    children = next_generation(parents, fitness, 0.6, 0.001, rng)
    assert children.tolist() == bits("01100 11001 11011 10001").tolist()


def test_differential_evolution_is_rand_1_bin(watch):
    calls = watch("differential_evolution", bowl, [0] * 4, budget=60, population=6, **BOOK).calls
    members = calls[1:7]
    for children in (calls[7:13], calls[13:19]):
        for i, child in enumerate(children):
            mutants = [a + (b - c) / 2 for a, b, c in permutations(np.delete(members, i, 0), 3)]
            crossed = np.isclose(child, np.clip(mutants, -10, 10))
            assert (crossed.any(1) & (crossed | (child == members[i])).all(1)).any()
        members = np.array([min(pair, key=bowl) for pair in zip(children, members, strict=True)])


def test_homotopy_follows_a_known_path_in_equal_steps():
    problem = simopt.Problem(
        lambda x, rng: (x["a"] - x["load"] ** 2) ** 2,
        {"a": simopt.Real(0, 5, start=4)},
        uncontrollable={"load": simopt.Uncontrollable(2.0, easy=0.0)},
    )
    solver = simopt.get_solver("homotopy", textbook=True, steps=4)
    path = simopt.solve(problem, solver, budget=2000, confirm=0).details["path"]
    assert [step["setting"] for step in path] == [0, 0.25, 0.5, 0.75, 1]
    assert [step["x"]["a"] for step in path] == approx([0, 0.25, 1, 2.25, 4], abs=1e-3)


@pytest.mark.parametrize("name", CLASSICS)
def test_a_textbook_mode_finds_a_noisy_minimum_and_refuses_stochastic_constraints(name):
    def simulate(x, rng):
        miss = x["a"] - x["load"] - 0.2 * rng.normal()
        return {"y": miss**2, "dy": [2 * miss]}

    problem = simopt.Problem(
        simulate,
        {"a": simopt.Real(0, 5, start=4)},
        minimize="y",
        gradients=simopt.Pathwise({"y": "dy"}),
        uncontrollable={"load": simopt.Uncontrollable(2.0, easy=0.0)},
    )
    solver = simopt.get_solver(name, textbook=True)
    assert simopt.solve(problem, solver, budget=600, confirm=0).x["a"] == approx(2, abs=0.25)
    for budget in (1, 2, 25):
        assert simopt.solve(problem, solver, budget=budget, confirm=0).replications <= budget
    with pytest.raises(simopt.InputError, match="stochastic constraints"):
        simopt.solve("san_deadlines", solver)


def test_the_methods_paragraph_names_each_solvers_departures(tmp_path):
    book = {"name": "spsa", "options": {"textbook": True}}
    study = simopt.Study(["sphere"], ["spsa", "nelder_mead", book], budget=9, macroreplications=1)
    text = simopt.reports.methods_paragraph(simopt.run(study, tmp_path, workers=1, progress=False))
    assert "For spsa and nelder_mead: fresh samples that grow" in text
    assert "For nelder_mead: Gao and Han's coefficients" in text
    assert "For spsa(textbook=True): none but points projected" in text
