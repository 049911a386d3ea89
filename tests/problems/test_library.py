"""The problems shared with the SimOpt library, against a separate program's figures for each."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simopt
from simopt._modelling import formulate
from simopt._runtime import Search
from simopt._simulators import Request
from simopt.kernels import Kernel, fill_normals, jit, normal
from simopt.problems._alias import alias_table
from simopt.problems._best_known import FILE

LIBRARY = {"library": True}
BINARY, CONTINUOUS = {"binary": True}, {"continuous": True}
FIGURES = [  # name, parameters, x, replications, response, mean, its standard error, deviation
    ("ambulance", {}, None, 10_000, "response_time", 16.112, 0.019, 4.33),
    ("ambulance", {}, [16, 11, 11, 16], 10_000, "response_time", 8.705, 0.008, None),
    ("amusement_park", {}, None, 300, "lost", 1624.8, 2.2, None),
    ("amusement_park", {}, [50] * 7, 300, "lost", 448.5, 2.6, None),
    ("chess_matchmaking", {}, None, 2000, "difference", 72.55, 0.03, 1.93),
    ("chess_matchmaking", {}, None, 2000, "wait", 4.470, 0.004, None),
    ("chess_matchmaking", {}, [60], 2000, "difference", 29.06, 0.01, None),
    ("chess_matchmaking", {}, [60], 2000, "wait", 10.910, 0.010, None),
    ("dual_sourcing", {}, None, 5000, "daily_cost", 3296.25, 0.38, 38),
    ("dual_sourcing", {}, [45, 110], 5000, "daily_cost", 3209.14, 0.39, None),
    ("substitution", LIBRARY, None, 100, "profit", 120, 0, 0),
    ("substitution", LIBRARY, [2.01] * 10, 100, "profit", 169.5, 0, 0),
    ("substitution", LIBRARY, [1] * 9 + [30], 100, "profit", 75, 0, 0),
    ("hotel", {}, None, 100, "revenue", 0, 0, 0),
    ("hotel", {}, [100] * 56, 10_000, "revenue", 53_096, 27, 3850),
    ("hotel", {}, [40, 20] * 28, 10_000, "revenue", 30_008, 15, None),
    ("iron_ore", {}, None, 10_000, "profit", 134_090, 890, 177_000),
    ("iron_ore", {}, [110, 7000, 100, 110], 10_000, "profit", 205_420, 520, 105_000),
    ("iron_ore", CONTINUOUS, [110, 100, 110], 10_000, "profit", 205_420, 520, 105_000),
    ("parameter_estimation", {}, None, 200_000, "log_likelihood", -9.111111, 5e-7, None),
    ("parameter_estimation", {}, [2, 5], 200_000, "log_likelihood", -4.628714, 5e-7, None),
    ("revenue_management", {}, None, 500_000, "profit", 5031, 7, None),
    ("revenue_management", {}, [100, 70, 20], 500_000, "profit", 5575, 7, None),
    ("revenue_management", {}, [100, 50, 0], 500_000, "profit", 5020, 7, None),
    ("table_allocation", {}, None, 15_000, "revenue", 4658.7, 2.2, None),
    ("table_allocation", {}, [4, 4, 4, 4], 15_000, "revenue", 4929.3, 2.3, None),
    ("table_allocation", {}, [0, 0, 0, 10], 15_000, "revenue", 4097.4, 2.0, None),
    ("routing", {}, None, 3000, "total_cost", 111.92, 0.21, 21.2),
    (
        "routing",
        {},
        [0.2, 0.2, 0.15, 0.1, 0.1, *[0.05] * 5],
        3000,
        "total_cost",
        69.706,
        0.012,
        1.18,
    ),
    ("facility_budget", {}, None, 500_000, "all_met", 0.2264, 0.0003, None),
    ("facility_budget", {}, [500 / 3] * 3, 500_000, "all_met", 0.8408, 0.0003, None),
    ("regression", {}, None, 3_000_000, "squared_error", 2.01, 1e-12, None),
    ("san", {"start": 10}, None, 200_000, "longest_path", 66.970 - 1.3, 0.016, None),
    ("san_deadlines", {}, None, 200_000, "longest_path", 54.181 - 13 / 8, 0.018, None),
    ("san_deadlines", {}, None, 200_000, "finish_6", 36.904, 0.015, None),
    ("san_deadlines", {}, None, 200_000, "finish_8", 38.021, 0.016, None),
]
BEST_KNOWN = [(name, e) for name, entries in json.loads(FILE.read_text()).items() for e in entries]


def agrees(estimate, value, error=0.0):
    return abs(estimate.mean - value) <= 3 * math.hypot(estimate.stderr, error) + 1e-9


def evaluate(problem, x, n):
    return simopt.evaluate(problem, x, n, seed=1, workers=1)


@pytest.mark.parametrize("figure", FIGURES, ids=lambda figure: f"{figure[0]}-{figure[5]}")
def test_a_figure_holds_within_three_standard_errors(figure):
    name, parameters, x, n, response, mean, error, deviation = figure
    problem = simopt.get_problem(name, **parameters)
    result = evaluate(problem, x, n)
    assert agrees(result.responses[response], mean, error)
    if deviation is not None:
        assert result.responses[response].stderr * n**0.5 == pytest.approx(deviation, rel=0.06)
    if problem.exact:
        assert abs(problem.exact(result.x) - mean) <= 3 * error


@pytest.mark.parametrize(
    ("parameters", "x", "chances"),
    [
        (BINARY, [1] * 5, [0.9579, 0.9961, 0.9997, 1, 1]),
        ({}, [0, 0.7, 0.7, 0.7, 0.7], [0.9578, 0.8378, 0.7628, 0.7244, 0.7052]),
    ],
)
def test_contaminations_chances(parameters, x, chances):
    result = evaluate(simopt.get_problem("contamination", **parameters), x, 200_000)
    assert result.objective.mean == pytest.approx(sum(x))
    for check, chance in zip(result.constraints, chances, strict=True):
        assert abs(check.estimate - chance) <= 3 * math.hypot(check.stderr, 0.0005)
    assert abs(result.constraints[0].estimate - (1 - 0.9**30)) <= 3 * result.constraints[0].stderr


def test_the_optima_that_are_known_apart_from_our_searches():
    assert simopt.get_problem("contamination", **BINARY).optimum.x == (0, 1, 1, 1, 1)
    chess = simopt.get_problem("chess_matchmaking").optimum
    assert (*chess.x, chess.value) == pytest.approx((133, 64), abs=1.5)


@pytest.mark.parametrize(
    ("x", "slopes"),
    [
        ([6, 6, 6, 6], [-0.371, -0.360, -0.332, -0.326]),
        ([16, 11, 11, 16], [0.004, -0.041, -0.100, 0.033]),
    ],
)
def test_the_ambulances_gradient(x, slopes):
    run = Search(formulate(simopt.get_problem("ambulance")), 10**6, seed=1).run
    terms = run.gradient(x, 10_000).terms[0]
    assert (abs(terms.mean(0) - slopes) <= 3 * np.hypot(stats.sem(terms), 0.001)).all()


@pytest.mark.parametrize(
    ("name", "parameters", "x"),
    [("regression", {"predictors": 2}, [0.3, 2, -1]), ("parameter_estimation", {}, [0.2, 3])],
)
def test_a_gradient_is_the_slope_of_the_sample_path(name, parameters, x):
    run = Search(formulate(simopt.get_problem(name, **parameters)), 10**6, seed=1).run
    above, below = (run.sample_many(x + step * np.eye(len(x)), 200) for step in (1e-6, -1e-6))
    slopes = [(a.means - b.means) / 2e-6 for a, b in zip(above, below, strict=True)]
    np.testing.assert_allclose(run.gradient(x, 200).mean, np.transpose(slopes), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "parameters", "x"),
    [
        ("parameter_estimation", {"true_a": 0.2, "true_b": 4}, [0.3, 3]),
        ("regression", {"predictors": 3, "noise_std": 2}, [0, 1, 2, 3]),
        ("revenue_management", {"market_shape": 0.2}, [150, 60, 60]),
        ("revenue_management", {"demand_means": [9, 5], "prices": 99, "market_shape": 50}, [9, 3]),
    ],
)
def test_an_exact_objective_holds_at_other_settings(name, parameters, x):
    problem = simopt.get_problem(name, **parameters)
    result = evaluate(problem, x, 300_000)
    assert agrees(result.objective, problem.exact(result.x))


def test_substitution_is_the_choice_of_the_best_gumbel_value():
    rng, n, stock = np.random.default_rng(1), 20_000, np.array([0, 1, 1, 2, 0, 3, 2, 5, 1, 4])
    left, prices = np.tile(np.append(stock, 10**6), (n, 1)), np.append(np.linspace(14, 7, 10), 0)
    counts, profits = rng.poisson(30, n), np.full(n, -5.0 * stock.sum())
    for customer in range(counts.max()):
        values = np.append(np.linspace(-2, 1, 10), 0) + rng.gumbel(size=left.shape)
        choices = np.where(customer < counts, np.where(left > 0, values, -np.inf).argmax(1), 10)
        left[np.arange(n), choices] -= 1
        profits += prices[choices]
    result = evaluate("substitution", stock, 100_000)
    assert agrees(result.objective, profits.mean(), stats.sem(profits))


def test_dual_sourcing_with_longer_lead_times_follows_the_open_orders():
    stock, orders, cost, days = 40, [], 0, 50  # an order is its day of arrival, size and supplier
    for day in range(days):
        soon = sum(size for due, size, quick in orders if quick or due <= day + 2)
        express = max(75 - stock - soon, 0)
        regular = max(140 - stock - sum(size for _, size, _ in orders) - express, 0)
        orders += [(day + 2, express, True), (day + 5, regular, False)]
        stock += sum(size for due, size, _ in orders if due == day) - 30
        orders = [order for order in orders if order[0] > day]
        cost += 110 * express + 100 * regular + 5 * max(stock, 0) + 495 * max(-stock, 0)
    settings = {"express_days": 2, "regular_days": 5, "demand_std": 0.01, "days": days}
    result = evaluate(simopt.get_problem("dual_sourcing", **settings), [75, 140], 2)
    assert result.objective.mean == pytest.approx(cost / days)


def test_a_park_whose_rides_stand_apart_is_a_row_of_erlangs_loss_systems():
    rates, apart = np.array([1.0, 3.0]), np.zeros((2, 2))
    settings = {"arrival_rates": rates, "ride_minutes": 0.5, "phases": 3, "minutes": 2000}
    problem = simopt.get_problem("amusement_park", rides=2, transitions=apart, **settings)
    found, busy = evaluate(problem, [0, 0], 60).responses, 0.5 * rates / (1 + 0.5 * rates)
    assert agrees(found["busy_1"], busy[0]) and agrees(found["busy_2"], busy[1])
    assert agrees(found["in_park"], busy.sum()) and agrees(found["lost_share"], rates @ busy / 4)


@pytest.mark.parametrize(("name", "entry"), BEST_KNOWN, ids=[name for name, _ in BEST_KNOWN])
def test_a_kept_optimum_has_its_value_and_meets_its_limits(name, entry):
    problem = simopt.get_problem(name, **entry["parameters"])
    result = evaluate(problem, problem.optimum.x, 2 * problem.postreplications)
    assert problem.optimum.value == entry["value"]
    assert agrees(result.objective, entry["value"], entry["stderr"] or 0)
    for limit, check in zip(formulate(problem).stochastic, result.constraints, strict=True):
        level, sign = limit._target()
        assert sign * (check.estimate - level) <= 3 * check.stderr


def test_other_parameters_have_no_optimum():
    assert simopt.get_problem("hotel", rooms=21).optimum is None
    assert simopt.get_problem("ambulance", fixed_bases=[[15, 15], [5, 15]]).optimum is None
    assert simopt.get_problem("revenue_management", prices=[100.0, 300, 400]).optimum is not None


@pytest.mark.parametrize(
    ("name", "parameters", "size"),
    [
        ("ambulance", {"bases": 64, "fixed_bases": []}, 128),
        ("amusement_park", {"rides": 30, "minutes": 20}, 30),
        ("chess_matchmaking", {"players": 10}, 1),
        ("contamination", {"stages": 50}, 50),
        ("dual_sourcing", {"regular_days": 63, "days": 77}, 2),
        ("substitution", {"products": 60}, 60),
        ("hotel", {"nights": 2}, 6),
        ("iron_ore", {"days": 2, "capacity": 1}, 4),
        ("revenue_management", {"demand_means": [10] * 12, "prices": 100}, 12),
        ("table_allocation", {"seats": 7, "table_sizes": [1, 3]}, 2),
        ("routing", {"routes": 300}, 300),
        ("facility_budget", {"means": [100] * 16, "covariance": 900 * np.eye(16)}, 16),
        ("regression", {"predictors": 99}, 100),
    ],
)
def test_sizes_scale_and_the_corners_of_the_box_run(name, parameters, size):
    problem = formulate(simopt.get_problem(name, **parameters))
    layout = problem.layout
    assert layout.size == size and not problem.broken_rules(layout.start)
    points = np.array([layout.start, layout.low, layout.high])
    outputs = problem.simulator.simulate(Request(layout, points, (1, 2), 0, 20, problem.needed))
    assert np.isfinite(list(outputs.values())).all()


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=30).filter(lambda w: sum(w) > 1e-6))
def test_an_alias_table_keeps_each_outcomes_chance(weights):
    ends, outcomes = alias_table(weights)
    own = (ends - np.arange(len(ends))).clip(0, 1)
    chances = np.bincount(outcomes.astype(int), np.column_stack([own, 1 - own]).ravel()) / len(own)
    np.testing.assert_allclose(chances, np.divide(weights, sum(weights)), atol=1e-8)


@jit
def mismatches(x, parameters, rng, out):
    drawn = np.empty(5001)
    fill_normals(rng[0], drawn)
    rng[0].block = rng[0].left = 0  # back to the stream's start
    out[0] = 0
    for value in drawn:
        out[0] += value != normal(rng[0])


def test_normals_drawn_at_once_are_those_drawn_one_by_one():
    problem = simopt.Problem(Kernel(mismatches), {"x": simopt.Real(0, 1)})
    assert evaluate(problem, None, 20).objective.mean == 0


NEW = sorted({figure[0] for figure in FIGURES} - {"san", "san_deadlines"} | {"contamination"})


@pytest.mark.parametrize("name", NEW)
def test_a_problem_goes_through_the_commands(name, cli):
    settings = {"amusement_park": ["--set", "minutes=5"], "hotel": ["--set", "nights=2"]}
    problem = [name, *settings.get(name, [])]
    form = formulate(simopt.get_problem(name, **({"nights": 2} if name == "hotel" else {})))
    response, variable = form.simulator.responses[0], form.layout.names[-1]
    commands = [
        ["describe"],
        ["evaluate", "-n", 5],
        ["pilot", "-n", 20, "--accuracy", f"{response}=1"],
        ["solve", "--solver", "hooke_jeeves", "--budget", 60],
        ["design", "--method", "latin_hypercube", "--points", 8, "--responses", response],
        ["frontier", form.simulator.responses[-1], "--solver", "hooke_jeeves", "--budget", 300],
    ]
    if name == "amusement_park":  # its rule leaves one part in 5,040 of the box
        commands.append(["design", "--replications", 2])
    if name != "routing":  # no share of a fixed sum can move alone
        change = f"{variable}={form.layout.low[-1]:g}"
        commands.append(["whatif", "--response", response, "--change", change, "-n", 9])
        commands.append(["sensitivity", "-n", 9])
    for command, *arguments in commands:
        code, output, errors = cli(command, *problem, *arguments, "--json")
        assert code == 0 and json.loads(output), f"{command}: {errors}"
