import os
import subprocess
import time

import pytest
from hypothesis import settings

import simopt
from simopt._basics.garbage import collect_seldom
from simopt._registry.catalogue import built_in
from simopt._runtime import solver as _solver
from simopt.cli import main

collect_seldom()  # Numba and Matplotlib make many objects that live long
os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives (exit code, stdout, stderr)."""

    def run(*arguments):
        try:
            main([str(argument) for argument in arguments])
            code = 0
        except SystemExit as stop:
            code = stop.code
        captured = capsys.readouterr()
        return code, captured.out, captured.err

    return run


@pytest.fixture
def no_extras(monkeypatch):
    """Hides the libraries that optional solvers need, whether they are installed or not."""
    monkeypatch.setattr(_solver, "find_spec", lambda module: None)


@pytest.fixture(params=[name for name in built_in("solver") if name != "centre"])
def each_solver(request):
    """Each built-in search's name. Those from optional libraries need SIMOPT_TEST_EXTRAS=1."""
    if package := simopt.get_solver(request.param).handles.needs_package:
        if not os.environ.get("SIMOPT_TEST_EXTRAS"):
            pytest.skip("it needs an optional library")
        pytest.importorskip(package)
    return request.param


@pytest.fixture
def wait_until_gone():
    """Fails unless the processes with these ids end soon. One that awaits its reaper has ended."""

    def wait(pids):
        assert pids
        for _ in range(200):
            listing = ["ps", "-o", "stat=", "-p", ",".join(map(str, pids))]
            states = subprocess.run(listing, capture_output=True, text=True).stdout.split()
            if all(state.startswith("Z") for state in states):
                return
            time.sleep(0.05)
        pytest.fail(f"some of {pids} are still running")

    return wait
