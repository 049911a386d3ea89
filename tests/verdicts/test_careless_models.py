"""A model that is used carelessly gets the right answer, or no verdict and the cause."""

# ruff: noqa: NPY002

import asyncio
import collections
import functools
import os
import random
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simopt

ENOUGH = simopt.ProbabilityConstraint("short", at_most=0, probability=0.9)


def shop(model, **options):
    stock = {"stock": simopt.Real(0, 500)}
    return simopt.Problem(
        model, stock, minimize=lambda x: x["stock"], constraints=[ENOUGH], **options
    )


def of_demand(demand):
    return shop(lambda x, rng: {"short": demand(rng) - x["stock"]})


def usual(rng):
    return rng.gamma(9, 10)


def refilling(box):
    def day(x, rng):
        box["short"] = usual(rng) - x["stock"]
        return box

    return day


def one_array(inside):
    cell = np.zeros(1)

    def day(x, rng):
        cell[0] = usual(rng) - x["stock"]
        return {"short": cell} if inside else cell

    return day


@pytest.mark.parametrize("policy", ["stop", "retry"])
@pytest.mark.parametrize(
    "model",
    [
        refilling(collections.defaultdict(float)),
        refilling(collections.Counter()),
        refilling(collections.UserDict()),
        refilling(pd.Series({"short": 0.0})),
        one_array(inside=True),
        one_array(inside=False),
    ],
)
def test_a_container_that_is_refilled_reads_as_a_new_dict_would(model, policy):
    found = simopt.evaluate(shop(model, on_failure=policy), [100], n=200)
    assert found.constraints == simopt.evaluate(of_demand(usual), [100], n=200).constraints
    assert found.constraints[0].estimate == pytest.approx(stats.gamma.cdf(10, 9), abs=0.1)


@dataclass
class Plan:
    jobs: list


@pytest.mark.parametrize(
    ("wrap", "jobs"),
    [(list, lambda o: o), (lambda j: {"jobs": j}, lambda o: o["jobs"]), (Plan, lambda o: o.jobs)],
)
@pytest.mark.parametrize("vector", [False, True])
def test_each_call_gets_an_option_as_it_was_declared(wrap, jobs, vector):
    def shift(x, rng):
        waiting = jobs(x["order"][0] if vector else x["order"])
        return sum(waiting.pop() for _ in list(waiting))

    choice = simopt.Choice(wrap([2, 4, 6]), wrap([6, 4]))
    problem = simopt.Problem(shift, {"order": simopt.Vector(choice, 2) if vector else choice})
    assert simopt.evaluate(problem, n=50).objective.mean == 12
    assert jobs(choice.options[0]) == [2, 4, 6]


def kept_draw(noise):
    kept = []

    def demand(rng):
        error = rng.normal(0, noise)
        kept.extend([] if kept else [usual(rng)])
        return kept[0] + error

    return demand


def carried_over():
    left = [0.0]

    def demand(rng):
        left[0] = 0.5 * left[0] + rng.gamma(9, 5)
        return left[0]

    return demand


def reseeded(rng):
    np.random.seed(42)
    return np.random.gamma(9, 10) + rng.normal()


def legacy(rng):
    state = np.random.RandomState(42)
    return state.gamma(9, 10) + rng.normal()


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        (kept_draw(0), "keeps a draw"),
        (kept_draw(1), "keeps a draw"),
        (carried_over(), "did not repeat itself"),
        (lambda rng: usual(np.random.default_rng(42)) + rng.normal(), "the same seed"),
        (lambda rng: random.Random(42).gammavariate(9, 10) + rng.normal(), "the same seed"),
        (lambda rng: stats.gamma(9).rvs(random_state=42) + rng.normal(), "the same seed"),
        (reseeded, "the same seed"),
        (legacy, "the same seed"),
    ],
)
def test_replications_that_are_not_independent_get_no_verdict(demand, cause):
    result = simopt.evaluate(of_demand(demand), [400], n=400)
    assert result.verdict == "undecided"
    assert cause in result.notes[0]


def test_a_batch_with_a_fixed_seed_gets_no_verdict_from_one_call():
    def days(x, rng, n):
        return {"short": np.random.default_rng(42).gamma(9, 10, n) - x["stock"]}

    assert simopt.evaluate(shop(simopt.Batch(days)), [400]).verdict == "undecided"


@functools.cache
def town():
    return np.random.default_rng(42).normal()


@pytest.mark.parametrize(
    "demand",
    [
        lambda rng: town() + usual(rng),
        lambda rng: usual(np.random.default_rng(rng.integers(2**31))),
        lambda rng: usual(rng.spawn(1)[0]),
        lambda rng: stats.gamma(9, scale=10).rvs(random_state=rng),
        lambda rng: np.random.seed(42) or usual(rng),  # seeded, and never drawn from
    ],
)
def test_sound_uses_of_other_generators_raise_no_doubt(demand):
    result = simopt.evaluate(of_demand(demand), [400], n=100)
    assert (result.verdict, result.notes) == ("feasible", ())


def counting_and_unseeded():
    calls = []
    return lambda rng: calls.append(1) or usual(rng) + np.random.default_rng().normal()


