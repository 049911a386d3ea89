import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import simopt
from simopt._parallel.pool import Pool, pack

MODEL = """
import functools, simopt, a_neighbour

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

problem = simopt.Problem(
    lambda x, rng: fibonacci(10) + a_neighbour.Shop().size, {"a": simopt.Real(0, 1)}
)
"""
NEIGHBOUR = """
import functools

class Shop:
    @functools.cached_property
    def size(self):
        return 3
"""
UNGUARDED_SCRIPT = """
import multiprocessing, simopt
multiprocessing.set_start_method("spawn")
OFFSET = 4
def model(x, rng):
    return OFFSET
print(simopt.evaluate(simopt.Problem(model, {"a": simopt.Real(0, 1)}), workers=2).objective.mean)
"""
NO_CACHE = """
import simopt
from numba.core import caching
def refuse(locator):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse  # permissions alone would not stop root
from simopt.kernels import Kernel
def model(x, parameters, rng, out):
    out[0] = 4.0
print(simopt.evaluate(simopt.Problem(Kernel(model), {"a": simopt.Real(0, 1)})).objective.mean)
"""


def test_a_worker_has_one_thread_ignores_ctrl_c_and_needs_no_file(tmp_path, monkeypatch):
    folder = tmp_path / "model"
    folder.mkdir()
    (folder / "model.py").write_text(MODEL)
    (folder / "a_neighbour.py").write_text(NEIGHBOUR)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    packed = pack(simopt.get_problem(str(folder / "model.py")))
    shutil.rmtree(folder)

    def work():
        from threadpoolctl import threadpool_info

        from simopt._parallel.pool import unpack

        os.kill(os.getpid(), signal.SIGINT)
        threads = {library["num_threads"] for library in threadpool_info()}
        return unpack(packed).simulation({}, None), threads, os.environ["NUMBA_NUM_THREADS"]

    with Pool(1) as pool:
        value, threads, numba_threads = pool.submit(work).result()
    assert (value, numba_threads) == (58, "1")
    assert threads <= {1}


def test_what_cannot_travel_is_explained():
    lock = threading.Lock()
    problem = simopt.Problem(lambda x, rng: lock.locked(), {"a": simopt.Real(0, 1)}, name="shop")
    with pytest.raises(simopt.InputError, match=r"shop cannot be sent to a worker: .*lock"):
        simopt.evaluate(problem, workers=2)


@pytest.mark.parametrize("script", [UNGUARDED_SCRIPT, NO_CACHE], ids=["spawn", "no cache folder"])
def test_a_script_runs(tmp_path, script):
    Path(tmp_path, "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr) == (b"4.0\n", b"")
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_worker_that_loads_a_large_table_is_kept():
    def load():
        import time

        time.table = b"x" * 400_000_000
        time.sleep(1.1)  # loky looks at a worker's memory once a second

    with Pool(1) as pool:
        first = pool.submit(os.getpid).result()
        pool.submit(load).result()
        assert pool.submit(os.getpid).result() == first
