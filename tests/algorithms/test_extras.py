"""Solvers from optional libraries. Those that are installed run under SIMOPT_TEST_EXTRAS=1."""

import os
import signal
import time
from importlib.util import find_spec

import numpy as np
import pytest

import simopt

EXTRAS = {"nomad": "PyNomad", "nevergrad": "nevergrad", "botorch": "botorch"}
slow = pytest.mark.skipif(not os.environ.get("SIMOPT_TEST_EXTRAS"), reason="see make test-extras")
QUICK = {"botorch": {"points": 12}, "nomad": {"replications": 5}, "nevergrad": {"replications": 5}}


@pytest.mark.parametrize("name", EXTRAS)
def test_a_missing_library_is_named_with_its_command(name, no_extras, cli):
    code, _, errors = cli("solve", "inventory", "--solver", name)
    assert code == 2 and f"pip install 'simopt-bench[{name}]'" in errors


def test_a_study_skips_a_missing_library(tmp_path, no_extras):
    study = simopt.Study(["sphere"], ["nomad"], macroreplications=1)
    (run,) = simopt.run(study, tmp_path, workers=1, progress=False).runs.itertuples()
    assert run.status == "skipped" and "simopt-bench[nomad]" in run.message


@slow
@pytest.mark.parametrize("name", EXTRAS)
def test_an_installed_library_nears_a_limit_repeats_and_passes_on_errors(name, watch):
    if find_spec(EXTRAS[name]) is None:
        pytest.skip("not installed")
    settings = {"budget": 300, "noise": 0.05, "floor": 3.0, **QUICK[name]}
    seen, again = (watch(name, lambda x: x @ x, [8], **settings) for _ in range(2))
    assert 2.9 < seen.x[0] < 4 and seen.result.replications <= 300
    assert (seen.calls == again.calls).all()
    with pytest.raises(simopt.SimulationError):
        watch(name, lambda x: 1 / int(x[0] == 8), [8], **settings)


def bowl(x, rng):
    return (
        sum((k + 1) * (value - 0.3 * k) ** 2 for k, value in enumerate(x.values())) + rng.normal()
    )


BOX = {name: simopt.Real(-5, 5, start=3) for name in "abcd"}


@slow
def test_nomad_gives_one_answer_for_one_seed():
    problem = simopt.Problem(bowl, BOX)
    first, *again = (simopt.solve(problem, "nomad", budget=200, seed=1).x for _ in range(3))
    assert again == [first, first]


@slow
def test_nomad_leaves_ctrl_c_to_python():
    calls = []

    def interrupted(x, rng):
        calls.append(x)
        if len(calls) == 30:
            signal.raise_signal(signal.SIGINT)
        return bowl(x, rng)

    result = simopt.solve(simopt.Problem(interrupted, BOX), "nomad", budget=400)
    assert result.stop_reason == "interrupted" and len(calls) == 30
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
        time.sleep(1)


@slow
def test_nevergrad_penalizes_a_negative_objective_from_the_start():
    outside = []

    def day(x, rng):
        v = np.array(list(x.values()))
        outside.append(v @ v > 2500)
        return {"cost": -v.sum() + rng.normal(0, 0.01), "load": v @ v + rng.normal(0, 0.01)}

    variables = {name: simopt.Integer(0, 100, start=5) for name in "abcd"}
    limit = simopt.MeanConstraint("load", at_most=2500.5)
    problem = simopt.Problem(day, variables, minimize="cost", constraints=[limit])
    result = simopt.solve(problem, "nevergrad", budget=500, confirm=0)
    # The best design is on the limit, so about half lie beyond it. With no penalty all do.
    assert np.mean(outside[:250]) < 0.75 and 90 <= sum(result.x.values()) <= 100


@slow
def test_nevergrad_takes_short_steps_on_a_lattice_and_spends_its_budget(recwarn):
    best = [60, 65, 70, 75, 80, 85]

    def day(x, rng):
        return ((np.array(list(x.values())) - best) ** 2).sum() + rng.normal(0, 0.01)

    problem = simopt.Problem(day, {name: simopt.Integer(0, 100, start=20) for name in "abcdef"})
    result = simopt.solve(problem, "nevergrad", budget=500, confirm=0)
    assert np.abs(np.array(list(result.x.values())) - best).max() <= 2
    assert result.replications > 400 and not recwarn.list


def test_optuna_shuns_forbidden_points_whatever_the_units(monkeypatch):
    import optuna

    studies, create = [], optuna.create_study
    monkeypatch.setattr(
        optuna, "create_study", lambda **k: studies.append(create(**k)) or studies[-1]
    )

    def day(x, rng):
        v = np.array(list(x.values()))
        return {"y": v.sum() + rng.normal(0, 0.01), "g": 1000 * ((v - 3) ** 2).sum()}

    constraints = [
        simopt.MeanConstraint("g", at_most=1000),
        simopt.DeterministicConstraint(lambda x: sum(x.values()) < 20, name="rule"),
    ]
    variables = {name: simopt.Real(0, 10, start=0.5) for name in "abcd"}
    problem = simopt.Problem(day, variables, minimize="y", constraints=constraints)
    simopt.solve(problem, "optuna", budget=250, seed=2, confirm=0)
    told = [trial.constraints for trial in studies[0].trials]
    assert 0 < np.mean([constraints["0"] > 0 for constraints in told]) < 0.25
    assert len({tuple(constraints) for constraints in told}) == 1
