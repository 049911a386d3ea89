"""Tables of experiments, as simulation tools write them."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from simopt import InputError, stats


@pytest.fixture
def saved(tmp_path):
    def save(rows, preamble="", **options):
        text = pd.DataFrame(rows).to_csv(**{"index": False, "na_rep": "NA"} | options)
        (tmp_path / "t.csv").write_text(preamble + text)
        return tmp_path / "t.csv"

    return save


def means(result):
    return {tuple(s.values.values()): s.analysis.mean.mean for s in result.settings}


def expected(rows, by, run, output="wait"):
    each = pd.DataFrame(rows).groupby([*by, run])[output].mean().groupby(by).mean()
    return pytest.approx({k if isinstance(k, tuple) else (k,): v for k, v in each.items()})


@pytest.mark.parametrize("order", ["settings first", "replications first", "shuffled", "one lost"])
@pytest.mark.parametrize("run", ["replication", "[run number]", None])
def test_each_setting_has_its_own_mean(saved, order, run):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        grid = list(itertools.product([2, 3, 4], ["fifo", "spt"], range(1, 21)))
        if order == "replications first":
            grid.sort(key=lambda point: point[2])
        if order == "shuffled":
            grid = [grid[k] for k in rng.permutation(len(grid))]
        rows = [
            {"servers": servers, "rule": rule, "k": k if run == "replication" else number}
            | {"wait": 20 / servers + rng.normal(), "lost": rng.poisson(1.5)}
            for number, (servers, rule, k) in enumerate(grid[order == "one lost" :], 1)
        ]
        frame = pd.DataFrame(rows)
        frame = frame.rename(columns={"k": run}) if run else frame.drop(columns="k")
        if (order, run) == ("shuffled", "replication") or order != "shuffled":
            result = stats.analyze_table(saved(frame), "wait", warmup=0)
        else:  # two values, equally often, in no order: a coin could do that
            with pytest.raises(InputError, match="'rule' could hold settings or an output"):
                stats.analyze_table(saved(frame), "wait")
            result = stats.analyze_table(saved(frame), "wait", by=["servers", "rule"], warmup=0)
        assert means(result) == expected(rows, ["servers", "rule"], "k")
        assert (result.settings[1].difference is not None) == (run == "replication")


def test_differences_are_those_of_a_paired_test(saved, cli, tmp_path):
    a, b = [20.1, 23.5, 18.2, 25.0, 19.9], [19.0, 22.1, 17.4, 23.3, 19.1]
    rows = {"scenario": ["a"] * 5 + ["b"] * 5, "rep": [1, 2, 3, 4, 5, 5, 4, 3, 2, 1]}
    path = saved(rows | {"wait": a + b[::-1]})
    first, second = json.loads(cli("analyze", path, "--json", "--out", tmp_path)[1])["settings"]
    interval = scipy.stats.ttest_rel(b, a).confidence_interval()
    assert first["difference"] is None and second["setting"] == {"scenario": "b"}
    assert (second["difference"]["low"], second["difference"]["high"]) == pytest.approx(interval)
    assert pd.read_csv(tmp_path / "analysis.csv")["difference"][1] == pytest.approx(-1.16)
    assert json.loads(cli("analyze", path, "--json", "--pool")[1])["mean"]["n"] == 5


def test_other_outputs_and_attributes_are_not_settings(saved):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        runs = {"run": range(1, 26), "lost": rng.poisson(0.7, 25), "wait": rng.normal(size=25)}
        assert stats.analyze_table(saved(runs), "wait").mean.n == 25
        series = {
            "time": np.arange(300) / 2,
            "served": rng.binomial(1, 0.02, 300).cumsum(),
            "shift": np.arange(300) // 50 % 2,
            "wait": rng.normal(size=300),
        }
        assert stats.analyze_table(saved(series), "wait", warmup=0).mean.n == 300
        entities = {
            "replication": np.repeat([1, 2, 3], 40),
            "patient": np.tile(np.arange(40), 3),
            "kind": rng.choice(["urgent", "routine"], 120),
            "wait": rng.normal(size=120),
        }
        assert stats.analyze_table(saved(entities), "wait").mean.n == 3


NETLOGO = """"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"queue.nlogo"
"experiment"
"01/02/2026 10:00:00:000 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""


@pytest.mark.parametrize("column", ["wait", ()])
@pytest.mark.parametrize("repetitions", [1, 3])
def test_netlogo_with_its_preamble_and_runs_in_parallel(saved, column, repetitions):
    rng = np.random.default_rng(1)
    runs = list(enumerate(np.repeat([2, 3, 5], repetitions), 1))
    rows = [
        {"[run number]": runs[k][0], "servers": runs[k][1], "rate": 4, "[step]": step}
        | {"wait": 20 / runs[k][1] + rng.normal()}
        for step in range(30)
        for k in rng.permutation(len(runs))
    ]
    result = stats.analyze_table(saved(rows, NETLOGO, quoting=1), column, warmup=0)
    assert means(result) == expected(rows, ["servers"], "[run number]")


