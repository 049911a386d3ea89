"""How often each 95% interval holds the exact value: python -m benchmarks intervals --seeds 1000

A call that refuses to answer counts as a miss. "Warned" is the share of results with a warning.
"""

import math

import numpy as np
from scipy.signal import lfilter
from scipy.special import gammaincc

import simopt
from simopt import Real, stats
from simopt import sensitivity as sens
from simopt.kernels import Kernel, exponential, jit, normal

from .arguments import Parser

GROUPS = {}
RELIABILITY, DRAIN = simopt.get_problem("reliability"), simopt.get_problem("queue_drain")
MM1, NEWSVENDOR = simopt.get_problem("mm1", steps=50, cycles=10), simopt.get_problem("newsvendor")


def group(function):
    """Register a function that yields (name, exact value, seed -> (interval, result))."""
    GROUPS[function.__name__] = function
    return function


@jit
def pair(x, parameters, rng, out):
    out[0] = x[0] * x[1] * exponential(rng[0], 1.0)
    out[1] = x[0] / x[1] * (1 + normal(rng[0]) / 2)


@jit
def shapes(x, parameters, rng, out):
    noise = normal(rng[0])
    out[0], out[1], out[2] = x[0] + noise > 0, x[0] ** 3 + noise, np.cbrt(x[0]) + noise


PAIR = simopt.Problem(
    Kernel(pair, responses=["product", "ratio"]), {"a": Real(0.1, 10), "b": Real(1e3, 1e5)}
)
SHAPES = simopt.Problem(
    Kernel(shapes, responses=["event", "cube", "root"]), {"a": Real(-5, 5, start=1)}
)


def two_states(x):
    return [[1 - x["p"], x["p"]], [0.3, 0.7]]


@group
def gradients():
    def slope(problem, x, **options):
        def run(seed):
            result = sens.gradient(problem, x, seed=seed, **options)
            return next(iter((result.hessian or result.gradient).values())), result

        return run

    life = {"response": "lifetime"}
    yield "score, centred; `reliability`", -3, slope(RELIABILITY, 0.5, **life)
    yield "score, plain", -3, slope(RELIABILITY, 0.5, centred=False, **life)
    yield "Hessian", 12, slope(RELIABILITY, 0.5, hessian=True, **life)
    yield "Hessian, n = 10,000", 12, slope(RELIABILITY, 0.5, hessian=True, n=10_000, **life)
    yield "score with a direct term; `queue_drain`", -6.25, slope(DRAIN, 2)
    yield "the same, n = 10,000", -6.25, slope(DRAIN, 2, n=10_000)
    yield "regenerative; `mm1`", -0.25, slope(MM1, 3, response="in_system")
    yield "pathwise; `newsvendor`", 8 * 1.01**-20 - 4, slope(NEWSVENDOR, 0.1)
    differences = {"method": "finite_difference"}
    yield "finite differences; `reliability`", -3, slope(RELIABILITY, 0.5, **differences, **life)
    density = math.exp(-0.5) / math.sqrt(2 * math.pi)
    yield "finite differences of a probability", density, slope(SHAPES, 1, response="event")
    for method, n in (("simultaneous_perturbation", 200), ("harmonic", 1000)):
        name = f"{method.replace('_', ' ')}, two inputs, n = {n:,}"
        yield name, 1e4, slope(PAIR, [2, 1e4], response="product", method=method, n=n)
    weibull = sens.from_inputs(
        lambda x, draw: draw("y"), {"k": Real(0.5, 5)}, inputs={"y": sens.Weibull(shape="k")}
    )
    yield "declared Weibull, in its shape", np.euler_gamma - 1, slope(weibull, 1)
    chain = sens.from_markov_chain(
        two_states, {"p": Real(0.1, 0.9)}, cost=[0, 1], steps=1, cycles=2
    )
    yield "Markov chain in steady state, n = 200", 0.3 / 0.64, slope(chain, 0.5, n=200)


