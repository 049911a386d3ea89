import json

import numpy as np
import pandas as pd
import pytest

import simopt
from simopt import Arrivals, InputError, Recorded
from simopt.cli import main
from simopt.operations import Operation
from simopt.records import check_history, summarize

ONE = {"beds": simopt.Real(0, 5000, start=100)}


def stamps_of(counts):
    rng = np.random.default_rng(0)
    hours = 24 * np.repeat(np.arange(len(counts)), counts) + rng.triangular(
        8, 10.5, 18, sum(counts)
    )
    return (pd.Timestamp("2026-01-05") + pd.to_timedelta(hours, unit="h")).floor("s")


def day(x, rng):
    work = x["work"].sample(rng, 10)
    return {"work": work.mean(), "long": (work > 2).sum(), "jobs": 10}


def from_a_log(seed):
    return simopt.Problem(
        day,
        ONE,
        minimize="work",
        inputs={"work": Recorded(np.random.default_rng(seed).exponential(1, 200))},
    )


def test_a_right_model_is_seldom_contradicted_and_a_wrong_one_is():
    rng, said = np.random.default_rng(99), []
    for seed in range(20):
        later = rng.exponential(1, 200)
        observed = {"work": later.mean(), simopt.Ratio("long", "jobs"): (later > 2).mean()}
        said += check_history(from_a_log(seed), observed, n=96).contradictions
    assert len(said) <= 1
    history = check_history(from_a_log(0), {"work": 1.7})
    (one,) = history.comparisons
    assert (one.periods, one.agrees) == (20, False)
    assert one.high - one.low == pytest.approx(2 * 2.58 * 1.1 * np.sqrt(2 / 200), rel=0.3)
    assert "work was 1.7" in str(history)
    assert not check_history(from_a_log(0), {"work": 1.7}, periods=1).contradictions


def test_what_cannot_be_checked_is_refused():
    with pytest.raises(InputError, match="did you mean 'work'"):
        check_history(from_a_log(0), {"wrok": 1})
    with pytest.raises(InputError, match="nothing to check"):
        check_history(from_a_log(0))
    with pytest.raises(InputError, match="needs a number"):
        check_history(from_a_log(0), {"work": "much"})