def test_netlogos_spreadsheet_is_named(tmp_path):
    (path := tmp_path / "t.csv").write_text('"[run number]","1","2"\n"[steps]","9","9"\n,"4","5"\n')
    with pytest.raises(InputError, match="choose the table output"):
        stats.analyze_table(path)


def test_mesa_pairs_its_runs_by_iteration(saved):
    rng = np.random.default_rng(2)
    runs = enumerate(itertools.product(range(4), [10, 50], [0.1, 0.2, 0.4]))
    rows = [
        {"RunId": run, "iteration": iteration, "Step": step, "n": n, "tax": tax, "width": 9}
        | {"poor": step // 2, "AgentID": agent, "wait": n * tax + rng.normal()}
        for run, (iteration, n, tax) in runs
        for step in range(6)
        for agent in range(3)
    ]
    result = stats.analyze_table(saved(rows, index=True), "wait", warmup=0)
    assert means(result) == expected(rows, ["n", "tax"], "RunId")
    assert result.settings[-1].difference.n == 4


def test_simmers_arrivals_with_some_unfinished(saved, cli):
    rng, rows = np.random.default_rng(3), []
    for doctors, replication in itertools.product([2, 3], range(1, 5)):
        ends = rng.exponential(size=rng.integers(30, 40)).cumsum()
        rows += [
            {"name": f"patient{k}", "start_time": end - 1, "end_time": end}
            | {"wait": 9 / doctors + rng.normal(), "finished": "TRUE"}
            | ({"end_time": None, "wait": None, "finished": "FALSE"} if k > 28 else {})
            | {"replication": replication, "doctors": doctors}
            for k, end in enumerate(ends)
        ]
    code, _, errors = cli("analyze", saved(rows), "--column", "wait")
    assert code == 2 and "row 31, column wait" in errors and "--drop-missing" in errors
    result = stats.analyze_table(saved(rows), "wait", drop_missing=True, warmup=0)
    assert means(result) == expected(rows, ["doctors"], "replication")
    assert "too low" in result.notes[0]


def test_simmers_resources_are_averaged_over_time(saved):
    rows = [
        {"resource": resource, "time": time, "server": 1, "queue": queue * size, "replication": k}
        for k in (1, 2)
        for time, queue in [(0, 0), (9, 5 * k), (9.5, 15 * k), (10, 0)]
        for resource, size in [("nurse", 1), ("doctor", 2)]
    ]
    result = stats.analyze_table(saved(rows), "queue", warmup=0)
    assert means(result) == pytest.approx({("nurse",): 1.5, ("doctor",): 3})


def test_a_clock_that_starts_again_begins_a_run(saved):
    rows = {"step": list(range(5)) * 3, "wait": np.repeat([1.5, 2.5, 7.25], 5)}
    assert stats.analyze_table(saved(rows), "wait").mean == stats.estimate([1.5, 2.5, 7.25])


def test_one_run_at_each_setting_is_not_pooled(saved):
    with pytest.raises(InputError, match="at servers 2: this needs at least 2"):
        rows = {"run": [1, 2, 3], "servers": [2, 3, 4], "wait": [20.5, 5.1, 2.2]}
        stats.analyze_table(saved(rows), "wait")


@pytest.mark.parametrize("sample", [[8, 10.1, 11, 12.2], [0.32, 0.51, 0.59]])
def test_a_few_values_get_students_interval(sample):
    found = stats.estimate(sample)
    interval = scipy.stats.ttest_1samp(sample, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(interval)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("exponential,4.6", scipy.stats.expon(scale=4.6)),
        ("uniform,2,5", scipy.stats.uniform(2, 3)),
        ("gamma,2,3", scipy.stats.gamma(2, scale=3)),
        ("weibull,2,3", scipy.stats.weibull_min(2, scale=3)),
        ("lognormal,1,0.5", scipy.stats.lognorm(0.5, scale=np.e)),
        ("triangular,1,2,5", scipy.stats.triang(0.25, 1, 4)),
        ("expon,1,2", scipy.stats.expon(1, 2)),
    ],
)
def test_a_distribution_takes_its_usual_parameters(name, law):
    sample = law.rvs(50, random_state=1)
    assert stats.ks_test(sample, name).p_value == pytest.approx(
        scipy.stats.kstest(sample, law.cdf)[1]
    )
