import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simopt
from simopt import Arrivals, InputError, Recorded
from simopt._inputs import Inputs
from simopt._modelling import formulate
from simopt._registry.identity import simulation_identity
from simopt.kernels import Kernel, arrivals, recorded

ONE = {"a": simopt.Real(0, 1)}


def stamps_of(counts, first="2026-01-05", hours=(8, 18), seed=0):
    rng = np.random.default_rng(seed)
    minutes = np.repeat(np.arange(len(counts)) * 1440, counts)
    minutes = minutes + rng.uniform(60 * hours[0], 60 * hours[1], len(minutes))
    return pd.Timestamp(first) + pd.to_timedelta(minutes.round(), unit="min")


def daily(times, days):
    return np.bincount((times // 1440).astype(int), minlength=days)


def correlated(days, seed=0):
    rng, level, levels = np.random.default_rng(seed), 0.0, []
    for _ in range(days):
        level = 0.7 * level + rng.normal(0, 0.18)
        levels.append(level)
    return rng.poisson(40 * np.exp(levels))


def test_records_are_drawn_equally_often():
    values = Recorded([1.0, 2.0, 2.0, 7.0])
    drawn = values.sample(np.random.default_rng(0), 40_000)
    assert set(drawn) == {1, 2, 7}
    assert (drawn == 2).mean() == pytest.approx(0.5, abs=0.01)
    assert type(values.sample(np.random.default_rng(0))) is float
    assert values.sample(np.random.default_rng(0), (3, 2)).shape == (3, 2)
    assert values.mean == pytest.approx(3)


def test_values_that_have_not_ended_follow_kaplan_and_meier():
    rng = np.random.default_rng(1)
    true, cut = rng.exponential(10, 2000), rng.exponential(25, 2000)
    values, ended = np.minimum(true, cut), true <= cut
    drawn = Recorded(values, ended=ended).sample(rng, 100_000)
    survival = stats.ecdf(stats.CensoredData.right_censored(values, ~ended)).sf
    for level in (2, 10, 25):
        assert (drawn > level).mean() == pytest.approx(survival.evaluate(level), abs=0.006)
    fitted = Recorded(values, ended=ended, family="exponential")
    assert fitted.mean == pytest.approx(values.sum() / ended.sum(), rel=1e-3)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull", "normal", "exponential"])
def test_a_family_draws_from_its_fit(family):
    values = np.random.default_rng(2).gamma(9, 2, 3000)
    fitted = Recorded(values, family=family)
    assert isinstance(fitted.distribution, getattr(simopt.sensitivity, family.title()))
    assert fitted.sample(np.random.default_rng(0), 50_000).mean() == pytest.approx(18, rel=0.03)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Recorded([]), "no records"),
        (lambda: Recorded([1, np.nan]), "record 2 is nan"),
        (lambda: Recorded(["a"]), "list of numbers"),
        (lambda: Recorded(3), "list of numbers"),
        (lambda: Recorded([0, 1], family="gamma"), "cannot give a record of 0"),
        (lambda: Recorded([1, 2], family="gama"), "did you mean 'gamma'"),
        (lambda: Recorded([1, 2], ended=[False, False]), "none of the records has ended"),
        (lambda: Recorded(pd.to_timedelta([5, -1], unit="min")), "below zero"),
        (lambda: Arrivals([]), "no records"),
        (lambda: Arrivals(counts=[[1, -2]], interval="1h"), "row 1, column 2"),
        (lambda: Arrivals(counts=[[1, 2]]), "both counts and interval"),
        (lambda: Arrivals(["2026-01-01 10:00"], cycle="often"), "length of time"),
        (lambda: simopt.Problem(min, ONE, inputs={"a": Recorded([1])}), "both an input and"),
        (lambda: simopt.Problem(min, ONE, inputs={"b": [1]}), "needs a name and a Recorded"),
        (lambda: simopt.Problem(min, ONE, inputs={"b": simopt.Triangular(3, 2, 1)}), "order"),
    ],
)
def test_bad_records_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_days_keep_their_shape_spread_and_correlation():
    counts = correlated(364)
    calls, rng = Arrivals(stamps_of(counts)), np.random.default_rng(0)
    times = calls.sample(rng, cycles=7000)
    drawn = daily(times, 7000)
    assert (np.diff(times) >= 0).all()
    assert (times % 1440).min() >= 480 and (times % 1440).max() <= 1080
    assert drawn.mean() == pytest.approx(counts.mean(), rel=0.03)
    assert drawn.std() == pytest.approx(counts.std(), rel=0.08)
    lagged = [np.corrcoef(c[1:], c[:-1])[0, 1] for c in (drawn, counts)]
    assert lagged[0] == pytest.approx(lagged[1], abs=0.1)


