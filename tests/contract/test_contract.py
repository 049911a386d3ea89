"""Every check of the contract suite fails for a solver that has its fault."""

import json
import random
import threading
from dataclasses import dataclass, field

import numpy as np
import pytest

import simopt
from simopt._contract import cases as contract_cases
from simopt._contract.checks import NAMES
from simopt.search import rank


@dataclass(frozen=True)
class Sound(simopt.Solver):
    """A compass search that keeps the contract. Each subclass spoils one thing."""

    def search(self, run):
        x, step = run.start, self.first_step(run)
        while True:
            moves = np.diag(np.where(run.space.discrete, np.ceil(step), step))
            samples = run.sample_many([x, *self.trials(run, x, moves)], 4 if run.risks else 2)
            best = self.choose(run, samples)
            step = step / 2 if (best.x == x).all() else step
            x = best.x
            run.recommend(x)
            run.refresh()

    def first_step(self, run):
        return run.space.span / 4

    def trials(self, run, x, moves):
        return np.vstack([x + moves, x - moves])

    def choose(self, run, samples):
        safe = [s for s in samples if (s.excess + 4 * s.stderrs[1:] + 0.05 <= 0).all()]
        return rank(run, safe or samples)[0]


class BypassesTheRun(Sound):
    def search(self, run):
        problem = run._sampler.problem.declared
        simopt.evaluate(problem, run.named(run.start), n=run.budget + 1)


class IgnoresTheEnd(Sound):
    def search(self, run):
        while True:
            try:
                super().search(run)
            except BaseException:
                continue


