"""Solvers that are programs of their own."""

import contextlib
import json
import shutil
import textwrap
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt._programs import solver_lines
from simopt._programs.protocol import ProgramFailed

EXAMPLE = Path(__file__).parents[2] / "examples" / "external" / "compass.toml"
OPENING = """import json, os, sys, time
def say(**message): print(json.dumps(message))
def ask(**request): say(**request); return json.loads(input())
given = json.loads(input())
start = given["start"]
"""
BOWL = simopt.Problem(
    lambda x, rng: {"y": rng.normal() - x["a"] ** 2, "z": x["a"], "dy": [-2 * x["a"]], "dz": [1]},
    {"a": simopt.Real(-5, 5, start=4)},
    maximize="y",
    constraints=[
        simopt.MeanConstraint("z", at_least=-1),
        simopt.DeterministicConstraint(lambda x: x["a"] > -3),
    ],
    gradients=simopt.Pathwise({"y": "dy", "z": "dz"}),
    budget=20,
)


@pytest.fixture
def declare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(body="", more=""):
        Path("mine.py").write_text(OPENING + textwrap.dedent(body))
        Path("mine.toml").write_text('command = ["{python}", "-S", "mine.py"]\n' + more)
        return "mine.toml"

    return write


def test_a_program_gets_the_streams_signs_and_budget_of_a_python_solver(declare):
    solver = declare("""
        print("a line of logging")
        seen = [given, ask(sample=[9], n=3, first=0), ask(sample=[1], n=2, first=1, gradients=True)]
        seen += [ask(sample=[1]), ask(sample=[-4]), ask(allowed=[-4]), ask(sample=[1], n=15)]
        json.dump(seen, open("seen.json", "w"))
        say(recommend=[0.5]); say(note="done")
    """)
    result = simopt.solve(BOWL, solver, seed=3, confirm=0)
    given, clipped, sloped, fresh, barred, asked, last = json.loads(Path("seen.json").read_text())

    class Same(simopt.Solver):
        def search(self, run):
            run.note(noise=(run.sample([0], 4).values[0]).tolist())

    noise = simopt.solve(BOWL, Same(), seed=3, confirm=0).details["noise"]
    assert (given["budget"], given["low"], given["risks"]) == (20, [-5], [0.05])
    assert clipped["x"] == [5] and clipped["objective"] == pytest.approx(
        [25 + e for e in noise[:3]]
    )
    assert sloped["objective"] + fresh["objective"] == pytest.approx([1 + e for e in noise[1:]])
    assert (sloped["excess"], sloped["gradients"]) == ([[-2, -2]], [[[2], [2]], [[-1], [-1]]])
    assert (barred["allowed"], barred["remaining"], asked) == (False, 14, {"allowed": False})
    assert last == {"stop": True}
    assert result.x == {"a": 0.5} and "done" in result.notes


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 / 0", "(?s)exited with code 1.*ZeroDivisionError"),
        ("pass", "ended without a request"),
        ("print('{oops'); input()", "is not JSON"),
        ("ask(sample=[1, 2])", "a point is a list of 1 numbers"),
        ("ask(sample=[float('nan')])", "must be a finite number"),
        ("ask(sample=[1], n=0)", "n must be at least 1"),
        ("ask(sample=[1], frist=0)", "did you mean 'first'"),
        ("ask(error='no licence')", "reported: no licence"),
        ("time.sleep(60)", "time limit of 1 s"),
        ("while True: say(allowed=[1])", "time limit of 1 s"),
    ],
)
def test_a_fault_is_named_and_leaves_no_process(declare, body, message):
    limit = 1 if "limit" in message else 60
    with pytest.raises(simopt.SimoptError, match=message):
        simopt.solve(BOWL, declare(body, f"time_limit = {limit}"))
    assert not [p for p in psutil.Process().children(recursive=True) if "mine.py" in p.cmdline()]


def test_a_study_sweeps_options_reuses_a_ready_program_and_loses_only_the_run_that_crashed(declare):
    body = """
        while True:
            open("starts", "a").write(f"{os.getpid()}\\n")
            assert len(open("starts").readlines()) != 2
            say(recommend=[given["options"]["to"]]); say(ready=True)
            given = json.loads(sys.stdin.readline() or sys.exit())
    """
    entry = {"name": declare(body, "[options]\nto = 0"), "options": {"to": [1, 2.5]}}
    study = simopt.Study([BOWL], [entry], macroreplications=3, postreplications=2)
    runs = simopt.run(study, "out", workers=1, progress=False).runs
    assert runs.status.tolist().count("failed") == 1
    done = runs[runs.status == "done"]
    assert {(r.solver, r.x["a"]) for r in done.itertuples()} == {
        ("mine(to=1)", 1),
        ("mine(to=2.5)", 2.5),
    }
    assert len(set(Path("starts").read_text().split())) <= 3
    Path("mine.py").write_text(OPENING)
    with pytest.raises(simopt.InputError, match="differs in its code or data"):
        simopt.run(study, "out", workers=1, progress=False)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("comand = 1", "did you mean 'command'"),
        ("[handles]\nreel = true", "did you mean 'real'"),
        ("[handles]\nreal = 1", "true or false"),
        ("[options]\nsearch = 1", "cannot be called"),
        ("[options]\nsteps = [1]", "must be a number, text"),
        ("[variables]", "not a solver"),
        ("[handles]\nreal = false", "does not handle real"),
    ],
)
def test_a_mistake_in_the_file_is_named(declare, more, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.solve(BOWL, declare(more=more))


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text(max_size=3), st.lists, max_leaves=3
)


@given(st.dictionaries(st.sampled_from([*solver_lines.KEYS, "n", "first", "gradients"]), VALUES))
def test_any_line_is_a_message_or_an_explained_failure(content):
    with contextlib.suppress(ProgramFailed):
        message = solver_lines.message(json.dumps(content).encode(), 1)
        assert message.kind in content and message.n >= 1


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_the_example_in_javascript_solves_a_problem():
    result = simopt.solve("sphere", str(EXAMPLE), confirm=0)
    sphere = simopt.get_problem("sphere")
    assert sphere.exact(result.x) < 0.05 * sphere.exact(sphere.start)


def test_a_solvers_file_is_described(declare, cli):
    code, text, _ = cli("describe", declare(more="[options]\nsteps = 3"))
    assert code == 0 and "mine (solver)" in text and "steps" in text


def test_a_replications_number_counts_whole_batches_under_a_quantile(declare):
    solver = declare("""
        ask(sample=[0], n=2, first=0); ask(sample=[0], first=0); ask(sample=[0], first=1)
    """)
    drawn = []

    def noise(x, rng):
        drawn.append(rng.random())
        return {"y": drawn[-1]}

    problem = simopt.Problem(noise, {"a": simopt.Real(0, 1)}, minimize=simopt.Quantile("y", 0.9))
    simopt.solve(problem, solver, budget=2000, confirm=0)
    batch = 20  # two values beyond the quantile
    assert drawn[2 * batch : 4 * batch] == drawn[: 2 * batch]
