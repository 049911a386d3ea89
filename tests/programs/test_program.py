import dataclasses
import os
import shutil
import sys

import pytest

import simopt
from simopt._identity import fingerprint
from simopt._modelling import formulate
from simopt._parallel.pool import pack, unpack
from simopt._programs import process
from simopt._programs.files import program_files
from simopt._simulators import Request

PYTHON = ["{python}", "-S", "model.py"]
ONCE = "import sys\na, rule, seed = sys.argv[1:]\nprint('hello')\nprint(float(a) + int(seed) % 100)"
LINES = """
import json, os, sys, time
for line in sys.stdin:
    ask = json.loads(line)
    answer = {"id": ask["id"], "value": ask["x"]["a"] + ask["seed"] % 100, "pid": os.getpid()}
    print("working")
    BEHAVIOUR
    print(json.dumps(answer), flush=True)
"""
TOML = """command = ["{python}", "-S", "model.py"]
files = ["*.csv"]
minimize = "value"
[variables]
a = { low = 0, high = 1, start = 0.1 }
rule = { options = ["é; rm -rf", "b"] }
"""


@pytest.fixture
def program(tmp_path):
    def build(source, command=PYTHON, **options):
        (tmp_path / "model.py").write_text(source)
        variables = {"a": simopt.Real(0, 1, start=0.1), "rule": simopt.Choice("$(x) ; *", "b")}
        return simopt.Problem(simopt.Program(command, folder=tmp_path, **options), variables)

    return build


@pytest.fixture
def declared(tmp_path):
    folder = tmp_path / "a model [1]"
    folder.mkdir()
    for name, text in {"model.py": ONCE, "model.toml": TOML, "data.csv": "1"}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "model.toml"


def lines(behaviour="pass"):
    return LINES.replace("BEHAVIOUR", behaviour)


def test_both_modes_get_the_same_seeds_and_one_process_serves_all_lines(program):
    once = simopt.evaluate(program(ONCE), n=5, seed=1)
    kept = simopt.evaluate(program(lines(), mode="lines"), n=5, seed=1)
    assert once.objective == kept.objective
    assert once.objective.stderr > 0
    assert kept.responses["pid"].stderr == 0
    with pytest.raises(ProcessLookupError):
        os.kill(int(kept.responses["pid"].mean), 0)


def test_an_idle_program_is_ended(program, monkeypatch, wait_until_gone):
    monkeypatch.setattr("simopt._programs.program.IDLE_SECONDS", 0.05)
    problem = program(lines(), mode="lines")
    request = Request(
        formulate(problem).layout, formulate(problem).layout.start[None], (0, 0), 0, 1, ["pid"]
    )
    for _ in range(2):
        wait_until_gone([int(problem.simulation.simulate(request)["pid"].item())])


def test_no_shell_reads_the_arguments(program):
    source = "import sys\nprint(int(sys.argv[1:3] == ['--rule=$(x) ; *', '0.1']))"
    problem = program(source, [*PYTHON, "--rule={rule}", "{a}", "{seed}"])
    assert simopt.evaluate(problem, n=1).objective.mean == 1


@pytest.mark.parametrize("mode", ["once", "lines"])
@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ("sys.exit(3)", "exited with code 3"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("time.sleep(60)", "time limit of 1 s"),
        ("while True: print('y' * 999)", "more than the limit of 0.2 MB"),
        ("while True: sys.stdout.write('y' * 999)", "more than the limit of 0.2 MB"),
        ('print(\'{"id": 1, "value": NaN}\'); sys.exit()', "needs a finite number"),
    ],
)
def test_a_failure_shows_its_cause_place_and_standard_error(
    program, monkeypatch, mode, action, cause
):
    monkeypatch.setattr(process, "MOST_OUTPUT", 200_000)
    source = f"import os, sys, time\nprint('no licence', file=sys.stderr, flush=True)\n{action}"
    problem = program(source, mode=mode, time_limit=1 if "sleep" in action else 60)
    with pytest.raises(simopt.SimulationError, match=f"(?s){cause}.*0 at a=0.1.*no licence"):
        simopt.evaluate(problem, n=3)


