"""The gradient estimators by error per replication: python -m benchmarks gradients --seeds 100

Each method gets the same number N of replications at its default step. The figure is
√N · |estimate − exact| / |exact|, as a root mean square over the seeds, bias included: divide it by
√N for the relative error of a run of N.
"""

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit
from simopt.sensitivity import gradient

from .arguments import Parser

BUDGET, PARTS = 2000, 10
MEANS = np.linspace(1, 2, PARTS)


@jit
def series_system(x, parameters, rng, out, slopes):
    """The first of ten exponential lifetimes to end; its mean is 1/Σ(1/x)."""
    first, out[0] = 0, np.inf
    for part in range(PARTS):
        life = exponential(rng[0], x[part])
        if life < out[0]:
            first, out[0] = part, life
        if slopes is not None:
            slopes[part] = (life / x[part] - 1) / x[part]
    if slopes is not None:
        slopes[PARTS + first] = out[0] / x[first]


def cases():
    """By name: problems that declare the gradients, x, the response and its exact gradient."""
    kernel = Kernel(series_system, derivatives={"score": PARTS, "path": PARTS})
    variables = {f"mean_{part}": simopt.Real(0.1, 10) for part in range(PARTS)}
    declared = (simopt.Score(), simopt.Pathwise({"value": "path"}))
    system = [simopt.Problem(kernel, variables, gradients=kind) for kind in declared]
    return {
        "`reliability`": (["reliability"], [0.5], "lifetime", [-3.0]),
        "`queue_drain`": (["queue_drain"], [2.0], "cost", [-6.25]),
        "`mm1`": (["mm1"], [3.0], "in_system", [-0.25]),
        "`newsvendor`": (["newsvendor"], [0.1], None, [8 * 1.01**-20 - 4]),
        "10 parts in series": (system, MEANS, None, (MEANS * (1 / MEANS).sum()) ** -2.0),
    }


METHODS = {
    "pathwise": {"method": "pathwise"},
    "score, centred": {"method": "score"},
    "score, plain": {"method": "score", "centred": False},
    "finite differences": {"method": "finite_difference"},
    "simultaneous perturbation": {"method": "simultaneous_perturbation"},
    "harmonic": {"method": "harmonic"},
    "finite differences, independent": {
        "method": "finite_difference",
        "common_random_numbers": False,
    },
    "harmonic, independent": {"method": "harmonic", "common_random_numbers": False},
}


def error(problem, x, response, exact, options, seeds):
    """The figure, or nothing where the problem does not support the method."""
    points = {"simultaneous_perturbation": 2, "pathwise": 1, "score": 1}
    n = BUDGET // points.get(options["method"], 2 * len(exact))
    if "centred" in options and isinstance(
        simopt.get_problem(problem).gradients, simopt.Regenerative
    ):
        return ""
    squares = []
    for seed in range(seeds):
        try:
            run = gradient(problem, x, response=response, n=n, seed=seed, **options)
        except simopt.InputError:
            return ""
        miss = np.array([slope.mean for slope in run.gradient.values()]) - exact
        # Differences also simulate x itself, for the response's value; that is no part of the cost.
        spent = run.replications - (n if options["method"] not in ("pathwise", "score") else 0)
        squares.append(spent * (miss @ miss))
    return f"{np.sqrt(np.mean(squares)) / np.linalg.norm(exact):.3g}"


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_seeds(100)
    seeds, every = parser.parse_args().seeds, cases()
    print(f"| Method | {' | '.join(every)} |\n" + "| --- " * (1 + len(every)) + "|")
    for name, options in METHODS.items():
        cells = [
            next(filter(None, (error(problem, *rest, options, seeds) for problem in problems)), "")
            for problems, *rest in every.values()
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