class DividesByItsRounds(Sound):
    def search(self, run):
        run.note(share=1 / (run.budget // 10))
        super().search(run)


class LeavesTheBox(Sound):
    def search(self, run):
        run._sampler.draw(run.space.high[None] + 1, 0, 1)


class RecommendsFractions(Sound):
    def search(self, run):
        run._journal.history.append((0, run.start - 0.5))


class StepsUnderOne(Sound):
    def trials(self, run, x, moves):
        return super().trials(run, x, np.where(run.space.integer, moves.clip(0, 0.4), moves))


class LeavesCategories(Sound):
    def first_step(self, run):
        return super().first_step(run) * ~run.space.categorical


class RoundsSmallStepsAway(Sound):
    def trials(self, run, x, moves):
        return super().trials(run, x, moves * (run.space.span > 1))


class StepsByItsRoom(Sound):
    def first_step(self, run):
        return np.minimum(run.start - run.space.low, run.space.high - run.start) * 2


class StopsWithoutNoise(Sound):
    def search(self, run):
        if run.sample(run.start, 2).stderrs[0] > 0:
            super().search(run)


class StepsByOne(Sound):
    def first_step(self, run):
        return np.ones(run.space.dimension) * 2


class HasATolerance(Sound):
    def choose(self, run, samples):
        best = super().choose(run, samples)
        return best if best.objective < samples[0].objective - 1e-4 else samples[0]


class CountsNamedVariables(Sound):
    def first_step(self, run):
        return np.full(len(run.named(run.start)), 0.25) * run.space.span


class SignsItself(Sound):
    def choose(self, run, samples):
        return min(samples, key=lambda sample: sample.objective * run._sampler.problem.sign)


@dataclass(frozen=True)
class Remembers(Sound):
    runs: list = field(default_factory=list)

    def first_step(self, run):
        self.runs.append(run.start)
        return run.space.span / (3 + len(self.runs))


class DrawsGlobally(Sound):
    def first_step(self, run):
        return run.space.span * random.uniform(0.2, 0.3)


class DrawsUnseeded(Sound):
    def first_step(self, run):
        return run.space.span * np.random.default_rng().uniform(0.2, 0.3)


class IgnoresConstraints(Sound):
    def choose(self, run, samples):
        return min(samples, key=lambda sample: sample.objective)


class NeedsAFeasiblePoint(Sound):
    def choose(self, run, samples):
        return super().choose(run, [s for s in samples if (s.excess <= 0).all()])


class ReadsEmptySamples(Sound):
    def choose(self, run, samples):
        return min(samples, key=lambda sample: sample.values[0, 0])


class SwallowsErrors(Sound):
    def search(self, run):
        try:
            super().search(run)
        except Exception:
            return


FAULTS = [
    (BypassesTheRun, "budget", "it simulated 62 times on a budget of 61"),
    (IgnoresTheEnd, "budget", "goes on after its budget is spent"),
    (DividesByItsRounds, "tiny_budget", "ZeroDivisionError"),
    (LeavesTheBox, "bounds", "out of bounds"),
    (RecommendsFractions, "lattice", "off the lattice"),
    (StepsUnderOne, "lattice", "never moved"),
    (LeavesCategories, "categories", "never moved"),
    (RoundsSmallStepsAway, "categories", "never moved"),
    (StepsByItsRoom, "start_on_bound", "never moved"),
    (StopsWithoutNoise, "noise_free", "never moved in 2 of 300"),
    (StepsByOne, "variable_units", "must close 75%"),
    (HasATolerance, "response_units", "never moved"),
    (CountsNamedVariables, "fixed_variable", "ValueError"),
    (SignsItself, "maximization", "must close 75%"),
    (Remembers, "no_state", "came out differently"),
    (DrawsGlobally, "seed", "global random numbers"),
    (DrawsUnseeded, "seed", "same seed differed"),
    (IgnoresConstraints, "stochastic_constraint", "breaks the constraint"),
    (IgnoresConstraints, "nothing_feasible", "violates more than the start"),
    (NeedsAFeasiblePoint, "nothing_feasible", "it raised"),
    (ReadsEmptySamples, "deterministic_constraint", "IndexError"),
    (SwallowsErrors, "failing_simulation", "swallowed"),
]


def test_the_sound_solver_passes_every_check():
    report = simopt.check(Sound)
    assert report
    assert report.to_frame().status.tolist() == ["passed"] * len(NAMES)


def test_every_check_has_a_fault():
    assert {name for _, name, _ in FAULTS} == set(NAMES)


@pytest.mark.parametrize(("solver", "name", "words"), FAULTS, ids=[s.name for s, _, _ in FAULTS])
def test_a_fault_fails_its_check(solver, name, words, monkeypatch):
    monkeypatch.setattr("simopt._contract.suite.NAMES", (name,))
    report = simopt.check(solver)
    assert not report
    assert words in report.failures[name]


def test_an_error_is_placed_in_the_solvers_own_file(monkeypatch):
    monkeypatch.setattr("simopt._contract.suite.NAMES", ("tiny_budget",))
    line = DividesByItsRounds.search.__code__.co_firstlineno + 1
    assert f"(test_contract.py, line {line})" in str(simopt.check(DividesByItsRounds))


def test_a_search_that_never_ends_is_reported_once(monkeypatch):
    release = threading.Event()

    class Waits(simopt.Solver):
        def search(self, run):
            release.wait()

    monkeypatch.setattr(contract_cases, "PATIENCE_SECONDS", 0.05)
    report = simopt.check(Waits)
    release.set()
    assert report.failures == {"budget": "it was still running after 0.05 s"}
    assert {one.status for one in report.checks[1:]} == {"skipped"}


def test_checks_that_the_solver_rules_out_are_skipped_with_the_reason():
    class OnlyReal(IgnoresConstraints):
        handles = simopt.Handles(integer=False, categorical=False, constraints=False)

    report = simopt.check(OnlyReal)
    skipped = {one.name: one.detail for one in report.checks if one.status == "skipped"}
    assert report
    assert set(skipped) == {"lattice", "categories", "stochastic_constraint", "nothing_feasible"}
    assert skipped["lattice"] == "it does not handle integer variables"


def test_the_command_exits_with_the_outcome(cli, tmp_path):
    code, out, _ = cli("check", "nelder_mead", "--option", "step=0.3")
    assert (code, out.splitlines()[-1]) == (0, "nelder_mead: 16 passed, 0 failed, 1 skipped")

    path = tmp_path / "idle.py"
    path.write_text("import simopt\nclass Idle(simopt.Solver):\n    def search(self, run): pass\n")
    code, out, _ = cli("check", path, "--json")
    assert (code, json.loads(out)["passed"]) == (1, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["spas"], "spsa"),
        (["spsa", "--budget", "0"], "budget"),
        (["spsa", "--option", "gain=-1"], "gain"),
        (["missing.py"], "missing.py"),
    ],
)
def test_a_mistake_in_the_command_gets_one_message(cli, arguments, words):
    code, out, errors = cli("check", *arguments)
    assert (code, out) == (2, "")
    assert words in errors
    assert "Traceback" not in errors