def test_a_time_limit_also_ends_what_the_program_started(program, tmp_path, wait_until_gone):
    source = "import os, time\nopen(f'{os.fork()}.pid', 'w')\ntime.sleep(60)"
    with pytest.raises(simopt.SimulationError, match="time limit"):
        simopt.evaluate(program(source, time_limit=1), n=1)
    (child,) = {int(path.stem) for path in tmp_path.glob("*.pid")} - {0}
    wait_until_gone([child])


def test_a_helper_that_keeps_the_pipes_open_does_not_hold_up_the_answer(program):
    source = "import os, time\nif os.fork(): print(7)\nelse: time.sleep(600)"
    assert simopt.evaluate(program(source, time_limit=60), n=2).objective.mean == 7


def test_a_program_that_never_reads_a_long_request_meets_its_time_limit(program):
    problem = program("import time\ntime.sleep(60)", mode="lines", time_limit=0.3)
    wide = dataclasses.replace(problem, variables={"x" * 200_000: simopt.Real(0, 1)})
    with pytest.raises(simopt.SimulationError, match="time limit"):
        simopt.evaluate(wide, n=1)


@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        ("print(3.5)", '"id": 1'),
        ("answer['id'] = 9", '"id": 1'),
        ("answer['error'] = 'x'", "reported"),
    ],
)
def test_a_reply_out_of_step_is_a_failure(program, behaviour, cause):
    with pytest.raises(simopt.SimulationError, match=cause):
        simopt.evaluate(program(lines(behaviour), mode="lines"), n=2)


def test_a_crashed_program_is_restarted_and_retried_with_the_same_seed(program):
    sound = simopt.evaluate(program(lines(), mode="lines"), n=10)
    flaky = program(lines("assert ask['id'] < 5"), mode="lines")
    retried = simopt.evaluate(dataclasses.replace(flaky, on_failure="retry"), n=10)
    assert retried.objective == sound.objective
    assert retried.replications == 10 + len(retried.failures) > 10
    assert "AssertionError" in retried.failures[0].cause


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_how_the_file_was_saved_makes_no_difference(declared, encoding):
    plain = simopt.get_problem(str(declared))
    declared.write_text(TOML, encoding=encoding, newline="\r\n")
    assert fingerprint(simopt.get_problem(str(declared))) == fingerprint(plain)


def test_identity_follows_the_files_and_not_the_folder(declared, tmp_path):
    moved = shutil.copytree(declared.parent, tmp_path / "elsewhere")
    marks = [
        fingerprint(simopt.get_problem(str(path / "model.toml")))
        for path in (declared.parent, moved)
    ]
    assert marks[0] == marks[1]
    for name in ("model.py", "data.csv"):
        (moved / name).write_text("2")
        marks.append(fingerprint(simopt.get_problem(str(moved / "model.toml"))))
    assert len(set(marks)) == 3


def test_a_worker_without_the_folder_gets_the_files(declared):
    problem = simopt.get_problem(str(declared))
    expected, packed = simopt.evaluate(problem, n=2), pack(problem)
    shutil.rmtree(declared.parent)
    assert simopt.evaluate(unpack(packed), n=2) == expected


