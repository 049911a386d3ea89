import json
import os
import runpy
import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import simopt
from simopt._registry import catalogue

EXAMPLES = Path(__file__).parents[1] / "examples"
LIBRARY = os.environ.get("SIMOPTLIB_PYTHON")


def example(name):
    return str(EXAMPLES / name)


def close(estimate, truth, stderr=0.0):
    return abs(estimate.mean - truth) <= 4 * np.hypot(estimate.stderr, stderr)


def test_simpy_and_the_kernel_agree_exactly_without_faults(tmp_path):
    pytest.importorskip("simpy")
    table = {"hull": (900, 0, 1), "engines": (2500, 0, 1)}
    rows = [",".join(map(str, (name, *row))) for name, row in table.items()]
    header = "subsystem,scheduled_hours,faults_per_mission,hours_per_fault"
    (tmp_path / "table.csv").write_text("\n".join([header, *rows]))
    processes = simopt.get_problem(example("simpy_launch_fleet.py"), subsystems=table)
    kernel = simopt.get_problem("launch_fleet", subsystems=tmp_path / "table.csv")
    for design in ([1, 30, 30], [2, 4, 13], [2, 9, 10], [3, 4, 30], [4, 9, 12]):
        delays = [
            simopt.evaluate(p, design, n=1).responses["delay"].mean for p in (processes, kernel)
        ]
        assert delays[0] == pytest.approx(delays[1], rel=1e-9)
        assert delays[0] > 0


def test_simpy_and_the_kernel_agree_in_the_mean():
    pytest.importorskip("simpy")
    design = [2, 8, 14, 13, 6, 5, 5, 6, 4, 7]
    processes = simopt.get_problem(example("simpy_launch_fleet.py"), slots=20)
    kernel = simopt.evaluate(simopt.get_problem("launch_fleet", slots=20), design, n=10_000)
    for name, estimate in simopt.evaluate(processes, design, n=200).responses.items():
        assert close(estimate, kernel.responses[name].mean, kernel.responses[name].stderr)


def test_the_batch_function_has_binomial_answers():
    result = simopt.evaluate(example("batch_overbooking.py"), [165], n=4000)
    shows = stats.binom(165, 0.9)
    assert close(result.responses["bumped"], shows.expect(lambda k: np.maximum(k - 150, 0)))
    solved = simopt.solve(example("batch_overbooking.py"), seed=1)
    assert solved.verdict == "feasible"
    assert 0.9 <= stats.binom.cdf(150, solved.x["tickets"], 0.9) < 0.99


def test_the_kernel_has_the_renewal_reward_rate():
    life = stats.weibull_min(2.5, scale=100)
    rate = (1 + 5 * life.cdf(45)) / integrate.quad(life.sf, 0, 45)[0]
    result = simopt.evaluate(example("kernel_replacement.py"), [45], n=200)
    assert close(result.objective, rate, stderr=0.001 * rate)  # the horizon cuts off one cycle


def test_the_solver_improves_and_takes_options(cli):
    solver = ("--solver", example("solver_shrinking_box.py"), "--option", "points=8")
    answer = json.loads(cli("solve", example("kernel_replacement.py"), *solver, "--json")[1])
    assert answer["x"]["age"] == pytest.approx(45, abs=6)


def test_the_plug_in_is_found_by_name(tmp_path, monkeypatch, request, cli):
    """Its metadata is laid out as an installer would."""
    project = tomllib.loads((EXAMPLES / "plugin" / "pyproject.toml").read_text())["project"]
    info = tmp_path / "simopt_bakery-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    with (info / "entry_points.txt").open("w") as file:
        for group, points in project["entry-points"].items():
            print(f"[{group}]", *(f"{k} = {v}" for k, v in points.items()), sep="\n", file=file)
    shutil.copytree(EXAMPLES / "plugin" / "simopt_bakery", tmp_path / "simopt_bakery")
    monkeypatch.syspath_prepend(tmp_path)
    catalogue.installed.cache_clear()
    request.addfinalizer(catalogue.installed.cache_clear)
    assert {"bakery", "sweep"} <= {entry["name"] for entry in json.loads(cli("list", "--json")[1])}
    answer = json.loads(cli("solve", "bakery", "--solver=sweep", "--set", "price=4", "--json")[1])
    assert answer["x"]["loaves"] == pytest.approx(200 * (1 - 1 / 4), abs=20)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_program_has_the_queues_mean_wait(tmp_path):
    source = example("external/queue.c")
    subprocess.run(["cc", "-O2", "-o", tmp_path / "queue", source, "-lm"], check=True)
    result = simopt.evaluate(shutil.copy(example("external/queue.toml"), tmp_path), [2], n=100)
    assert close(result.objective, 1 / (2 * (2 - 1)) + 0.75 * 2)


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_the_javascript_program_has_poisson_answers():
    result = simopt.evaluate(example("external/spares.toml"), [5, 12], n=1500)
    chance = stats.poisson.cdf(5, 3) * stats.poisson.cdf(12, 8)
    (check,) = result.constraints
    assert abs(check.estimate - chance) < 4 * check.stderr
    assert result.objective.mean == 260


def test_the_bridge_keeps_a_sum():
    with_sum = runpy.run_path(example("simopt_library/bridge.py"))["with_sum"]
    assert with_sum([1.0, 3.0], 1) == [0.25, 0.75]
    assert sorted(with_sum([5, 5, 5], 350)) == [116, 117, 117]


@pytest.mark.skipif(not LIBRARY, reason="set SIMOPTLIB_PYTHON to a Python that has simoptlib")
def test_the_bridge_runs_the_librarys_activity_network(tmp_path):
    with (tmp_path / "san.toml").open("w") as file:
        command = [LIBRARY, example("simopt_library/bridge.py"), "SAN-1"]
        subprocess.run(command, stdout=file, check=True)
    theirs = simopt.evaluate(str(tmp_path / "san.toml"), n=500)
    assert close(theirs.objective, simopt.evaluate("san", n=200_000).objective.mean)