def backlog(x, rng):
    counts = np.bincount((x["calls"].sample(rng, cycles=140) // 1440).astype(int))
    return {"peak": np.convolve(counts, np.ones(70)).max() - x["beds"]}


def test_the_replay_finds_a_season_that_blocks_break_up():
    limit = simopt.MeanConstraint("peak", at_most=0)
    inputs = {"calls": Arrivals(stamps_of([10] * 70 + [30] * 70))}
    problem = simopt.Problem(backlog, ONE, minimize="peak", constraints=[limit], inputs=inputs)
    assert (
        simopt.evaluate(
            simopt.Problem(backlog, ONE, minimize="peak", inputs=inputs), [0], 40
        ).objective.mean
        < 1750
    )
    assert "breaks mean peak" in check_history(problem, plan=[1750], n=60).contradictions[0]
    assert not check_history(problem, plan=[2200], n=60).contradictions


def test_a_summary_finds_profile_spread_trend_and_family(tmp_path, capsys):
    rng = np.random.default_rng(0)
    stamps = stamps_of(rng.poisson(np.linspace(30, 50, 84)))
    talk = rng.lognormal(1, 0.6, len(stamps)).round(2)
    table = pd.DataFrame({"CallID": 7 * np.arange(len(stamps)), "received": stamps, "talk": talk})
    table.to_csv(tmp_path / "calls.csv", index=False)
    main(["inputs", str(tmp_path / "calls.csv"), "--json", "--out", str(tmp_path / "out")])
    found = json.loads(capsys.readouterr().out)["inputs"]
    assert list(found) == ["received", "talk"]
    assert max(found["received"]["profile"], key=found["received"]["profile"].get) == "10:00"
    assert found["received"]["trend"]["change"] == pytest.approx(0.5, abs=0.1)
    assert found["talk"]["trend"] is None
    assert found["talk"]["fits"][0]["family"] == "lognormal"
    assert found["talk"]["fits"][0]["distribution"]["sigma"] == pytest.approx(0.6, abs=0.02)
    assert (tmp_path / "out" / "inputs.png").stat().st_size > 10_000


def test_poisson_arrivals_have_no_excess_spread_and_sorted_values_no_trend():
    counts = np.random.default_rng(1).poisson(np.resize([60, 20, 20, 20, 20, 5, 5], 700))
    (one,) = summarize(Arrivals(stamps_of(counts))).inputs.values()
    assert one.figures["dispersion"] == pytest.approx(1, abs=0.2) and one.trend is None
    assert summarize(Recorded(np.arange(1, 100))).inputs["recorded"].trend is None


def test_each_later_time_stamp_ends_a_stage(tmp_path):
    came = pd.Series(stamps_of([5] * 14))
    log = {"came": came, "seen": came + pd.Timedelta("5min"), "left": came + pd.Timedelta("25min")}
    pd.DataFrame(log).to_csv(tmp_path / "log.csv", index=False)
    means = summarize(tmp_path / "log.csv").to_frame().set_index("input")["mean"]
    assert means.to_dict() == pytest.approx({"came": 5, "came to seen": 5, "seen to left": 20})


def test_a_table_of_counts(tmp_path):
    (tmp_path / "counts.csv").write_text("date,am,pm\n2026-01-05,3,8\n2026-01-06,5,10\n")
    (one,) = summarize(tmp_path / "counts.csv", interval="12h").inputs.values()
    assert one.profile == {"00:00": 4, "12:00": 9}
    assert one.weekdays == {"Monday": 11, "Tuesday": 15}


def test_a_figure_far_above_a_long_tailed_model_is_still_caught():
    def waits(x, rng):
        return {"wait": np.exp(x["work"].sample(rng, 5).mean())}

    inputs = from_a_log(0).inputs
    problem = simopt.Problem(waits, ONE, minimize="wait", inputs=inputs)
    assert check_history(problem, {"wait": 15}, n=48).contradictions
    assert not check_history(problem, {"wait": 4.2}, n=48).contradictions


def test_times_that_were_rounded_to_zero_leave_their_family_the_best():
    minutes = np.random.default_rng(0).gamma(2, 3, 2000).round()
    (one,) = summarize(Recorded(minutes)).inputs.values()
    assert minutes.min() == 0 and one.fits[0].family == "gamma"
    assert one.fits[0].distribution.shape == pytest.approx(2, abs=0.15)


def test_arrivals_are_simulated_as_recorded_and_a_warm_up_is_not_observed():
    counts = np.random.default_rng(0).poisson(np.random.default_rng(1).gamma(4, 5, 28))
    settings = {"setting": ["unit", "horizon", "warm_up"], "value": ["h", "1 wk", "3 wk"]}
    tables = {
        "settings": settings,
        "resources": [{"resource": "desk", "cost": 1, "least": 9, "most": 9}],
        "arrivals": [{"job": "call", "records": "log#at"}],
        "tasks": [{"job": "call", "task": "talk", "needs": "desk", "time": "1 min"}],
        "limits": [{"measure": "done", "of": "call", "at_least": 1, "observed": 140}],
        "log": {"at": stamps_of(counts)},
    }
    (one,) = check_history(Operation(tables).problem(), n=2000).comparisons
    assert one.simulated == pytest.approx(counts.sum() / 4, rel=0.025)
    assert 2 < one.periods <= 4


@pytest.mark.parametrize(
    ("simulated", "observed", "agrees"),
    [
        *((21.53, 22, True), (21.4, 22, False), (-21.53, -22, True), (21.53, 22.01, False)),
        *((1.09, 1, True), (1.2, 1, False), (0.01, 0, False), (94, 100, False)),
        *((0.074, 7 / 100, True), (0.076, 7 / 100, False), (21.53, [22, 22], False)),
    ],
)
def test_a_figure_is_allowed_its_rounding(simulated, observed, agrees):
    def steady(x, rng):
        return {"days": simulated * rng.normal(1, 1e-4)}

    problem = simopt.Problem(steady, ONE, minimize="days")
    (one,) = check_history(problem, {"days": observed}, n=40).comparisons
    assert one.agrees == (one.p_value > 0.01) == agrees
