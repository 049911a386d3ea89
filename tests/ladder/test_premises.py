"""Each premise of the promise that a wrong "feasible" is no likelier than the risk."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simopt
from simopt import MeanConstraint, ProbabilityConstraint, _ladder
from simopt._ladder.looks import Boundary, Pace
from simopt._modelling import formulate
from simopt._runtime import Sampler
from simopt._verdicts import UNAUDITED

CHANCE = ProbabilityConstraint("load", at_most=0, probability=0.9)
MEAN = MeanConstraint("load", at_most=0)
RANGED = MeanConstraint("load", at_most=0, within=(-20, 20))


class Logged:
    """A model that remembers each call's staff, noise and load."""

    def __init__(self, drift=lambda calls: 0.0):
        self.calls, self.drift = [], drift

    def __call__(self, x, rng):
        noise = rng.normal()
        load = 5 - x["staff"] + noise + self.drift(len(self.calls))
        self.calls.append((x["staff"], noise, load))
        return {"load": load}


def staffing(model, constraint, staff=None):
    staff = staff or simopt.Real(0, 10, start=10)
    return simopt.Problem(
        model, {"staff": staff}, minimize=lambda x: x["staff"], constraints=[constraint]
    )


def in_and_before_the_test(model, result):
    """The calls whose loads are those of the verdict, and all that came before the first."""
    calls, loads = np.array(model.calls), result._standing.in_hand.outputs["load"]
    calls = calls[np.sort(np.unique(calls, axis=0, return_index=True)[1])]  # less the replays
    places = np.flatnonzero(np.isin(calls[:, 2], loads))
    assert len(places) == result.constraints[0].n
    return calls[places], calls[: places[0]]


@pytest.mark.parametrize(("constraint", "solver"), [(MEAN, "auto"), (CHANCE, "random_search")])
def test_the_verdict_rests_on_random_numbers_that_nothing_has_seen(constraint, solver):
    model = Logged()
    problem = staffing(model, constraint)
    result = None
    for _ in range(2):  # the second solve has the same seed, and knows the first
        result = simopt.solve(problem, solver, budget=400, seed=3, earlier=result)
        test, before = in_and_before_the_test(model, result)
        assert len(set(test[:, 1])) == len(test)
        assert not set(test[:, 1]) & set(before[:, 1])


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_that_of_one_test_alone_within_the_risk(seed):
    model = Logged()
    result = simopt.solve(staffing(model, CHANCE), budget=500, seed=seed)
    (check,), (test, _) = result.constraints, in_and_before_the_test(model, result)
    assert (test[:, 0] == result.x["staff"]).all()
    kept, n = int((test[:, 2] <= 0).sum()), len(test)
    assert check.estimate == pytest.approx(kept / n)
    assert check.bound == pytest.approx(stats.beta.ppf(check.risk, kept, n - kept + 1))
    assert check.risk <= CHANCE.risk


@pytest.mark.parametrize("constraint", [MEAN, CHANCE, RANGED])
def test_a_splendid_search_cannot_pass_a_design_that_fails_its_test(constraint):
    """Every load is −3 or less until the tests begin, and then 0.2 or more."""
    model = Logged(drift=lambda calls: 0.0 if calls < 300 else 4.2)
    problem = staffing(model, constraint, simopt.Integer(8, 9))

    class Patient(simopt.Solver):
        def search(self, run):
            run.sample(run.start, run.budget)

    result = simopt.solve(problem, Patient(), budget=360, confirm=60)
    assert result.spent["search"] == 300
    assert result.verdict != "feasible"


def scripted_tester(constraint, values, budget):
    stream = itertools.chain(values, itertools.repeat(-1.0))
    problem = staffing(lambda x, rng: {"load": next(stream)}, constraint)
    return _ladder.Tester(Sampler(formulate(problem), (1, 2), budget, True), (3, 4))


def finished(tester):
    """The verdict of the first look that passes, or of the last."""
    while True:
        tester.advance()
        if (found := tester.judge(UNAUDITED)).verdict == "feasible" or not tester.test.ahead:
            tester.finish(found)
            return found.verdict


def chance_of_passing(looks, risks, rate, done=0, failures=0):
    """Of a test whose looks each make the exact binomial test, one replication at a time."""
    masses, passed = np.eye(looks[-1] + 2)[failures], 0.0
    for n in range(done + 1, looks[-1] + 1):
        masses = masses * (1 - rate) + np.roll(masses, 1) * rate
        if n in looks:
            passes = stats.binom.cdf(np.arange(len(masses)), n, rate) <= risks[looks.index(n)]
            passed += masses[passes].sum()
            masses[passes] = 0
    return passed


@given(st.integers(1, 700), st.floats(0.3, 0.995), st.floats(1e-6, 0.3), st.sampled_from(Pace))
def test_the_looks_at_a_chance_together_keep_the_risk(size, probability, risk, pace):
    limit = ProbabilityConstraint("load", at_most=0, probability=probability, risk=risk)
    risks = risk * np.array(Boundary(limit, looks := pace.looks(size), pace).shares)
    assert chance_of_passing(looks, risks, 1 - probability) <= risk * (1 + 1e-6)


