import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import simopt
from simopt.problems import call_shifts, hospital_beds
from simopt.problems._allocation import cheapest_choice

EXACT = [
    "call_shifts", "spare_parts", "hospital_beds", "redundancy", "tolerance_stack", "repair_shops",
    "portfolio",
]  # fmt: skip
SAMPLED = ["microgrid", "launch_fleet", "project_deadline"]


def limits(problem):
    return [limit for limit in problem.constraints if hasattr(limit, "exact")]


def meets(limit, value):
    if isinstance(limit, simopt.ProbabilityConstraint):
        return value >= limit.probability
    return value >= limit.at_least if limit.at_most is None else value <= limit.at_most


def feasible(problem, x):
    if all(limit.exact for limit in limits(problem)):
        return all(meets(limit, limit.exact(x)) for limit in limits(problem))
    checks = simopt.evaluate(problem, x, 200, seed=1).constraints
    return all(map(meets, limits(problem), (check.estimate for check in checks)))


def agrees(estimate, sample):
    return abs(estimate.mean - sample.mean()) < 4 * math.hypot(estimate.stderr, stats.sem(sample))


@pytest.mark.parametrize("family", EXACT)
def test_the_simulation_follows_its_exact_law(family):
    safe, lean = (simopt.get_problem(family, size=6, instance=k) for k in (0, 1))
    between = {name: v.low + (v.start - v.low) * 2 // 3 for name, v in safe.variables.items()}
    near = safe.optimum.x if safe.optimum else safe.start if family == "portfolio" else between
    tested = 0
    for problem, x in ((safe, near), (lean, lean.start)):
        seen = simopt.evaluate(problem, x, 6000 if len(limits(problem)) > 1 else 100_000, seed=1)
        for limit, check in zip(limits(problem), seen.constraints, strict=True):
            assert abs(check.estimate - limit.exact(seen.x)) <= 4 * check.stderr + 1e-4
            tested += 0.01 < check.estimate < 0.99
    assert tested


def test_erlangs_loss_formula_is_a_truncated_poisson_law():
    lost = stats.poisson.pmf(14, 11.5) / stats.poisson.cdf(14, 11.5)
    assert hospital_beds.erlang_b(11.5, 14) == pytest.approx(lost)


def test_patient_callers_follow_erlangs_delay_formula_and_no_agent_answers_none():
    lost = hospital_beds.erlang_b(10, 14)
    late = lost / (1 - 10 / 14 * (1 - lost)) * math.exp(-(14 - 10) / 5 * call_shifts.IN_TIME)
    assert call_shifts.erlang_a(2, 5, 1e9, 14) == pytest.approx(late)
    assert call_shifts.erlang_a(2, 5, 3, 0) == pytest.approx(1)


def test_the_microgrid_without_assets_serves_nothing_and_a_generator_serves_all_but_its_outages():
    problem = simopt.get_problem("microgrid", size=4, instance=3)
    _, (demand,), _, _, (price,) = problem.simulation.parameters
    week, most = 168 * demand, problem.variables["diesel_1"].high
    nothing, diesel = (simopt.evaluate(problem, [0, 0, kw, 0], 20_000, seed=1) for kw in (0, most))
    assert nothing.objective.mean == 0
    expected = [
        (nothing, "unserved", 1),
        (diesel, "unserved", 0.05),
        (diesel, "fuel", 0.95 * price),
    ]
    for seen, response, share in expected:
        estimate = seen.responses[response]
        assert abs(estimate.mean - share * week) < 4 * estimate.stderr


def test_the_microgrid_agrees_with_a_second_implementation():
    from simopt.problems.microgrid import DEMAND, SUN

    problem, n = simopt.get_problem("microgrid", size=4), 20_000
    _, (demand,), (sunshine,), (breeze,), (price,) = problem.simulation.parameters
    solar, battery, diesel, wind = x = demand * np.array([4, 8, 0.7, 0.6])
    rng = np.random.default_rng(1)
    (cloud, gust), stored, totals = rng.normal(size=(2, n)), battery / 2, np.zeros((2, n))
    for day in range(8):
        cloud, level = rng.normal(0.6 * cloud, 0.8), demand * rng.normal(1, 0.15, n)
        clear = 0.1 + 0.9 * stats.logistic.cdf(sunshine - 1.5 * cloud)
        working = rng.random(n) < 0.95
        for use, sun in zip(DEMAND, SUN, strict=True):
            gust = rng.normal(0.93 * gust, math.sqrt(1 - 0.93**2))
            blown = wind * np.clip(breeze * (1 + 0.45 * gust), 0, 1) ** 3
            need = 2 * (level * use - solar * clear * sun - blown)
            given = np.minimum(np.clip(need, -battery / 2, battery / 2), stored)
            stored = np.minimum(stored - np.where(given < 0, 0.88, 1) * given, battery)
            rest = np.maximum(need - given, 0)
            burnt = np.minimum(rest, 2 * diesel * working)
            totals += (day > 0) * np.array([price * burnt, rest - burnt])
    seen = simopt.evaluate(problem, x, n, seed=1).responses
    assert agrees(seen["fuel"], totals[0]) and agrees(seen["unserved"], totals[1])


def test_the_project_takes_as_long_as_its_longest_path():
    problem, rng = simopt.get_problem("project_deadline", size=7), np.random.default_rng(1)
    before, usual, quickest, scales, spreads = problem.simulation.parameters
    means = usual * (quickest + (1 - quickest) / math.e)
    days = rng.lognormal(np.log(means) - spreads**2 / 2, spreads, (100_000, 7))

    def paths(k):
        earlier = [path for j in before[k] if j for path in paths(j - 1)]
        return [[*path, k] for path in earlier or [[]]]

    longest = np.max([days[:, path].sum(1) for k in range(7) for path in paths(k)], 0)
    seen = simopt.evaluate(problem, scales, 100_000, seed=1)
    assert agrees(seen.responses["days"], longest * rng.lognormal(0, 0.08, 100_000))


@pytest.mark.parametrize("family", EXACT + SAMPLED)
def test_starts_are_as_their_instances_say(family):
    for size, instance in itertools.product((3, 5, 13, 60), (0, 1, 3, 4)):
        problem = simopt.get_problem(family, size=size, instance=instance)
        assert len(problem.variables) == size + (family == "repair_shops" and size % 2)
        assert feasible(problem, problem.start) == (instance % 3 == 0), (size, instance)


@pytest.mark.parametrize("family", EXACT + SAMPLED)
def test_a_size_out_of_range_is_refused(family):
    for size in (2, 61, 8.5):
        with pytest.raises(simopt.InputError, match="size must be a whole number from 3 to 60"):
            simopt.get_problem(family, size=size)


def test_a_made_up_fleet_refuses_what_it_would_ignore():
    with pytest.raises(simopt.InputError, match="cannot be given with"):
        simopt.get_problem("launch_fleet", size=6, max_crew=12)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 4))