def test_every_declaration_reaches_the_problem(declared):
    declared.write_text("""
        command = ["{python}"]
        maximize = "gain"
        known_term = { n = -2, load = 1 }
        derivatives = { gain = "d_gain" }
        on_failure = "retry"
        retries = 2
        budget = 70
        optimum = 4
        assumptions = ["Arrivals are Poisson.", "No breakdowns."]
        variables = { n = { type = "integer", low = 1, high = 9 }, a = { low = 0, high = 1 } }
        uncontrollable = { load = { value = 0.9, easy = 0.1 } }
        constraints = [
            { response = "wait", at_most = 3, risk = 0.01, bound = "t" },
            { response = "gain", at_least = 1, probability = 0.9 },
            { weights = { n = 0.1, a = 0.2 }, at_most = 0.3 },
        ]""")
    problem = simopt.get_problem(str(declared))
    mean, chance, rule = problem.constraints
    assert mean == simopt.MeanConstraint("wait", at_most=3, risk=0.01, bound="t")
    assert chance == simopt.ProbabilityConstraint("gain", at_least=1, probability=0.9)
    assert rule.holds({"n": 1, "a": 1})
    assert not rule.holds({"n": 2, "a": 1})
    assert problem.known_term({"n": 3, "load": 1}) == -5
    assert problem.assumptions == "Arrivals are Poisson.\nNo breakdowns."
    assert problem.gradients == simopt.Pathwise({"gain": "d_gain"})
    assert problem.uncontrollable == {"load": simopt.Uncontrollable(0.9, easy=0.1)}
    assert (problem.name, problem.budget, problem.optimum.value) == ("model", 70, 4)
    assert (problem.on_failure, problem.retries, problem.start) == ("retry", 2, {"n": 5, "a": 0.5})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("minimize", "minimise", "did you mean 'minimize'"),
        ("high", "hihg", "variables.a: unknown key 'hihg'; did you mean 'high'"),
        ("high = 1", 'high = "1"', "variables.a: high must be a finite number"),
        ("high = 1, ", "", "variables.a: high is missing"),
        ("high = 1", "high = " + "9" * 400, "variables.a"),
        ('["{python}", "-S", "model.py"]', '"python model.py"', "command must be a list"),
        ("{python}", "no-such-program", "there is no program 'no-such-program'"),
        ('"{python}", "-S", ', "", "model.py is not executable"),
        ('"-S"', '"{rul}"', "did you mean 'rule'"),
        ('"-S"', '"{a}", "{rule}"', "no argument has {seed}"),
        ("*.csv", "*.tsv", "matches '*.tsv'"),
        ("files", 'mode = "line"\nfiles', "did you mean 'lines'"),
        ("files", "time_limit = 0\nfiles", "time_limit must be above 0"),
        ("files", 'on_failure = "skip"\nfiles', "unknown on_failure 'skip'"),
        ('"value"', "{ rule = 1 }", "minimize: unknown numeric variable 'rule'"),
        ('"b"] }', '"b"] }\nbudget = 5', "budget belongs at the top"),
        ('"b"] }', '"b"] }\n[[constraints]]\nresponse = "w"', "constraint 1: "),
        ("[variables]", "[variables", "line 4"),
        ("files", "x = " + "[" * 5000 + "\nfiles", "not valid TOML"),
        ("files", "#" * 5_000_001 + "\nfiles", "limit of 5 MB"),
    ],
    ids=range(20),
)
def test_a_mistake_in_the_file_is_located(declared, cli, old, new, message):
    declared.write_text(TOML.replace(old, new), encoding="utf-8")
    code, out, err = cli("evaluate", declared)
    assert (code, out) == (2, "")
    assert message in err
    assert "model.toml" in err


def test_a_program_that_cannot_start_is_no_failure_to_retry(tmp_path):
    (tmp_path / "model").write_bytes(b"\0not a program")
    (tmp_path / "model").chmod(0o755)
    simulation = simopt.Program([tmp_path / "model", sys.executable])
    problem = simopt.Problem(simulation, {"a": simopt.Real(0, 1)}, on_failure="infeasible")
    with pytest.raises(simopt.InputError, match="cannot start"):
        simopt.evaluate(problem)


def test_a_pattern_too_long_for_a_file_is_refused(tmp_path):
    with pytest.raises(simopt.InputError, match="not a file's name or a pattern"):
        program_files(["true"], ["9" * 5000], tmp_path)
