"""A model cannot spoil a command's exit code, its folder or its JSON."""

import json
import subprocess
import sys

MODEL = """
import os, sys, simopt
def day(x, rng):
    {}
    return x["a"] + rng.normal()
problem = simopt.Problem(day, {{"a": simopt.Real(0, 1)}}, budget=20)
"""


def test_a_model_that_exits_is_an_error(cli, tmp_path):
    (model := tmp_path / "model.py").write_text(MODEL.format("sys.exit(0)"))
    code, out, error = cli("solve", model)
    assert (code, out) == (1, "")
    assert "called sys.exit(0)" in error
    assert "model.py, line 4" in error


def test_files_go_to_the_folder_named_and_only_json_to_standard_output(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    text = MODEL.format("os.write(1, b'noise')") + "os.chdir('elsewhere')"
    (tmp_path / "model.py").write_text(text)
    words = [
        "solve",
        "model.py",
        "--solver",
        "spsa",
        "--json",
        "--out",
        "plan",
        "--checkpoint=work.jsonl",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "simopt", *words], cwd=tmp_path, capture_output=True, check=True
    )
    written = json.loads((tmp_path / "plan" / "result.json").read_text())
    assert json.loads(done.stdout)["x"] == written["x"]
    assert b"noise" in done.stderr
    assert (tmp_path / "work.jsonl").exists()
    assert not any((tmp_path / "elsewhere").iterdir())