def test_the_looks_at_a_mean_together_use_its_risk_and_no_more():
    looks = np.array(Pace.QUICK.looks(1000))
    risks = 0.05 * np.array(Boundary(replace(MEAN, bound="t"), tuple(looks), Pace.QUICK).shares)
    steps = np.random.default_rng(3).normal(0, np.diff(looks, prepend=0) ** 0.5, (200_000, 7))
    passed = (steps.cumsum(1) / looks**0.5 < stats.norm.ppf(risks)).any(1)
    assert 0.046 < passed.mean() < 0.0515
    assert sum(Boundary(RANGED, tuple(looks), Pace.QUICK).shares) == pytest.approx(1)


@pytest.mark.parametrize("constraint", [MEAN, CHANCE, RANGED])
def test_a_very_safe_design_passes_early(constraint):
    tester = scripted_tester(constraint, np.random.default_rng(1).normal(-9, 1, 1000), 1000)
    test = tester.begin(np.array([5.0]), 1000, 0.9, Pace.QUICK)
    assert finished(tester) == "feasible"
    assert test.size == test.done <= 200 and tester.account == 1


@pytest.mark.parametrize("pace", [Pace.QUICK, Pace.PATIENT])
@pytest.mark.parametrize("stake", [1.0, 0.9, 0.5])
def test_no_rule_for_changing_designs_beats_the_risk(stake, pace):
    """Every design is at its limit. After each beginning, go on or change: the better."""
    size, x, chance = 611, np.array([5.0]), 0.0
    kept = (1 - stake) * CHANCE.risk  # what another test could have after a failure
    for failures in range(30):
        tester = scripted_tester(CHANCE, [1.0] * failures, size)
        test = tester.begin(x, size, stake, pace)
        tester.advance()
        risks = stake * CHANCE.risk * np.array(test.boundaries[0].shares)
        going_on = chance_of_passing(test.looks, risks, 0.1, test.done, failures)
        going_on = max(going_on, tester.judge(UNAUDITED).verdict == "feasible")
        changing = tester.begin(x, size - test.done, 1.0).stake * CHANCE.risk
        assert changing <= CHANCE.risk
        chance += stats.binom.pmf(failures, test.done, 0.1) * max(
            going_on + (1 - going_on) * kept, changing
        )
    assert 0.7 * CHANCE.risk < chance <= CHANCE.risk


@pytest.mark.parametrize("constraint", [MEAN, RANGED])
def test_at_the_limit_of_a_mean_giving_up_a_test_earns_no_risk(constraint):
    rng, boundary = np.random.default_rng(5), Boundary(constraint, (100, 200, 400), Pace.QUICK)
    used = [boundary.used(4 * rng.normal(size=100)) for _ in range(1000)]
    assert np.mean(used) > -3 * stats.sem(used)
    assert boundary.used(4 * rng.normal(1.5, 1, 100)) > 0.95


def test_a_test_keeps_the_looks_and_stake_that_it_began_with():
    tester = scripted_tester(CHANCE, [1.0] * 3, 600)
    test = tester.begin(np.array([5.0]), 400, 0.9, Pace.QUICK)
    tester.advance()
    assert (test.looks, test.done, test.stake) == (Pace.QUICK.looks(400), 48, 0.9)
    after = tester.begin(np.array([6.0]), 150, 1.0)
    assert (after.first, after.looks, after.stake) == (400, (150,), 1.0)


def test_a_pass_gives_its_stake_back_and_a_failure_does_not():
    tester, accounts = scripted_tester(CHANCE, [-1.0] * 100 + [1.0] * 200, 300), []
    for _ in range(3):
        tester.begin(np.array([5.0]), 100, 0.6)
        accounts.append((finished(tester), tester.account))
    assert accounts == [
        ("feasible", 1.0),
        ("infeasible", pytest.approx(0.4)),
        ("infeasible", pytest.approx(0.16)),
    ]


def test_a_ladder_of_tests_at_the_limit_keeps_the_risk():
    """A safe design passes between tries of one that is just at its limit."""
    rng, wrong, runs = np.random.default_rng(2), 0, 400
    limit = ProbabilityConstraint("load", at_most=0, probability=0.5, risk=0.2)
    model = simopt.Batch(lambda x, _, n: {"load": rng.normal(size=n) + 5 - x["staff"]})
    problem = formulate(staffing(model, limit))
    for _ in range(runs):
        tester, passes = _ladder.Tester(Sampler(problem, (1, 2), 10**4), (3, 4)), []
        for staff in [5.0, 10.0] * 3:
            tester.begin(np.array([staff]), 100, 0.7, Pace.QUICK)
            passes.append(finished(tester) == "feasible")
        wrong += any(passes[::2])
    assert 0.1 * runs < wrong <= stats.binom.ppf(0.995, runs, 0.2)


@pytest.mark.parametrize("through", ["result", "file"])
def test_a_chain_of_solves_has_one_account(tmp_path, through):
    problem = staffing(lambda x, rng: {"load": rng.normal(0.02)}, MEAN, simopt.Integer(1, 1))
    risks, earlier = [], None
    for step in range(4):
        path = tmp_path / f"{step}.jsonl"
        result = simopt.solve(problem, budget=100, earlier=earlier, checkpoint=path)
        assert result.verdict == "undecided"
        risks.append(result.constraints[0].risk)
        earlier = result if through == "result" else path
    assert min(risks) > 0 and sum(risks) <= MEAN.risk