@group
def seek():
    def root(problem, targets, name, **options):
        def run(seed):
            goal = simopt.seek(problem, targets, seed=seed, **options)
            return goal.intervals[name], goal

        return run

    life = {"lifetime": 2.0}
    yield "`reliability`", 0.375, root(RELIABILITY, life, "rate")
    yield "the same, n = 100", 0.375, root(RELIABILITY, life, "rate", n=100)
    options = {"method": "finite_difference", "n": 1000}
    yield "finite differences, n = 1,000", 0.375, root(RELIABILITY, life, "rate", **options)
    yield "`mm1`, n = 500", 3, root(MM1, {"in_system": 0.5}, "service_rate", n=500)
    both = {"product": 2e4, "ratio": 2e-4}
    yield "two targets, n = 1,000", 2, root(PAIR, both, "a", n=1000)
    yield "a probability, n = 1,000", -1.2815516, root(SHAPES, {"event": 0.1}, "a", n=1000)
    yield "x³, flat at its root, n = 1,000", 0, root(SHAPES, {"cube": 0}, "a", n=1000)
    yield "∛x, vertical at its root, n = 1,000", 0, root(SHAPES, {"root": 0}, "a", n=1000)

    def own_generator(seed):
        rng = np.random.default_rng(seed)
        problem = simopt.Problem(lambda x, _: x["a"] + rng.normal(), {"a": Real(0, 10)})
        return root(problem, 3.0, "a", n=100)(seed)

    yield "a function with its own generator, n = 100", 3, own_generator

    def loss(seed):
        return sens.taguchi_loss(np.random.default_rng(seed).gamma(4, 0.5, 1000), 2.5), None

    yield "Taguchi loss, n = 1,000", 1.25, loss


@group
def what_if():
    def scenario(method, rate, part="value", **options):
        def run(seed):
            result = sens.what_if(
                RELIABILITY,
                {"rate": rate},
                response="lifetime",
                method=method,
                seed=seed,
                **options,
            )
            return getattr(result.scenarios[0], part), result

        return run

    for method in ("likelihood_ratio", "plain_likelihood_ratio", "exponential_tangent", "rerun"):
        yield f"{method}, −10%", 0.75 / 0.45, scenario(method, 0.45)
    yield "its change, likelihood_ratio", 0.75 / 0.45 - 1.5, scenario("auto", 0.45, "change")
    anchors = {"rate": [0.4, 0.6]}
    yield "interpolation, −10%", 0.75 / 0.45, scenario("interpolation", 0.45, anchors=anchors)
    yield "quadratic_taylor, −10%", 0.75 / 0.45, scenario("quadratic_taylor", 0.45)
    yield "taylor, −2%", 0.75 / 0.49, scenario("taylor", 0.49)
    yield "taylor, −10%", 0.75 / 0.45, scenario("taylor", 0.45)
    yield "likelihood_ratio, −50%", 3, scenario("likelihood_ratio", 0.25)
    for rate in (0.33, 0.25):
        yield f"auto, −{1 - 2 * rate:.0%}", 0.75 / rate, scenario("auto", rate)

    def fitted(seed):
        rate = 1 / np.random.default_rng(seed).exponential(2, 100).mean()
        result = sens.input_uncertainty(
            RELIABILITY, {"rate": rate / 10}, rate, response="lifetime", n=2000, seed=seed
        )
        return result.value, result

    yield "input uncertainty, a rate fitted to 100 values", 1.5, fitted


def waits(seed, shape, load=0.8):
    """Waits in an M/M/1 queue that starts empty, by Lindley's recursion; the mean service is 1."""
    rng = np.random.default_rng(seed)
    walk = (rng.exponential(1, shape) - rng.exponential(1 / load, shape)).cumsum(-1)
    return walk - np.minimum.accumulate(np.minimum(walk, 0), -1)


def autoregressive(seed, n, correlation, start=0.0):
    noise = np.random.default_rng(seed).normal(size=n)
    return lfilter([1], [1, -correlation], noise, zi=[start])[0]


