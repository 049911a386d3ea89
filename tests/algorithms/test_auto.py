import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simopt
from simopt._runtime import Run
from simopt.algorithms._auto.surface import Surface
from simopt.algorithms._walls import highest_real


def told(result):
    return " ".join(note for note in result.notes if note.startswith("auto:"))


def test_it_leaves_the_basin_of_the_start_for_a_deeper_one(watch):
    def wells(x):
        near, far = ((x - centre) @ (x - centre) for centre in (-6, 6))
        return -2 * math.exp(-near / 12) - 5 * math.exp(-far / 12)

    for seed in range(3):
        run = watch("auto", wells, [-5, -5], budget=1000, noise=0.1, seed=seed)
        assert run.x == pytest.approx([6, 6], abs=0.5)
        assert "basins" in told(run.result)


def test_it_finds_the_edge_of_a_plateau(watch):
    run = watch("auto", lambda x: min(np.abs(x + 6).sum(), 7), [7, 7], budget=1000, noise=0.05)
    assert run.x == pytest.approx([-6, -6], abs=0.3)


def test_it_settles_on_a_kink_beside_a_steep_wall(watch):
    run = watch("auto", lambda x: np.maximum(x - 1, 200 * (1 - x)).sum(), [8, 5], budget=1000)
    assert run.x == pytest.approx([1, 1], abs=0.05)


def test_it_follows_a_turned_valley(watch, valley):
    run = watch("auto", valley, [-7, 5, 8, -3], budget=1000, noise=0.1)
    assert valley(run.x) < 0.1


def test_many_variables_of_different_weights(watch):
    best, weights = np.linspace(-8, 8, 40), np.logspace(0, 2, 40)
    run = watch("auto", lambda x: weights @ (x - best) ** 2, [9] * 40, budget=2000, noise=0.1)
    assert run.x == pytest.approx(best, abs=0.3)


def test_more_variables_than_one_surface_holds_all_get_their_turn(watch):
    best = np.linspace(-8, 8, 200)
    run = watch("auto", lambda x: (x - best) @ (x - best), [9] * 200, budget=8000)
    assert run.x == pytest.approx(best, abs=0.3)


def test_a_small_budget_goes_to_the_neighbourhood_of_a_good_start(watch):
    def cost(x):
        return np.maximum(x - [42, 55], 9 * ([42, 55] - x)).sum()

    for seed in range(3):
        run = watch("auto", cost, [50, 80], box=(0, 1000), budget=100, noise=0.1, seed=seed)
        assert cost(run.x) < 3


def test_steps_along_gradients_find_their_own_length_in_a_wide_box(watch):
    def bowl(x):
        return (x - 1) @ (x - 1)

    given = {"box": (-50, 50), "budget": 1000, "noise": 0.1, "slope": lambda x: 2 * (x - 1)}
    ours, fixed = (watch(name, bowl, [0] * 5, **given) for name in ("auto", "robbins_monro"))
    assert bowl(ours.x) < min(0.02, bowl(fixed.x) / 3)


def test_the_surface_finds_a_weak_slope_along_a_valley_whose_floor_it_is_on():
    """Left to the likelihood, the slopes' variance dies out beside that of the curvature."""
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        t, fit = rng.uniform(-1, 1, (30, 2)), None
        y = 5 * t[:, 0] ** 2 + 0.2 * t[:, 1] + 0.5 * rng.standard_normal(30)
        for _ in range(3):
            fit = Surface(t, y, np.zeros(30), np.ones(30), fit)
        found.append(np.diff(fit(np.array([[0, -1.0], [0, 1.0]])))[0] / 2)
    assert np.mean(found) == pytest.approx(0.2, abs=0.06)


def test_a_category_that_wins_only_once_the_real_variable_adapts():
    places = {"a": (2, 1.0), "b": (8, 0.0), "c": (5, 2.0)}

    def cost(x, rng):
        centre, floor = places[x["kind"]]
        return floor + (x["size"] - centre) ** 2 + 0.1 * rng.normal()

    variables = {"kind": simopt.Choice(*places), "size": simopt.Real(0, 10, start=2)}
    problem = simopt.Problem(cost, variables)
    assert simopt.solve(problem, budget=1000).x == {"kind": "b", "size": pytest.approx(8, abs=0.1)}
    assert "kriging" in told(simopt.solve(problem, budget=60))