def test_the_cheapest_choice_is_that_of_enumeration(seed, rows, columns):
    rng = np.random.default_rng(seed)
    costs, losses = rng.integers(-3, 12, (2, rows, columns)).astype(float)
    allowed, every = rng.integers(-2, 6 * rows), itertools.product(range(columns), repeat=rows)
    fitting = [
        costs[range(rows), c].sum() for c in every if losses[range(rows), c].sum() <= allowed
    ]
    choice = cheapest_choice(costs, losses, allowed)
    if fitting:
        assert costs[range(rows), choice].sum() == min(fitting)
        assert losses[range(rows), choice].sum() <= allowed
    else:
        assert choice is None


@pytest.mark.parametrize("family", ["spare_parts", "redundancy", "hospital_beds"])
def test_an_optimum_in_counts_is_the_best_near_it(family):
    problem = simopt.get_problem(family, size=4, instance=1)
    ranges = zip(problem.variables.values(), problem.optimum.x, strict=True)
    near = itertools.product(*(range(max(v.low, k - 3), min(v.high, k + 3) + 1) for v, k in ranges))
    designs = (dict(zip(problem.variables, x, strict=True)) for x in near)
    assert (
        min(problem.minimize(x) for x in designs if feasible(problem, x)) == problem.optimum.value
    )


@pytest.mark.parametrize("instance", [0, 3])
def test_the_best_tolerances_are_those_of_a_general_optimizer(instance):
    problem = simopt.get_problem("tolerance_stack", size=6, instance=instance, probability=0.97)

    def point(logs):
        return dict(zip(problem.variables, np.exp(logs), strict=True))

    best = optimize.minimize(
        lambda logs: math.log(problem.minimize(point(logs))),
        np.log(list(problem.start.values())),
        bounds=np.log([(v.low, v.high) for v in problem.variables.values()]),
        constraints={
            "type": "ineq",
            "fun": lambda t: problem.constraints[0].exact(point(t)) - 0.97,
        },
        tol=1e-10,
    )
    assert math.exp(best.fun) == pytest.approx(problem.optimum.value, rel=1e-5)
