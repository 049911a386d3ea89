"""A kernel gives the right value whatever state its cache, or Numba, is in."""

import errno
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import simopt
from simopt.kernels import Kernel, _cache, _loop

AXIS = {"a": simopt.Real(0, 2, start=1)}
MODEL = """
from typing import NamedTuple
import simopt
from simopt.kernels import Kernel
class Shop(NamedTuple):
    rent: float
def replicate(x, shop, rng, out):
    out[0] = shop.rent + x[0]
problem = simopt.Problem(Kernel(replicate, parameters=Shop(2.0)), {"a": simopt.Real(0, 2)})
"""


def test_a_cache_in_any_state_costs_only_a_compilation(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def compiles(comment):
        """As a new process would, whose file has changed in a comment."""
        monkeypatch.setattr(_loop, "_compiled", {})
        (tmp_path / "model.py").write_text(MODEL + comment)
        problem = simopt.get_problem(str(tmp_path / "model.py"))
        vars(problem.simulation).pop("_loop", None)
        assert simopt.evaluate(problem, n=2).objective.mean == 3
        return bool(problem.simulation._loop.stats.cache_misses)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert compiles("")
    assert not compiles("")
    assert compiles("# another class of the same name")
    (file,) = tmp_path.rglob("*.nbc")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    monkeypatch.setattr(_cache, "write_whole", full)
    assert compiles("# another class of the same name")


def test_a_kernel_that_came_by_value_is_loaded_from_the_cache(tmp_path, monkeypatch):
    """As in a study's worker, which has no module of the user's file."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    scope = {"__name__": "elsewhere"}
    exec("def model(x, parameters, rng, out):\n    out[0] = np.ones(2).sum()", scope)
    scope["np"] = np
    for misses in (1, 0):
        monkeypatch.setattr(_loop, "_compiled", {})
        kernel = Kernel(scope["model"])
        assert simopt.evaluate(simopt.Problem(kernel, AXIS), n=2).objective.mean == 2
        assert len(kernel._loop.stats.cache_misses) == misses


def divide(x, parameters, rng, out):
    out[0] = min(1 / (x[0] - 1), 5) + 7 // int(x[0])


def test_an_integer_divided_by_zero_raises_and_a_float_does_not():
    problem = simopt.Problem(Kernel(divide), AXIS)
    assert simopt.evaluate(problem, n=2).objective.mean == 12
    with pytest.raises(simopt.SimulationError, match="ZeroDivisionError"):
        simopt.evaluate(problem, [0], n=2)


def careless(x, parameters, rng, out):
    out[0] = x[0] + np.random.normal()  # noqa: NPY002


def test_numpys_global_generator_follows_the_seed():
    def objective(**options):
        return simopt.evaluate(simopt.Problem(Kernel(careless), AXIS), n=2000, **options).objective

    first = objective(seed=1)
    assert objective(seed=1, workers=2).mean == pytest.approx(first.mean, abs=1e-12)
    assert objective(seed=2).mean != first.mean
    assert objective(x=[2], seed=1).mean == pytest.approx(first.mean + 1)
    assert first.stderr == pytest.approx(2000**-0.5, rel=0.1)


def test_without_the_compiler_a_kernel_gives_the_same_numbers():
    script = "import simopt; print(simopt.evaluate('san', n=5).objective.mean)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output(
        [sys.executable, "-W", "error", "-c", script], env=environment
    )
    assert float(printed) == pytest.approx(simopt.evaluate("san", n=5).objective.mean)