@pytest.mark.parametrize(
    ("problem", "budget", "words"),
    [
        ("inventory", 60, "trust region"),
        ("newsvendor", 400, "declared gradients"),
        ("constrained_sphere", 700, "descends along"),
    ],
)
def test_it_says_what_it_chose(problem, budget, words):
    assert words in told(simopt.solve(problem, budget=budget))


def beside_a_wall(size, beyond, penalty, budget, seed):
    """The answer on a bowl least at 2, where points `beyond` crash or return `penalty`."""

    def simulate(named, rng):
        x = np.array(list(named.values()))
        if beyond(x) and penalty is None:
            raise RuntimeError("diverged")
        return penalty if beyond(x) else ((x - 2) ** 2).sum() + 0.1 * rng.normal()

    variables = {f"x{i}": simopt.Real(0, 5, start=i / 100) for i in range(size)}
    problem = simopt.Problem(simulate, variables, on_failure="infeasible")
    return np.array(list(simopt.solve(problem, budget=budget, seed=seed).x.values()))


@pytest.mark.parametrize("penalty", [None, 1e10])
def test_it_slides_along_a_wall_to_the_best_point_on_it(penalty):
    for seed in range(4):
        x = beside_a_wall(3, lambda x: x @ [1, 2, 2] > 5.5, penalty, 800, seed)
        assert x @ [1, 2, 2] <= 5.5
        assert x == pytest.approx([1.5, 1, 1], abs=0.05)


@pytest.mark.parametrize("penalty", [None, 1e10])
def test_a_wall_on_one_of_many_variables_does_not_hold_back_the_rest(penalty):
    x = beside_a_wall(30, lambda x: x[3] > 1, penalty, 2000, seed=0)
    assert x == pytest.approx(np.where(np.arange(30) == 3, 1, 2), abs=0.05)


@given(st.lists(st.integers(-50, 50), min_size=3, unique=True), st.floats(1e-6, 1e3))
def test_only_failures_and_penalties_are_taken_for_walls(values, unit):
    real = unit * np.array(values)
    assert highest_real(real) == real.max()
    assert highest_real(np.append(real, [1e10, np.inf, 2e10])) == real.max()


@pytest.mark.parametrize(
    ("kind", "rule"),
    [
        (simopt.Integer(0, 1), simopt.DeterministicConstraint(lambda x: x["take"].sum() <= 5)),
        (simopt.Choice(False, True), simopt.LinearConstraint({"take": 1}, equal_to=5)),
    ],
)
def test_it_picks_the_best_five_of_twenty(kind, rule):
    worth = np.random.default_rng(3).permutation(20) + 1.0
    problem = simopt.Problem(
        lambda x, rng: -(worth + 0.3 * rng.normal(size=20)) @ x["take"],
        {"take": simopt.Vector(kind, 20)},
        constraints=[rule],
    )
    taken = simopt.solve(problem, budget=1000).x["take"]
    assert sorted(worth[taken > 0]) == [16, 17, 18, 19, 20]


@pytest.mark.parametrize(("box", "start"), [((-1e7, 1e7), 0), ((0, 2e7), 1e7)])
def test_a_box_a_million_times_too_wide_does_not_matter(watch, box, start):
    run = watch(
        "auto", lambda x: ((x - [3, 7]) ** 2).sum(), [start] * 2, box=box, budget=800, noise=0.1
    )
    assert run.x == pytest.approx([3, 7], abs=0.1)


@pytest.mark.parametrize(
    ("size", "kind", "gradients"),
    [(2, simopt.Real, False), (6, simopt.Integer, False), (30, simopt.Real, False),
     (2, simopt.Real, True)],
)  # fmt: skip
def test_its_rounds_fill_six_of_eight_workers(watch, monkeypatch, size, kind, gradients):
    rounds, afford = [], Run._afford

    def counted(self, cost, n):
        afford(self, cost, n)
        rounds.append(cost)

    monkeypatch.setattr(Run, "_afford", counted)
    slope = (lambda x: 2 * (x - 1)) if gradients else None
    start = np.arange(size) % 19 - 9
    watch(
        "auto",
        lambda x: (x - 1) @ (x - 1),
        start.tolist(),
        kind=kind,
        budget=800,
        noise=0.1,
        slope=slope,
    )
    assert sum(rounds) > 700
    assert sum(rounds) / sum(math.ceil(count / 8) for count in rounds) >= 6


def test_workers_do_not_change_the_search():
    one, two = (simopt.solve("inventory", budget=300, workers=count) for count in (1, 2))
    assert one.history.equals(two.history)