@pytest.mark.parametrize(
    "demand",
    [lambda rng: usual(rng) + int.from_bytes(os.urandom(4)) / 2**32, counting_and_unseeded()],
)
def test_a_model_that_is_honestly_unrepeatable_gets_its_verdict(demand):
    result = simopt.evaluate(of_demand(demand), [400], n=100)
    assert result.verdict == "feasible"
    assert "will not repeat" in result.notes[0]


def test_data_that_changes_during_a_solve_withholds_the_verdict_and_replays_are_counted():
    calls = []

    def demand(rng):
        calls.append(1)
        return usual(rng) * (1 if len(calls) < 300 else 0.5)

    result = simopt.solve(of_demand(demand), budget=1000)
    assert result.verdict == "undecided"
    assert "did not repeat itself" in " ".join(result.notes)
    assert result.replications == len(calls) <= 1000


def test_a_curve_on_workers_that_copy_a_generator_has_no_verdict():
    own = np.random.default_rng(3)
    curve = simopt.frontier(of_demand(lambda rng: usual(own)), "short", [0], budget=400, workers=2)
    assert curve.points[0].verdict == "undecided"


@pytest.mark.parametrize(
    "use",
    [
        lambda problem, out: simopt.evaluate(problem, n=100, workers=2),
        lambda problem, out: simopt.run(simopt.Study([problem], ["spsa"]), out, workers=1),
    ],
)
def test_a_setting_that_workers_lack_is_refused(use, monkeypatch, tmp_path):
    monkeypatch.setattr(stats, "scale_of_demand", 20, raising=False)
    problem = of_demand(lambda rng: rng.gamma(9, getattr(stats, "scale_of_demand", 10)))
    with pytest.raises(simopt.InputError, match="a setting that a script makes"):
        use(problem, tmp_path)


def reading(x, rng):
    with open(os.getenv("DEMAND")) as file:
        scale, surcharge = map(float, file.read().split())
    return {"short": rng.gamma(9, scale) - x["stock"] + surcharge * (x["stock"] == 1)}


def from_the_environment(x, rng):
    return {"short": rng.gamma(9, float(os.getenv("SCALE"))) - x["stock"]}


def study(problem):
    solvers = ["random_search"]
    return simopt.Study([problem], solvers, budget=20, macroreplications=1, postreplications=2)


@pytest.mark.parametrize(
    ("model", "cause"), [(reading, r"demand\.txt"), (from_the_environment, "made again|settings")]
)
def test_stored_work_is_refused_once_the_models_data_has_changed(
    model, cause, tmp_path, monkeypatch
):
    work, out = tmp_path / "work", tmp_path / "out"
    monkeypatch.setenv("DEMAND", str(tmp_path / "demand.txt"))
    monkeypatch.setenv("SCALE", "10")
    (data := tmp_path / "demand.txt").write_text("10 0")
    solve = functools.partial(simopt.solve, shop(model), "random_search", budget=100)
    assert solve(checkpoint=work).x == solve(checkpoint=work).x
    simopt.run(study(shop(model)), out, workers=1)
    before = work.read_bytes()
    data.write_text("10 50")  # it matters at one design only, so no replay would show it
    monkeypatch.setenv("SCALE", "20")
    for use in ({"checkpoint": work}, {"earlier": work}):
        with pytest.raises(simopt.InputError, match=cause):
            solve(**use)
    with pytest.raises(simopt.InputError, match=cause):
        simopt.run(study(shop(model)), out, workers=1)
    assert work.read_bytes() == before


def test_a_cache_a_scratch_file_and_true_noise_do_not_spoil_a_checkpoint(tmp_path):
    cache, scratch = {}, tmp_path / "scratch.txt"

    def day(x, rng):
        scratch.write_text(str(usual(rng) + np.random.default_rng().normal()))
        return {"short": float(scratch.read_text()) - cache.setdefault(x["stock"], x["stock"])}

    first, again = (simopt.solve(shop(day), budget=200, checkpoint=tmp_path / "c") for _ in "12")
    assert (again.x, again.verdict) == (first.x, "feasible")


def helper():
    return 1 / 0


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: simopt.Batch(lambda x, rng, n: f(x, rng))])
@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x, rng: sys.exit(0), r"called sys\.exit\(0\)"),
        (
            lambda x, rng: helper(),
            rf"careless_models.py, line {helper.__code__.co_firstlineno + 1}, in helper",
        ),
        (lambda x, rng: np.random.default_rng(-1), r"careless_models.py, line \d+, in <lambda>"),
    ],
)
def test_a_models_error_names_its_own_file_and_line(model, message, wrap):
    with pytest.raises(simopt.SimulationError, match=message):
        simopt.evaluate(shop(wrap(model)))


def test_an_async_model_and_a_series_are_told_what_to_write():
    async def day(x, rng):
        return {"short": usual(rng) - x["stock"]}

    with pytest.raises(simopt.InputError, match=r"asyncio\.run"):
        shop(day)
    with pytest.raises(simopt.SimulationError, match=r"asyncio\.run"):
        simopt.evaluate(shop(lambda x, rng: day(x, rng)))
    assert (
        simopt.evaluate(shop(lambda x, rng: asyncio.run(day(x, rng))), n=50).verdict == "feasible"
    )
    with pytest.raises(simopt.SimulationError, match=r"np\.mean\(series\)"):
        simopt.evaluate(of_demand(lambda rng: rng.gamma(9, 10, size=24)))
