import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import zlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

import simopt
from simopt._modelling import formulate
from simopt._parallel import dispatch
from simopt._simulators import replays_for
from simopt._solving import campaign, pacing, stages
from simopt._solving import solve as solving
from simopt._solving.checkpoint import Checkpoint

RELEASED = Path(__file__).parent / "released" / "checkpoint-1.jsonl"
VARIABLES = dict.fromkeys("ab", simopt.Real(0, 3, start=2.5))
LIMIT = simopt.MeanConstraint("z", at_least=1)


def bowl(x, rng):
    return {"y": x["a"] ** 2 + x["b"] ** 2 + rng.normal(), "z": x["a"] + rng.normal(0, 0.2)}


class Watched:
    """`bowl`, with a hook at each call that leaves the fingerprint alone."""

    def __init__(self, hook=lambda call: None):
        self.hook, self.calls = hook, 0

    def _identity(self):
        return None

    def __call__(self, x, rng):
        self.calls += 1
        self.hook(self.calls)
        return bowl(x, rng)


def problem_of(model, **options):
    return simopt.Problem(
        model, VARIABLES, minimize="y", constraints=[LIMIT], budget=400, **options
    )


def solve(model, policy="stop", **options):
    return simopt.solve(problem_of(model, on_failure=policy), "nelder_mead", **options)


def quick(model, **options):
    """A solve without the limit, whose confirmation takes most of the time."""
    problem = simopt.Problem(model, VARIABLES, minimize="y", budget=400)
    return simopt.solve(problem, "nelder_mead", **options)


@cache
def undisturbed(common):
    return solve(Watched(), common_random_numbers=common)


def same(one, other):
    return replace(one, notes=()) == replace(other, notes=()) and one.history.equals(other.history)