KINDS = [
    simopt.Real(-1e-3, 2e-3, start=0),
    simopt.Real(5, 5e4, start=5),
    simopt.Integer(0, 1, start=1),
    simopt.Integer(-300, 300, start=0),
    simopt.Choice("a", "b", "c", start="a"),
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=15)
@given(
    kinds=st.lists(st.sampled_from(KINDS), min_size=1, max_size=4),
    copies=st.sampled_from([1, 1, 45]),
    budget=st.sampled_from([7, 130, 420]),
    limited=st.booleans(),
    ruled=st.booleans(),
)
def test_any_mix_of_variables_ends_within_its_budget_and_rules(
    kinds, copies, budget, limited, ruled
):
    def total(x):
        return sum(ord(v) if isinstance(v, str) else v for v in x.values())

    variables = {f"x{i}": kind for i, kind in enumerate(kinds * copies)}
    ceiling = total({name: kind.start for name, kind in variables.items()}) + 1
    problem = simopt.Problem(
        lambda x, rng: {"y": total(x) + rng.normal(), "load": rng.normal()},
        variables,
        maximize="y",
        constraints=[simopt.MeanConstraint("load", at_most=3)] * limited
        + [simopt.DeterministicConstraint(lambda x: total(x) <= ceiling)] * ruled,
    )
    result = simopt.solve(problem, budget=budget, confirm=0)
    assert result.replications <= budget
    assert not ruled or total(result.x) <= ceiling


def test_a_penalty_does_not_blind_it_on_a_small_budget():
    def model(x, rng):
        return (
            1e6 if x["v"][:2].sum() > 7 else ((x["v"] - [3, 3, 1]) ** 2).sum() + rng.normal(0, 0.1)
        )

    problem = simopt.Problem(model, {"v": simopt.Vector(simopt.Real(-5, 8, start=-3), 3)})
    for seed in range(3):
        assert ((simopt.solve(problem, budget=80, seed=seed).x["v"] - [3, 3, 1]) ** 2).sum() < 2


def test_it_trades_whole_numbers_along_a_curved_rule():
    """(16, 2) and (8, 4) are better than all their neighbours, and the two ends are the best."""
    problem = simopt.Problem(
        lambda x, rng: rng.normal(0, 0.3) - 3 * x["a"] ** 0.5 - 2 * x["b"] ** 0.6,
        dict.fromkeys("ab", simopt.Integer(1, 32, start=2)),
        constraints=[simopt.DeterministicConstraint(lambda x: x["a"] * x["b"] <= 32)],
    )
    for seed in range(4):
        assert sorted(simopt.solve(problem, budget=600, seed=seed).x.values()) == [1, 32]


def test_it_ends_when_a_rare_failure_strikes_every_design_on_the_lattice():
    def model(x, rng):
        if rng.random() < 0.03:
            raise RuntimeError("diverged")
        return sum(x.values())

    variables = dict.fromkeys("abc", simopt.Choice(0, 1, 2, start=2))
    problem = simopt.Problem(model, variables, on_failure="infeasible")
    assert simopt.solve(problem, budget=2000, confirm=0).replications < 2000


@pytest.mark.parametrize("values", [[], [np.inf], [np.inf, np.nan, np.inf]])
def test_with_no_finite_value_none_is_real(values):
    assert highest_real(np.array(values)) == -np.inf


@pytest.mark.parametrize("solver", ["auto", "kriging"])
def test_it_stops_asking_once_every_other_option_has_failed(monkeypatch, solver):
    def model(x, rng):
        if x["kind"] != "a":
            raise RuntimeError("diverged")
        return rng.normal()

    requests, afford = [], Run._afford
    monkeypatch.setattr(Run, "_afford", lambda *given: requests.append(afford(*given)))
    problem = simopt.Problem(model, {"kind": simopt.Choice(*"abc")}, on_failure="infeasible")
    assert simopt.solve(problem, solver, budget=60, confirm=0).x == {"kind": "a"}
    assert len(requests) < 100


def test_amounts_far_from_their_start_are_found_on_a_small_budget(watch):
    def cost(x):
        return (np.log((x + 0.1) / [400, 2]) ** 2).sum()

    for seed in range(3):
        run = watch("auto", cost, [10, 60], box=(0, 2000), budget=100, noise=0.02, seed=seed)
        assert cost(run.x) < 0.05