def test_weekdays_closed_days_and_gaps():
    counts = np.random.default_rng(0).poisson(np.resize([30, 30, 30, 0, 0, 90, 30], 70))
    counts[21:24] = 0
    calls, rng = Arrivals(stamps_of(counts, "2026-01-07")), np.random.default_rng(0)
    week = daily(calls.sample(rng, cycles=1400), 1400).reshape(-1, 7)
    assert week.mean(0) == pytest.approx([90, 30, 30, 30, 30, 0, 0], rel=0.15)
    assert week[:, :5].min() > 0
    assert min(len(calls.sample(rng)) for _ in range(200)) > 0
    said = " ".join(calls.notes)
    assert "Saturday, Sunday" in said and "2026-01-28 to 2026-01-30" in said


@pytest.mark.parametrize("rate", [0.05, 0.5, 2, 5])
def test_quiet_days_are_no_gaps(rate):
    for seed in range(5):
        counts = np.trim_zeros(np.random.default_rng(seed).poisson(rate, 400))
        assert Arrivals(stamps_of(counts)).mean == pytest.approx(counts.mean())


def test_a_day_that_the_log_cuts_short_is_left_out():
    stamps = stamps_of([100] * 20)
    calls = Arrivals(stamps[stamps > "2026-01-05 14:00"])
    assert calls.mean == 100
    assert "only part of it: 2026-01-05" in calls.notes[0]