def raising(error, when):
    def hook(call):
        if when(call):
            raise error

    return hook


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when told to."""
    fake = SimpleNamespace(now=0.0)
    fake.monotonic = fake.perf_counter = lambda: fake.now
    fake.tick = lambda call: setattr(fake, "now", fake.now + 1)
    for module in (dispatch, pacing, solving, campaign, stages):
        monkeypatch.setattr(module, "time", fake)
    return fake


def test_workers_give_the_same_solve_even_with_failures():
    def model(x, rng):
        return None if x["b"] < 0.4 and rng.random() < 0.2 else bowl(x, rng)

    alone, spread = (solve(model, "infeasible", workers=workers) for workers in (1, 2))
    assert alone.failures
    assert same(alone, spread)


def test_workers_give_the_same_evaluation_and_only_when_asked():
    here = os.getpid()
    problem = problem_of(lambda x, rng: bowl(x, rng) | {"away": os.getpid() != here})
    alone, spread = simopt.evaluate(problem, n=300), simopt.evaluate(problem, n=300, workers=2)
    assert (alone.objective, alone.constraints) == (spread.objective, spread.constraints)
    assert (alone.responses["away"].mean, spread.responses["away"].mean) == (0, 1)


def test_workers_raise_the_error_that_one_would():
    problem = problem_of(lambda x, rng: bowl(x, rng) if rng.random() < 0.9 else 1 / 0)
    messages = []
    for workers in (1, 2):
        with pytest.raises(simopt.SimulationError, match="ZeroDivisionError") as caught:
            simopt.evaluate(problem, workers=workers)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_threads_give_the_same_solve_of_a_kernel(monkeypatch):
    monkeypatch.setattr(dispatch, "NOT_WORTH_THREADS", 0)
    assert same(*(simopt.solve("san", "spsa", budget=300, workers=w) for w in (1, 2)))


def test_a_replication_that_kills_its_worker_is_found_and_follows_the_policy():
    def model(crash):
        def replicate(x, rng):
            return crash() if rng.random() == doomed else bowl(x, rng)

        return problem_of(replicate, on_failure="infeasible")

    draws = []
    simopt.evaluate(problem_of(lambda x, rng: draws.append(rng.random()) or bowl(x, rng)), n=3)
    doomed = draws[2]
    result = simopt.evaluate(model(lambda: os._exit(1)), n=3, workers=2)
    assert [(f.replication, f.cause) for f in result.failures] == [(2, "ended its worker process")]


@pytest.mark.parametrize("call", [1, 150, 380])
def test_ctrl_c_returns_the_design_in_hand_or_else_the_best_so_far(call):
    result = solve(Watched(raising(KeyboardInterrupt, call.__eq__)))
    assert (result.stop_reason, result.verdict) == (
        "interrupted",
        "feasible" if call == 380 else "undecided",
    )
    assert result.confirmed == bool(result.ladder) == (call == 380)
    assert not result.confirmed or result.x["a"] >= 1
    assert call <= result.replications <= 400
    assert (result.x["b"] < 1.5) == (call > 1)


@pytest.mark.parametrize("call", [1, 2, 77, 300, 380])
@pytest.mark.parametrize("common", [True, False])
def test_a_resumed_solve_repeats_a_few_and_ends_the_same(tmp_path, clock, call, common):
    def hook(number):
        clock.tick(number)
        raising(KeyboardInterrupt, call.__eq__)(number)

    options = {"checkpoint": tmp_path / "new" / "solve.jsonl", "common_random_numbers": common}
    assert solve(Watched(hook), **options).replications == call - 1
    rest, whole = Watched(), undisturbed(common)
    assert same(solve(rest, **options), whole)
    checks = min(call - 1, replays_for(call - 1))
    repeated = rest.calls - (whole.replications - (call - 1) + checks)
    assert 0 <= repeated <= replays_for(400)  # a replay is not stored


@pytest.mark.parametrize("policy", ["retry", "infeasible"])
def test_failures_are_replayed_too(tmp_path, policy):
    flaky, again = Watched(raising(OSError, lambda call: call in (9, 10, 70))), Watched()
    first = solve(flaky, policy, checkpoint=tmp_path / "c")
    assert len(first.failures) == 3
    assert same(solve(again, policy, checkpoint=tmp_path / "c"), first)
    assert again.calls <= 8  # 1% to check the file, and 1% to check the model


def test_a_solve_that_a_failure_stopped_can_go_on_under_another_policy(tmp_path):
    with pytest.raises(simopt.SimulationError):
        solve(Watched(raising(OSError, lambda call: call == 200)), checkpoint=tmp_path / "c")
    rest = Watched()
    assert same(solve(rest, "retry", checkpoint=tmp_path / "c"), solve(Watched(), "retry"))
    assert rest.calls < 250


def test_gradients_are_kept(tmp_path):
    runs = [
        simopt.solve("san", "robbins_monro", budget=100, checkpoint=path)
        for path in (None, tmp_path / "c", tmp_path / "c")
    ]
    assert same(runs[0], runs[2])
    assert f"{runs[0].replications} replications were read" in runs[2].notes[-1]


@pytest.mark.filterwarnings("error")
def test_a_file_cut_anywhere_resumes_and_then_is_whole(tmp_path):
    path = tmp_path / "c"
    whole, data = quick(Watched(), checkpoint=path), path.read_bytes()
    header = data.index(b"\n")
    for end in (0, 9, header, header + 1, header + 5, len(data) // 2, len(data) - 1):
        path.write_bytes(data[:end])
        assert same(quick(Watched(), checkpoint=path), whole)
        assert same(quick(again := Watched(), checkpoint=path), whole)
        assert again.calls <= 8  # 1% to check the file, and 1% to check the model


def test_a_damaged_line_is_simulated_again_and_never_believed(tmp_path):
    path = tmp_path / "c"
    whole = solve(Watched(), checkpoint=path)
    path.write_bytes(damaged := path.read_bytes().replace(b'"y": [', b'"y": [9', 1))
    with pytest.warns(UserWarning, match="1 damaged line"):
        assert same(solve(again := Watched(), checkpoint=path), whole)
    assert 0 < again.calls < 50
    assert path.read_bytes().startswith(damaged)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 1', b'"version": 2', "newer version"),
        (b'"version": 1', b'"version" 1', "first line .* is damaged"),
        (b'{"format"', b"a,b,c", "not a checkpoint"),
        (b"", b"", "another problem"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_untouched(tmp_path, old, new, message):
    path = tmp_path / "c"
    quick(bowl, checkpoint=path)
    path.write_bytes(data := path.read_bytes().replace(old, new, 1))
    with pytest.raises(simopt.InputError, match=message):
        quick(lambda x, rng: bowl(x, rng), checkpoint=path)
    assert path.read_bytes() == data


def test_a_checkpoint_serves_one_solve_at_a_time(tmp_path):
    first = Checkpoint(tmp_path / "c", formulate(problem_of(bowl)))
    with pytest.raises(simopt.InputError, match="another solve is using"):
        solve(bowl, checkpoint=tmp_path / "c")
    first.close()
    assert solve(bowl, checkpoint=tmp_path / "c").confirmed


def test_a_full_disk_is_explained_and_loses_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    whole, limits = solve(bowl), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(simopt.SimoptError, match="cannot write to the checkpoint"):
            solve(bowl, checkpoint=tmp_path / "c")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert same(resumed := solve(bowl, checkpoint=tmp_path / "c"), whole)
    assert "were read from" in resumed.notes[-1]


@dataclass(frozen=True)
class ThreePoints(simopt.Solver):
    def search(self, run):
        run.recommend(min(run.sample_many([[0], [1], [2]], 2), key=lambda s: s.objective).x)


def test_the_released_format_is_still_read(tmp_path):
    # The file was made by a program of this name that printed (a − 1)² + seed % 10 and failed at 0.
    simulation = simopt.Program(["released-model"], folder=tmp_path)
    problem = simopt.Problem(simulation, {"a": simopt.Integer(0, 2)}, on_failure="infeasible")
    path = shutil.copy(RELEASED, tmp_path)
    result = simopt.solve(problem, ThreePoints(), budget=10, confirm=0, checkpoint=path)
    assert (result.x, len(result.failures)) == ({"a": 1}, 2)
    assert Path(path).read_bytes() == RELEASED.read_bytes()


@pytest.mark.parametrize("slowdown", [0, 2])
def test_a_time_limit_leaves_time_to_confirm(clock, slowdown):
    def hook(call):
        clock.now += 1 + slowdown * (call > 600)

    result = solve(model := Watched(hook), budget=100_000, time_limit=1000)
    assert result.stop_reason == "the time limit was reached"
    assert result.confirmed
    assert result.objective.n >= 30
    assert result.replications == model.calls
    assert 800 < clock.now <= 1000 + 60 * slowdown


def test_a_time_limit_that_is_not_reached_changes_nothing():
    assert solve(bowl, time_limit=1e6) == solve(bowl)


def test_a_time_limit_shorter_than_a_replication_is_honest(clock):
    result = solve(Watched(clock.tick), time_limit=0.5)
    assert (result.replications, result.confirmed, result.verdict) == (1, False, "undecided")


def test_progress_is_for_long_solves_and_goes_to_standard_error(clock, capsys):
    quick(bowl, progress=True)
    quick(Watched(clock.tick), progress=False)
    assert capsys.readouterr() == ("", "")
    solve(Watched(clock.tick), progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("search: 2 of 400 replications, 6:38 left; at a=2.5, b=2.5\n")
    shown = re.findall(r"^(\w+): (\d+) of 400 replications, (\d+):(\d\d) left; (.*)$", err, re.M)
    assert len(shown) == err.count("\n")
    for _, spent, minutes, seconds, _ in shown:  # a replication takes a second on this clock
        assert 60 * int(minutes) + int(seconds) == pytest.approx(
            400 - int(spent), abs=replays_for(400)
        )
    stage, *_, best = shown[-1]
    assert stage == "confirmation" and re.match(r"confirmed -?\d", best)


def test_progress_forecasts_no_time_from_a_budget_that_is_only_a_cap(clock, capsys):
    solve(Watched(clock.tick), progress=True, until=0.2, budget=5000)
    err = capsys.readouterr().err
    assert "of at most 5,000 replications; " in err and "left" not in err


def test_a_terminal_gets_one_line_that_is_rewritten_and_fits_it(clock, capsys, monkeypatch):
    monkeypatch.setattr(pacing, "has_live_display", lambda: True)
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setenv("TERM", "xterm")
    progress = pacing.Progress(400)
    progress.describe = lambda: "at agents[bold]=3, " + "b=1, " * 40
    for calls in range(5):
        clock.tick(calls)
        progress.update(calls)
    out, err = capsys.readouterr()
    progress.close()
    last = re.sub(r"\x1b\[[?\d]*\w", "", err).rpartition("\r")[2]
    assert out == "" and "\n" not in err
    assert last.startswith("search: 4 of 400") and "[bold]" in last and len(last) == 60


PROGRAM = """
import json, os, sys, time
for line in sys.stdin:
    ask = json.loads(line)
    if ask["id"] > 20 and os.path.exists("hang"):
        helper = os.fork()
        if helper:
            open(f"{os.getppid()}-{os.getpid()}-{helper}.pids", "w").close()
        time.sleep(600)
    value = (ask["x"]["a"] - 1) ** 2 + ask["seed"] % 10
    print(json.dumps({"id": ask["id"], "value": value}), flush=True)
