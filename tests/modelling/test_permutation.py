"""An order of items, as a variable of every solver and command."""

import itertools
import json
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt._modelling import formulate
from simopt._runtime import free_space

HOURS = {"cut": 5, "weld": 1, "paint": 4, "pack": 2, "test": 3}
SHORTEST_FIRST = sorted(HOURS, key=HOURS.get)
"""It gives the least total time to completion (Smith's rule)."""


def completion(x, rng):
    assert sorted(x["order"]) == sorted(HOURS)
    return np.cumsum([HOURS[job] for job in x["order"]]).sum() + rng.normal(0, 0.1)


def shop(**more):
    return simopt.Problem(completion, {**more, "order": simopt.Permutation(list(HOURS))})


@given(st.lists(st.floats(-9, 9), min_size=7, max_size=7))
def test_any_numbers_snap_to_an_order_that_survives_coding(numbers):
    mixed = {"a": simopt.Real(0, 1), "fixed": simopt.Real(2, 2), "b": simopt.Integer(0, 3)}
    problem = formulate(shop(**mixed))
    space, coding = free_space(problem), problem.coding
    point, (axes,) = space.snap(numbers), space.orders
    x = problem.layout.decode(coding.codes(point))
    assert x["order"].tolist() == sorted(HOURS, key=dict(zip(HOURS, numbers[2:], strict=True)).get)
    assert axes.tolist() == [2, 3, 4, 5, 6]
    assert (coding.points(problem.layout.encode(x)) == point).all()
    assert (space.snap(point) == point).all()


def test_random_orders_are_uniform():
    space = free_space(formulate(simopt.Problem(completion, {"order": simopt.Permutation(3)})))
    counts = Counter(map(tuple, space.random(np.random.default_rng(0), 6000).tolist()))
    assert set(counts) == set(itertools.permutations(range(3)))
    assert space.size == 6
    assert all(abs(count - 1000) < 4 * 29 for count in counts.values())


@pytest.mark.parametrize(
    "solver", ["annealing", "tabu_search", "genetic", "random_search", "enumeration"]
)
def test_neighbourhood_methods_find_the_best_order(solver):
    assert simopt.solve(shop(), solver, budget=1500).x["order"].tolist() == SHORTEST_FIRST


def test_every_solver_that_takes_integers_gives_the_model_whole_orders(each_solver):
    handles = simopt.get_solver(each_solver).handles
    special = handles.needs_gradients or handles.needs_easy_setting or handles.needs_constraints
    if special or not handles.integer:
        pytest.skip("it takes no such problem")
    result = simopt.solve(shop(), each_solver, budget=60)
    assert sorted(result.x["order"]) == sorted(HOURS)


def test_an_order_must_hold_each_item_once():
    with pytest.raises(simopt.InputError, match="each of its 5 items once, but lacks 'weld'"):
        simopt.evaluate(shop(), {"order": ["cut", "cut", "paint", "pack", "test"]})
    with pytest.raises(simopt.InputError, match="lacks 2"):
        simopt.Permutation(3, start=[0, 1, 1])
    rule = simopt.LinearConstraint({"order[0]": 1}, at_most=1)
    with pytest.raises(simopt.InputError, match="takes no weights"):
        simopt.Problem(completion, {"order": simopt.Permutation(3)}, constraints=[rule])
    for items in (1, ["a", "a"], 10**6, "abc"):
        with pytest.raises(simopt.InputError, match="Permutation"):
            simopt.Permutation(items)


def test_a_program_its_commands_a_table_and_a_study_take_an_order(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.py").write_text(
        "import json, sys\n"
        "for line in sys.stdin:\n"
        "    place = (asked := json.loads(line))['x']['order'].index\n"
        "    answer = {'id': asked['id'], 'value': place('a') + 2 * place('b')}\n"
        "    print(json.dumps(answer), flush=True)\n"
    )
    (tmp_path / "jobs.toml").write_text(
        f"command = [{json.dumps(sys.executable)}, 'jobs.py']\nmode = 'lines'\nbudget = 120\n"
        "[variables]\norder = { type = 'permutation', labels = ['c', 'a', 'b'] }\n"
    )
    (tmp_path / "orders.csv").write_text("order[0],order[1],order[2]\na,b,c\nb,a,c\n")

    def answer(*words):
        code, out, error = cli(*words, "--json")
        assert code == 0, error
        return json.loads(out)

    best = {"order": ["b", "a", "c"]}
    assert answer("solve", "jobs.toml", "--solver", "annealing", "--out", "plan")["x"] == best
    assert answer("select", "jobs.toml", "orders.csv")["x"] == best
    assert answer("evaluate", "jobs.toml", "--x", "a,c,b", "-n", "3")["objective"]["mean"] == 4
    study = simopt.Study(["jobs.toml"], ["annealing"], macroreplications=1, postreplications=2)
    results = simopt.run(study, workers=1)
    (history,) = results.histories(*results.problems)
    (facts,) = results.problems.values()
    assert list(facts.decode(history.points[-1]).values()) == best["order"]
