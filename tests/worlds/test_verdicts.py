"""Verdicts that allow for records, against intervals that are known in closed form."""

import json

import numpy as np
import pytest
from scipy import stats

import simopt
from simopt import InputError, MeanConstraint, ProbabilityConstraint, Recorded
from simopt._files.json import to_json
from simopt._worlds import tilting

SIZE = {"size": simopt.Real(0, 200, start=150)}


def normal_log(n, mean=100, sd=10):
    values = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return np.random.default_rng(0).permutation(mean + sd * values / values.std(ddof=1))


def size(x):
    return x["size"]


def load(x, rng, n):
    total = sum(x[name].sample(rng, (n, 20)).mean(1) for name in ("a", "b") if name in x)
    return {"over": total * x["price"] - x["size"], "under": x["size"] - total}


def problem_of(inputs, *limits, simulation=load):
    return simopt.Problem(
        simopt.Batch(simulation),
        SIZE,
        minimize=size,
        constraints=limits or [MeanConstraint("over", at_most=0)],
        inputs=inputs,
        uncontrollable={"price": simopt.Uncontrollable(1)},
    )


@pytest.mark.parametrize("family", [None, "normal"])
@pytest.mark.parametrize(("response", "sign"), [("over", 1), ("under", -1)])
def test_the_world_of_a_mean_is_at_students_bound(family, response, sign):
    inputs = {"a": Recorded(normal_log(100), family=family)}
    found = simopt.evaluate(problem_of(inputs, MeanConstraint(response, at_most=0)), [100], 1500)
    assert found.responses[response].mean == pytest.approx(0, abs=0.2)
    assert 1.66 - 0.2 < found.constraints[0].estimate < 1.66 * 1.35


def test_verdicts_on_either_side_of_the_records_error():
    problem = problem_of({"a": Recorded(normal_log(100))})
    found = {at: simopt.evaluate(problem, [at], 600) for at in (96, 99.2, 100.8, 104)}
    assert [one.verdict for one in found.values()] == ["infeasible", *["undecided"] * 2, "feasible"]
    assert 250 < found[100.8].coverage.records_needed["a"] < 1200  # 100 (1.66 / 0.8)² is 430
    assert "too few records" in str(found[100.8])
    assert found[104].coverage.cost == pytest.approx(1.85, rel=0.25)
    assert json.loads(to_json(found[104]))["coverage"]["twice_saves"] == pytest.approx(
        0.54, rel=0.25
    )


def test_without_the_tilt_a_doubtful_design_would_pass(monkeypatch):
    monkeypatch.setattr(tilting, "LARGEST_TILT", 0.0)
    problem = problem_of({"a": Recorded(normal_log(100))})
    assert simopt.evaluate(problem, [100.8], 600).verdict == "feasible"


def test_errors_add_in_squares_and_each_input_has_its_share():
    inputs = {"a": Recorded(normal_log(100, 50)), "b": Recorded(normal_log(400, 50))}
    found = simopt.evaluate(problem_of(inputs), [100], 1500)
    assert found.coverage.shares["a"] == pytest.approx(0.8, abs=0.08)
    assert found.constraints[0].estimate == pytest.approx(1.1 * 1.65 * np.hypot(1, 0.5), rel=0.15)


def test_limits_that_pull_both_ways_get_a_world_each():
    limits = MeanConstraint("over", at_most=1), MeanConstraint("under", at_most=1)
    found = simopt.evaluate(problem_of({"a": Recorded(normal_log(100))}, *limits), [100], 600)
    assert [check.name for check in found.constraints] == [limit.name for limit in limits]
    assert all(1.6 < check.estimate < 2.8 for check in found.constraints)
    assert set(found.responses) == {"over", "under"}


def test_a_ratio_is_reported_as_recorded():
    ratio = simopt.Ratio("under", "over")
    problem = problem_of({"a": Recorded(normal_log(100))}, MeanConstraint(ratio, at_most=0))
    assert simopt.evaluate(problem, [50], 100).responses[str(ratio)].mean == pytest.approx(-1)


def one_draw(x, rng, n):
    return {"over": x["a"].sample(rng, n) - x["size"]}


def chance(records, probability, family=None):
    limit = ProbabilityConstraint("over", at_most=0, probability=probability)
    return problem_of(
        {"a": Recorded(normal_log(records), family=family)}, limit, simulation=one_draw
    )


def test_the_world_of_a_chance_is_near_the_exact_binomial_bound():
    found = simopt.evaluate(chance(200, 0.9), [112.8], 4000)
    assert found.constraints[0].estimate == pytest.approx(stats.beta.ppf(0.05, 180, 21), abs=0.015)


@pytest.mark.parametrize(("records", "probability", "needed"), [(8, 0.6, 15), (40, 0.99, 150)])
def test_too_few_records_confirm_nothing(records, probability, needed):
    found = simopt.evaluate(chance(records, probability), [200])
    assert (found.verdict, found.coverage.records_needed) == ("undecided", {"a": needed})
    assert simopt.evaluate(chance(records, probability, "normal"), [200]).verdict == "feasible"


def test_a_response_that_never_varies_is_tested_in_both_directions():
    def capped(x, rng, n):
        return {"over": np.maximum(x["size"] - x["a"].sample(rng, (n, 2000)).mean(1), 0)}

    limit = ProbabilityConstraint("over", at_most=0, probability=0.8)
    problem = problem_of({"a": Recorded(normal_log(100))}, limit, simulation=capped)
    assert simopt.evaluate(problem, [99], 20).verdict == "undecided"
    assert simopt.evaluate(problem, [90], 20).verdict == "feasible"


def test_scenarios_change_inputs_and_parameters():
    problem = problem_of({"a": simopt.Triangular(90, 100, 110)})
    assert simopt.evaluate(problem, [115], 100).coverage is None
    scenarios = {
        "growth": {"a": "+10%"},
        "dear": {"price": 1.2},
        "both": {"a": "-50%", "price": "+100%"},
    }
    found = simopt.evaluate(problem, [115], 100, scenarios=scenarios)
    estimates = {name: checks[0].estimate for name, checks in found.coverage.checks.items()}
    expected = {"as recorded": -15, "growth": -5, "dear": 5, "both": -15}
    assert estimates == pytest.approx(expected, abs=0.4)
    assert (found.verdict, found.coverage.binding, found.replications) == (
        "infeasible",
        "dear",
        400,
    )


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"up": {"aa": "+5%"}}, "scenario 'up': unknown input.*did you mean 'a'"),
        ({"up": {"a": 1.2}}, "a change like '\\+20%'"),
        ({"up": {"a": "20%"}}, "a change like"),
        ({"up": {"a": "-120%"}}, "more than 100%"),
        ({"up": {"size": 3}}, "is a variable"),
        ({"a": "+20%"}, "give each name its changes"),
        (["up"], "give each name its changes"),
    ],
)
def test_bad_scenarios_are_refused(scenarios, message):
    with pytest.raises(InputError, match=message):
        simopt.evaluate(problem_of({"a": Recorded(normal_log(30))}), scenarios=scenarios)


def test_select_passes_over_a_design_that_holds_only_as_recorded():
    problem, designs = problem_of({"a": Recorded(normal_log(100))}), [[101], [104], [114], [120]]
    chosen = simopt.select(problem, designs)
    assert (chosen.x["size"], chosen.verdict) == (104, "feasible")
    chosen = simopt.select(problem, designs, scenarios={"growth": {"a": "+10%"}})
    assert (chosen.x["size"], chosen.verdict) == (114, "feasible")
    assert json.loads(to_json(chosen))["coverage"]["binding"] == "growth"
