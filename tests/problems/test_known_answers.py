import inspect
import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.optimize import minimize_scalar

import simopt
from simopt._modelling import formulate
from simopt._registry import catalogue
from simopt._registry.lookup import find
from simopt._runtime import Search

NAMES = list(catalogue.built_in("problem"))
SURFACES = ["sphere", "ellipsoid", "rosenbrock", "rastrigin", "integer_quadratic"]


def agrees(estimate, value, error=0.0):
    return abs(estimate.mean - value) <= 4 * math.hypot(estimate.stderr, error)


def newsvendor_profit(order):
    return 8 * integrate.quad(lambda d: (1 + d * d) ** -20, 0, order)[0] - 4 * order


def mean_sojourn(rate, size=400):
    """From the Markov chain of the number that each arrival finds."""
    before, after = np.indices((size, size))
    up = 1.5 / (1.5 + rate)
    step = np.where(after <= before + 1, up * (1 - up) ** (before + 1.0 - after).clip(0), 0)
    step[:, 0] = 1 - step[:, 1:].sum(1)
    law, means = np.eye(size)[0], []
    for _ in range(250):
        means.append((law @ np.arange(size) + 1) / rate)
        law = law @ step
    return np.mean(means[50:])


FORMULAS = {
    "mm1": (lambda t: 1 / (t - 1) + t / 4, [1.5, 3, 8]),
    "queue_drain": (lambda t: 5 * (1 + t / 4) / (t - 1), [2, 5]),
    "reliability": (lambda v: 0.75 / v - 0.15 / v**2, [0.3, 0.5]),
    "newsvendor": (newsvendor_profit, [0.1, 0.4]),
    "mm1_sojourn": (lambda rate: mean_sojourn(rate) + 0.1 * rate**2, [1.6, 5]),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_mean_and_the_gradient_follow_the_formula(name):
    problem, (formula, places) = simopt.get_problem(name), FORMULAS[name]
    for x in places:
        result = simopt.evaluate(problem, [x], 20_000, seed=1)
        assert agrees(result.objective, formula(x))
        assert problem.exact(result.x) == pytest.approx(formula(x))
        gradient = Search(formulate(problem), 10**6, seed=1).run.gradient([x], 20_000)
        slope = formulate(problem).sign * (formula(x + 1e-5) - formula(x - 1e-5)) / 2e-5
        errors = gradient.terms[0, :, 0] - slope * gradient.weights
        assert abs(errors.mean()) < 4 * stats.sem(errors)
        assert stats.sem(errors) / gradient.weights.mean() < 0.1 * max(abs(slope), 1)


@pytest.mark.parametrize("name", FORMULAS)
def test_the_optimum_is_the_formulas(name):
    problem, formula = simopt.get_problem(name), FORMULAS[name][0]
    (variable,) = problem.variables.values()
    bounds, options = (variable.low, variable.high), {"xatol": 1e-7}
    best = minimize_scalar(
        lambda x: formulate(problem).sign * formula(x), bounds=bounds, options=options
    )
    assert problem.optimum.value == pytest.approx(formula(best.x), rel=1e-6)
    assert list(problem.optimum.x.values()) == pytest.approx([best.x], rel=1e-5)


def test_mm1_has_no_warm_up_bias_even_in_one_step_of_heavy_traffic():
    result = simopt.evaluate(simopt.get_problem("mm1", steps=1), [1.1], 400_000, seed=1)
    assert agrees(result.responses["in_system"], 10)


def test_mm1s_gradient_from_two_short_replications_is_unbiased_at_the_optimum():
    run, terms = (
        Search(formulate(simopt.get_problem("mm1", steps=1, cycles=2)), 10**6, seed=1).run,
        [],
    )
    for _ in range(3000):
        run.refresh()
        terms.append(run.gradient([3], 2).terms.mean())
    assert abs(np.mean(terms)) < 4 * stats.sem(terms)


def test_san_is_the_longest_of_its_six_paths():
    problem, rng = simopt.get_problem("san_deadlines"), np.random.default_rng(1)
    x = dict(zip(problem.variables, rng.uniform(0.5, 3, 13), strict=True))
    times = {name[4::2]: rng.exponential(mean, 200_000) for name, mean in x.items()}
    paths = {
        "longest_path": ["1369", "12369", "1269", "124569", "124589", "124789"],
        "finish_6": ["136", "1236", "126", "12456"],
        "finish_8": ["12458", "12478"],
    }
    result = simopt.evaluate(problem, x, 200_000, seed=1)
    for response, routes in paths.items():
        ends = np.max([sum(times[r[k : k + 2]] for k in range(len(r) - 1)) for r in routes], 0)
        assert agrees(result.responses[response], ends.mean(), stats.sem(ends))


def test_sans_gradients_are_the_slopes_of_its_sample_paths():
    run = Search(formulate(simopt.get_problem("san_deadlines")), 10**6, seed=1).run
    x = np.linspace(0.5, 3, 13)
    above, below = (run.sample_many(x + step * np.eye(13), 200) for step in (1e-7, -1e-7))
    slopes = [(a.means - b.means) / 2e-7 for a, b in zip(above, below, strict=True)]
    np.testing.assert_allclose(run.gradient(x, 200).mean, np.transpose(slopes), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "x", "response", "value", "error"),
    [
        ("san", None, "longest_path", 54.19 - 13 / 8, 0.03),
        ("inventory", None, "daily_cost", 619.6, 0.3),
        ("launch_fleet", [2, 9, 15, 15, 7, 5, 5, 6, 4, 7], "delay", 18.2, 0.1),
        ("launch_fleet", [2, 9, 15, 14, 6, 5, 5, 6, 4, 7], "delay", 38.0, 0.2),
        ("launch_fleet", [2, 8, 15, 14, 6, 5, 5, 6, 4, 7], "delay", 55.2, 0.3),
        ("launch_fleet", [1, *[30] * 9], "delay", 7396, 1),
        ("launch_fleet", [1, *[30] * 9], "missions", 109.1, 0.05),
    ],
)
def test_values_from_separately_written_simulations(name, x, response, value, error):
    n = 2500 if name == "launch_fleet" else 100_000
    assert agrees(simopt.evaluate(name, x, n, seed=1).responses[response], value, error)