def test_counts_fall_in_their_intervals():
    visits = Arrivals(counts=[[2, 0, 5], [2, 0, 5]], interval="5min")
    times = visits.sample(np.random.default_rng(0), cycles=2)
    assert np.bincount((times // 5).astype(int)).tolist() == [2, 0, 5, 2, 0, 5]


def test_scaled_arrivals_keep_their_hours_and_a_replay_its_order():
    counts = correlated(70)
    calls, rng = Arrivals(stamps_of(counts)), np.random.default_rng
    for factor in (0.5, 1.2):
        times = calls._scaled(factor).sample(rng(0), cycles=70)
        assert len(times) == pytest.approx(factor * len(calls.sample(rng(0), 70)), rel=0.01)
        assert (times % 1440).min() >= 480
    replayed = daily(calls._replayed().sample(rng(3), cycles=70), 70)
    assert any((np.roll(counts, 7 * week) == replayed).all() for week in range(10))


def in_python(x, rng):
    return x["stay"].sample(rng) + x["calls"].sample(rng, 9).sum() + x["calls"].sample(rng).sum()


def compiled(x, parameters, rng, out):
    (inputs,) = parameters
    out[0] = recorded(rng[0], inputs, 1) + arrivals(rng[0], inputs, 0, 9).sum()
    out[0] += arrivals(rng[0], inputs, 0, 1).sum()


@pytest.mark.parametrize("dates_only", [False, True])
def test_a_kernel_draws_and_counts_as_a_function_does_in_any_world(dates_only):
    stamps = stamps_of(correlated(90) if dates_only else [20] * 30)
    inputs = Inputs.of(
        {
            "calls": Arrivals(stamps.floor("D") if dates_only else stamps),
            "stay": Recorded(range(40)),
        }
    )
    rng = np.random.default_rng(0)
    world = inputs.in_world({k: one._doubt.worlds(rng, 1)[0] for k, one in inputs.items()})
    for given in (inputs, world):
        found = []
        for simulation in (in_python, Kernel(compiled)):
            counted, tally = given.counted()
            problem = simopt.Problem(simulation, ONE, inputs=counted)
            found.append((simopt.evaluate(problem, n=50).objective.mean, tally.tolist()))
        assert found[0][0] == pytest.approx(found[1][0], rel=1e-12)
        assert found[0][1] == found[1][1] and sum(found[0][1]) >= 200


def test_a_batch_and_an_experts_guess():
    batch = simopt.Batch(lambda x, rng, n: x["repair"].sample(rng, (n, 3)).sum(1))
    problem = simopt.Problem(batch, ONE, inputs={"repair": simopt.Triangular(1, 2, 9)})
    assert simopt.evaluate(problem, n=20_000).objective.mean == pytest.approx(12, abs=0.1)


def test_other_records_are_another_simulation():
    def identity(values):
        problem = simopt.Problem(in_python, ONE, inputs={"stay": Recorded(values)})
        return simulation_identity(formulate(problem))

    assert identity([1, 2, 3]) == identity([1.0, 2.0, 3.0]) != identity([1, 2, 4])


ONCE = "import sys; print(sum(map(float, open(sys.argv[1]))))"
LINES = """
import json, sys
for line in sys.stdin:
    asked = json.loads(line)
    print(json.dumps(dict(id=asked["id"], value=sum(asked["x"]["stay"]))))
"""


def test_a_program_gets_its_draws(tmp_path):
    (tmp_path / "stays.csv").write_text("stay\n1\n10\n100\n")
    (tmp_path / "model.py").write_text(LINES)
    (tmp_path / "p.toml").write_text(
        'command = ["{python}", "model.py"]\nmode = "lines"\ndraws = { stay = 5 }\n'
        'variables.a = { low = 0, high = 1 }\ninputs.stay = { recorded = "stays.csv" }\n'
    )
    command, inputs = (
        [sys.executable, "-c", ONCE, "{stay}", "{a}", "{seed}"],
        {"stay": Recorded([1, 10, 100])},
    )
    once = simopt.Problem(simopt.Program(command, draws={"stay": 5}), ONE, inputs=inputs)
    means = [simopt.evaluate(p, n=3).objective.mean for p in (once, str(tmp_path / "p.toml"))]
    assert means[0] == means[1] > 5
    with pytest.raises(InputError, match="how many values or cycles of 'stay'"):
        simopt.evaluate(simopt.Problem(simopt.Program(command), ONE, inputs=inputs))


def in_simpy(x, rng):
    import simpy

    env, ends = simpy.Environment(), []

    def visit(arrival):
        yield env.timeout(arrival)
        yield env.timeout(x["stay"].sample(rng))
        ends.append(env.now - arrival)

    for arrival in x["calls"].sample(rng):
        env.process(visit(arrival))
    env.run()
    return sum(ends) + (x["a"] - 0.5) ** 2


def test_simpy_in_a_study_and_in_the_other_commands(tmp_path):
    inputs = {"stay": Recorded([2, 4]), "calls": Arrivals(counts=[[1, 2], [2, 1]], interval="1h")}
    problem = simopt.Problem(in_simpy, ONE, inputs=inputs, budget=30, postreplications=20)
    assert simopt.evaluate(problem, n=400).objective.mean == pytest.approx(9, abs=0.3)
    assert simopt.solve(problem, "nelder_mead").objective.mean == pytest.approx(9, abs=2.5)
    assert simopt.pilot(problem).to_dict()
    slope = simopt.sensitivity.gradient(problem, [0.75], n=20).to_frame().iloc[0, 1]
    assert slope == pytest.approx(0.5, abs=0.01)
    study = simopt.Study([problem], ["random_search"], macroreplications=2)
    assert len(simopt.run(study, tmp_path / "study", workers=1).to_frame()) > 0