"""


@pytest.mark.parametrize(("ending", "workers"), [("SIGKILL", 1), ("SIGKILL", 2), ("SIGINT", 2)])
def test_a_signal_leaves_no_process_and_the_solve_resumes(
    tmp_path, cli, wait_until_gone, ending, workers
):
    (tmp_path / "model.py").write_text(PROGRAM)
    (tmp_path / "hang").touch()
    (tmp_path / "model.toml").write_text(
        'command = ["{python}", "-S", "model.py"]\nmode = "lines"\nvariables.a = {low=0, high=9}'
    )
    plain = ["solve", tmp_path / "model.toml", "--solver=nelder_mead", "--budget=200", "--json"]
    kept = [*plain, f"--checkpoint={tmp_path / 'c'}"]
    with subprocess.Popen(
        [sys.executable, "-m", "simopt", *kept, f"--workers={workers}"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as solving:
        while not list(tmp_path.glob("*.pids")) and solving.poll() is None:
            time.sleep(0.02)
        (os.killpg if ending == "SIGINT" else os.kill)(solving.pid, getattr(signal, ending))
        out, err = solving.communicate(timeout=60)
    wait_until_gone([int(pid) for file in tmp_path.glob("*.pids") for pid in file.stem.split("-")])
    if ending == "SIGINT":
        assert (solving.returncode, json.loads(out)["stop_reason"]) == (130, "interrupted")
        assert b"Traceback" not in err
    (tmp_path / "hang").unlink()
    resumed, whole = json.loads(cli(*kept)[1]), json.loads(cli(*plain)[1])
    assert "were read from" in resumed["notes"].pop()
    assert resumed == whole


@pytest.mark.parametrize(
    ("old", "new"), [(b'"y"', b'"w"'), (b'"first": 0', b'"first": "0"'), (b"[]}", b"[[9, 1]]}")]
)
def test_a_line_with_a_good_checksum_and_impossible_contents_is_made_again(tmp_path, old, new):
    path = tmp_path / "c"
    first = quick(bowl, checkpoint=path)
    header, line, rest = path.read_bytes().split(b"\n", 2)
    text = line[9:].replace(old, new)
    path.write_bytes(b"%s\n%08x %s\n%s" % (header, zlib.crc32(text), text, rest))
    with pytest.warns(UserWarning, match="1 damaged line"):
        assert quick(bowl, checkpoint=path).objective == first.objective