def test_facility_sizing_agrees_with_the_multivariate_normal():
    problem, x = simopt.get_problem("facility_sizing"), [191.0, 191.0, 195.1]
    covariance = [[2000, 1500, 500], [1500, 2000, 750], [500, 750, 2000]]
    law = stats.multivariate_normal([100] * 3, covariance, seed=1)
    chance = law.cdf(x, lower_limit=[0] * 3) / law.cdf([1e4] * 3, lower_limit=[0] * 3)
    result = simopt.evaluate(problem, x, 500_000, seed=1)
    assert abs(result.constraints[0].estimate - chance) < 4 * result.constraints[0].stderr
    assert problem.constraints[0].exact(result.x) == pytest.approx(chance, abs=1e-4)
    assert chance == pytest.approx(0.95, abs=1e-4)
    assert problem.optimum.value == pytest.approx(sum(x), abs=0.05)


def plain_bank(tellers, part_timers, rank, extra, rng):
    """The bank, event by event, with its arrivals made by thinning."""
    times = np.sort(rng.uniform(0, 480, rng.poisson(480)))
    times = times[((times > 150) & (times < 270)) | (rng.random(len(times)) < 0.45)]
    coming, queue, waits = [(t, rng.exponential(4)) for t in times[::-1].tolist()], [], []
    free, now = [0.0] * tellers + [150.0] * part_timers, 0.0
    while coming or queue:
        while coming and coming[-1][0] <= now:
            queue.append(coming.pop())
        idle = [k for k, t in enumerate(free) if t <= now and (k < tellers or now < 270)]
        if queue and idle:
            queue.remove(customer := min(queue, key=rank))
            waits.append(now - customer[0])
            free[idle[0]] = now + customer[1] + extra
        else:
            now = min([t for t in free if t > now] + [t for t, _ in coming[-1:]])
    return np.mean(waits)


