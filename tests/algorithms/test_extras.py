"""Solvers from optional libraries. Those that are installed run under SIMOPT_TEST_EXTRAS=1."""

import os
from importlib.util import find_spec

import pytest

import simopt

EXTRAS = {"nomad": "PyNomad", "nevergrad": "nevergrad", "botorch": "botorch"}
QUICK = {"botorch": {"points": 12}, "nomad": {"replications": 5}, "nevergrad": {"replications": 5}}


@pytest.mark.parametrize("name", EXTRAS)
def test_a_missing_library_is_named_with_its_command(name, no_extras, cli):
    code, _, errors = cli("solve", "inventory", "--solver", name)
    assert code == 2 and f"pip install 'simopt-bench[{name}]'" in errors


def test_a_study_skips_a_missing_library(tmp_path, no_extras):
    study = simopt.Study(["sphere"], ["nomad"], macroreplications=1)
    (run,) = simopt.run(study, tmp_path, workers=1, progress=False).runs.itertuples()
    assert run.status == "skipped" and "simopt-bench[nomad]" in run.message


@pytest.mark.skipif(not os.environ.get("SIMOPT_TEST_EXTRAS"), reason="they are slow")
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