@group
def output():
    def analysis(make, **options):
        def run(seed):
            result = stats.analyze(make(seed), **options)
            return result.mean, result

        return run

    def skewed(seed):
        return np.random.default_rng(seed).exponential(1, 200)

    yield "auto; 200 independent exponentials", 1, analysis(skewed)
    yield "auto; 200 of AR(1), 0.2", 0, analysis(lambda seed: autoregressive(seed, 200, 0.2))
    for method in ("batch_means", "correlated"):
        run = analysis(lambda seed: autoregressive(seed, 10_000, 0.9, 30), method=method)
        yield f"{method}; 10,000 of AR(1), 0.9, from far off", 0, run
    for n in (100_000, 2000):
        for method in ("batch_means", "correlated", "regenerative"):
            options = {"regenerates_at": 0} if method == "regenerative" else {"method": method}
            run = analysis(lambda seed, n=n: waits(seed, n), **options)
            yield f"{method}; {n:,} M/M/1 waits at load 0.8", 4, run
    yield "replications; 20 runs of 5,000 such waits", 4, analysis(lambda s: waits(s, (20, 5000)))


def busy_period(x, draw):
    """The longest queue of a busy period, up to 10."""
    queue = peak = 1
    while 0 < queue < 10:
        queue += 1 if draw("arrival") else -1
        peak = max(peak, queue)
    return peak


def busy_period_by_clock(x, draw):
    """The same from event times. The last gap is not used up, which spoils the weights."""
    queue = peak = 1
    arrival, departure = draw("gap"), draw("service")
    while 0 < queue < 10:
        if arrival < departure:
            queue, arrival = queue + 1, arrival + draw("gap")
        else:
            queue, departure = queue - 1, departure + draw("service")
        peak = max(peak, queue)
    return peak


@group
def rare():
    overflow = 9 / (10**10 - 1)  # load 0.1
    queue = sens.from_inputs(
        busy_period, {"p": Real(0.01, 0.99, 1 / 11)}, inputs={"arrival": sens.Bernoulli(p="p")}
    )

    clocked = sens.from_inputs(
        busy_period_by_clock,
        {"arrivals": Real(0.1, 20, 1), "services": Real(0.1, 20, 10)},
        inputs={
            "gap": sens.Exponential(rate="arrivals"),
            "service": sens.Exponential(rate="services"),
        },
    )

    four_lives = sens.from_inputs(
        lambda x, draw: draw("life", 4).sum(),
        {"mean": Real(0.1, 100, 1)},
        inputs={"life": sens.Exponential(mean="mean")},
    )

    def sampled(problem=queue, at_least=10, **options):
        def run(seed):
            result = sens.importance_sampling(
                problem, at_least=at_least, n=500, seed=seed, **options
            )
            return result.probability, result

        return run

    def step(length, rng):
        return length + 1 if rng.random() < 1 / 11 else length - 1 or None

    def split(seed):
        result = sens.splitting(step, 1, at_least=10, effort=200, repeats=10, seed=seed)
        return result.probability, result

    yield "importance sampling, rates swapped, n = 500", overflow, sampled(proposal={"p": 10 / 11})
    swapped = sampled(clocked, proposal={"arrivals": 10, "services": 1})
    yield "importance sampling, rates swapped, with an unused draw", overflow, swapped
    yield "splitting, effort 200, 10 repeats", overflow, split
    tail = sampled(four_lives, at_least=29)
    yield "cross-entropy; four exponentials that sum to 29, n = 500", gammaincc(4, 29), tail


def measure(exact, run, seeds):
    """The shares of the seeds that covered, warned and refused."""
    covered = warned = refused = 0
    for seed in seeds:
        try:
            interval, result = run(seed)
        except simopt.InputError:
            raise
        except simopt.SimoptError:
            refused += 1
            continue
        low, high = interval if isinstance(interval, tuple) else (interval.low, interval.high)
        covered += low <= exact <= high
        warned += any(note.startswith("Warning") for note in getattr(result, "notes", ()))
    return [count / len(seeds) for count in (covered, warned, refused)]


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_seeds(1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="+", choices=list(GROUPS), default=list(GROUPS))
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    print("| Group | Interval | Covered | Warned | Refused |\n" + "| --- " * 5 + "|")
    for title in options.only:
        for name, exact, run in GROUPS[title]():
            shares = " | ".join(f"{share:.1%}" for share in measure(exact, run, seeds))
            print(f"| {title} | {name} | {shares} |", flush=True)