@pytest.mark.parametrize(
    ("discipline", "rank", "extra"),
    [
        ("fifo", lambda customer: customer[0], 0),
        ("express_first", lambda customer: customer[1] > 4, 0.1),
        ("quickest_first", lambda customer: customer[1], 0.4),
    ],
)
def test_the_bank_agrees_with_a_second_implementation(discipline, rank, extra):
    rng = np.random.default_rng(1)
    waits = [plain_bank(2, 2, rank, extra, rng) for _ in range(200)]
    result = simopt.evaluate("bank_tellers", [2, 2, discipline], 3000, seed=1)
    assert agrees(result.objective, np.mean(waits), stats.sem(waits))


def test_the_banks_best_known_design_is_feasible_and_has_its_value():
    best = simopt.get_problem("bank_tellers").optimum
    result = simopt.evaluate("bank_tellers", best.x, 5000, seed=1)
    assert result.verdict == "feasible" and agrees(result.objective, best.value)


@pytest.mark.parametrize("name", [*SURFACES, "constrained_sphere"])
def test_a_test_function_has_its_exact_mean_and_optimum(name):
    problem = simopt.get_problem(name, dimension=7)
    for x in (None, problem.optimum.x):
        result = simopt.evaluate(problem, x, 20_000, seed=1)
        assert agrees(result.objective, problem.exact(result.x))
    assert problem.exact(result.x) == pytest.approx(problem.optimum.value, abs=1e-12)
    for limit in problem.constraints:
        assert limit.exact(result.x) == pytest.approx(limit.at_most)
        assert agrees(result.responses[limit.response], limit.at_most)


@pytest.mark.parametrize(
    ("noise", "law"),
    [
        ("normal", lambda height: stats.norm()),
        ("skewed", lambda height: stats.lognorm(1, -((math.e - 1) ** -0.5), 0.46271)),
        ("heavy_tailed", lambda height: stats.t(3, scale=3**-0.5)),
        ("point_dependent", lambda height: stats.norm(scale=math.sqrt(1 + height))),
    ],
)
def test_each_noise_has_its_law_and_does_not_cancel(noise, law):
    problem = simopt.get_problem("sphere", noise=noise, noise_std=2)
    run, height = Search(formulate(problem), 10**6, seed=1).run, problem.exact(problem.start)
    here, near, far = (run.sample(run.start + step, 20_000).values[0] for step in (0, 0.01, 3))
    assert stats.kstest((here - height) / 2, law(height).cdf).pvalue > 0.001
    assert stats.spearmanr(here, near)[0] > 0.99 and stats.spearmanr(here, far)[0] < 0.2


def test_every_command_that_an_optimum_cites_exists():
    from benchmarks.references import FINDERS

    sources = [best.source for name in NAMES if (best := simopt.get_problem(name).optimum)]
    assert {source.split()[-1] for source in sources if " references " in source} == set(FINDERS)


@pytest.mark.parametrize("name", NAMES)
def test_every_parameter_refuses_nonsense(name):
    for parameter in inspect.signature(find("problem", name)).parameters:
        for value in ("many", math.nan):
            with pytest.raises(simopt.InputError) as caught:
                simopt.get_problem(name, **{parameter: value})
            assert "cannot build" not in str(caught.value), parameter


def test_each_instance_of_a_test_function_has_its_own_optimum():
    problems = [simopt.get_problem("rosenbrock", instance=k) for k in range(4)]
    assert len({tuple(problem.optimum.x) for problem in problems}) == 4
    for problem in problems:
        assert problem.exact(dict(zip(problem.variables, problem.optimum.x, strict=True))) == 0


def test_systems_are_independent_under_common_random_numbers():
    from simopt._modelling import formulate
    from simopt._runtime import Search

    run = Search(formulate(simopt.get_problem("systems", limit=True)), 10**6, seed=1).run
    values = np.vstack([sample.values for sample in run.sample_many([[0], [1], [2]], 20_000)])
    assert np.cov(values) == pytest.approx(4 * np.eye(6), abs=0.15)
