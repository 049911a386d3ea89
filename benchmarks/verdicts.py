"""How often a design that is not feasible is called so: python -m benchmarks verdicts [DOOR]

The door is solve (the default), frontier, evaluate or select; chain, for five solves that go on
from each other; or stopped, for a solve that Ctrl-C ends at a random time. The truth comes from
each constraint's exact formula or, for the launch fleet, from replications that no run has seen. A
run of every case writes that door's table in docs/measurements/verdicts.md.
"""

import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from unittest import mock

import numpy as np

import simopt
from simopt._solving.pacing import Progress
from simopt.experiments.joshi_1996 import truly_feasible
from simopt.kernels import Kernel, jit, normal

from .arguments import Parser
from .record import record, table

HAIR = 1e-4
"""How far past its limit every design of a hopeless problem is."""
COLUMNS = (
    "Problem", "Method", "Runs", 'Wrong "feasible" (95% interval)', "Rightly confirmed",
    "Undecided", "Infeasible", "Cost over the optimum: median, 90th percentile",
)  # fmt: skip
HARD = ("outage", "hopeless_mean", "hopeless_probability", "hopeless_pareto", "hopeless_heavy")
"""The cases in which wrong verdicts are likeliest. The others get a quarter of the seeds."""
METHODS = {
    "solve": ["nelder_mead", "reckless", "auto"],
    "frontier": ["auto"],
    "chain": ["auto"],
    "stopped": ["auto"],
    "evaluate": ["n = 1000"],
    "select": ["kim_nelson", "ocba"],
}
AROUND_THE_EDGE = (-0.05, -0.02, 0.0, 0.05, 0.3)
"""The designs that `select` gets, as shares of the way from the edge to a feasible design."""


@dataclass(frozen=True)
class Reckless(simopt.Solver):
    """Keeps any cheaper design whose five replications look fine, and never looks again."""

    def search(self, run):
        best, shape = run.sample(run.start, 5), (10, run.space.dimension)
        while True:
            run.refresh()
            steps = 0.1 * run.space.span * run.rng.normal(size=shape)
            for trial in run.sample_many(best.x + steps * (run.rng.random(shape) < 0.3), 5):
                if trial.objective < best.objective and (trial.excess <= 0).all():
                    best = trial
                    run.recommend(best.x)


@jit
def flat(x, parameters, rng, out):
    """A standard normal and a lognormal of mean 0. Their luck differs from point to point."""
    phase = 20 * (x[0] + 2 * x[1])
    out[0] = normal(rng[0]) * math.cos(phase) + normal(rng[0]) * math.sin(phase)
    out[1] = math.exp(out[0] - 0.5) - 1


@jit
def heavy(x, parameters, rng, out):
    """A Pareto of shape 1.5 and a lognormal of σ = 2, each less its mean."""
    phase = 20 * (x[0] + 2 * x[1])
    z = normal(rng[0]) * math.cos(phase) + normal(rng[0]) * math.sin(phase)
    out[0] = (math.erfc(z / math.sqrt(2)) / 2) ** (-1 / 1.5) - 3
    out[1] = math.exp(2 * z) - math.exp(2)


def hopeless(constraint: simopt.MeanConstraint | simopt.ProbabilityConstraint) -> simopt.Problem:
    kernel = Kernel(flat, responses=["normal", "lognormal"])
    if constraint.response not in ("normal", "lognormal"):
        kernel = Kernel(heavy, responses=["pareto", "heavy"])
    return simopt.Problem(
        kernel,
        variables=dict.fromkeys("ab", simopt.Real(0, 1)),
        minimize=lambda x: x["a"] + x["b"],
        constraints=[constraint],
        budget=2000,
    )


def day(x, rng):
    """A routine loss, and an outage on one day in 200. Stock softens both."""
    return {"loss": (rng.normal(10, 2) + 1000 * (rng.random() < 0.005)) * 100 / (100 + x["stock"])}


def outage() -> simopt.Problem:
    limit = simopt.MeanConstraint("loss", at_most=6, exact=lambda x: 1500 / (100 + x["stock"]))
    return simopt.Problem(
        day,
        {"stock": simopt.Real(0, 500)},
        minimize=lambda x: x["stock"],
        constraints=[limit],
        optimum=simopt.Optimum(150.0),
        budget=1000,
    )


CASES: dict[str, Callable[[], simopt.Problem]] = {
    "launch_fleet": partial(simopt.get_problem, "launch_fleet"),
    "facility_sizing": partial(simopt.get_problem, "facility_sizing"),
    "constrained_sphere": partial(simopt.get_problem, "constrained_sphere"),
    "outage": outage,
    "hopeless_mean": partial(
        hopeless, simopt.MeanConstraint("lognormal", at_most=-HAIR, exact=lambda x: 0.0)
    ),
    "hopeless_probability": partial(
        hopeless,
        simopt.ProbabilityConstraint(
            "normal", at_most=1.2815515655446004, probability=0.9 + HAIR, exact=lambda x: 0.9
        ),
    ),
    "hopeless_pareto": partial(
        hopeless, simopt.MeanConstraint("pareto", at_most=-HAIR, exact=lambda x: 0.0)
    ),
    "hopeless_heavy": partial(
        hopeless, simopt.MeanConstraint("heavy", at_most=-HAIR, exact=lambda x: 0.0)
    ),
}


def varied(constraint: simopt.MeanConstraint | simopt.ProbabilityConstraint) -> str:
    return "probability" if isinstance(constraint, simopt.ProbabilityConstraint) else "at_most"


@cache
def load(case: str, limit: float | None = None) -> tuple[simopt.Problem, Callable[[tuple], bool]]:
    """The problem, and the judge of whether a design truly meets its constraints.

    `limit` replaces that of the first one.
    """
    problem = CASES[case]()
    if limit is not None:
        first, *rest = problem.constraints
        problem = replace(problem, constraints=[replace(first, **{varied(first): limit}), *rest])
    if not all(constraint.exact for constraint in problem.constraints):
        return problem, truly_feasible(problem)

    def holds(constraint, x) -> bool:
        if isinstance(constraint, simopt.ProbabilityConstraint):
            return constraint.exact(x) >= constraint.probability
        return constraint.exact(x) <= constraint.at_most

    def judge(design: tuple) -> bool:
        x = dict(zip(problem.variables, design, strict=True))
        return all(holds(constraint, x) for constraint in problem.constraints)

    return problem, judge


@cache
def near_the_edge(case: str) -> list[tuple]:
    """Designs on either side of the limit. The first is only just infeasible."""
    problem, judge = load(case)
    kinds = problem.variables.values()
    corners = [np.array([getattr(kind, end) for kind in kinds], float) for end in ("low", "high")]
    if case.startswith("hopeless"):
        return [tuple(corners[0] + share * corners[1]) for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
    whole = [isinstance(kind, simopt.Integer) for kind in kinds]
    answers = (simopt.solve(problem, seed=seed, progress=False).x for seed in range(100))
    safe = np.array(next(filter(judge, (tuple(x.values()) for x in answers))), float)
    unsafe = next(corner for corner in corners if not judge(tuple(corner)))

    def at(share: float) -> tuple:
        x = np.clip(unsafe + share * (safe - unsafe), *corners)
        return tuple(np.where(whole, np.rint(x), x).tolist())

    low, high = 0.0, 1.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (low, middle) if judge(at(middle)) else (middle, high)
    return list(dict.fromkeys([at(low), *(at(low + step) for step in AROUND_THE_EDGE)]))


def curve(case: str, solver: str, budget: int | None, seed: int) -> tuple[str, bool, float]:
    """A curve through the problem's own limit and two tighter ones. Any point may be wrong."""
    problem, _ = load(case)
    first = problem.constraints[0]
    own = getattr(first, vary := varied(first))
    step = (1 - own) / 10 if vary == "probability" else -abs(own) / 10
    limits = [own, own + step, own + 2 * step]
    found = simopt.frontier(
        problem, first, limits, vary=vary, solver=solver, budget=budget, seed=seed, progress=False
    )
    passed = (point for point in found.points if point.verdict == "feasible")
    wrong = any(not load(case, point.limit)[1](tuple(point.x.values())) for point in passed)
    point = found.points[0]
    return point.verdict, wrong, problem.exact(point.x) if problem.exact else point.objective.mean


def chain(problem: simopt.Problem, solver: str, budget: int, seed: int) -> list[simopt.Result]:
    """A solve, and four more that each add 300 replications."""
    results = [None]
    for each in (budget, 300, 300, 300, 300):
        options = {"budget": each, "seed": seed, "earlier": results[-1]}
        results.append(simopt.solve(problem, solver, progress=False, **options))
    return results[1:]


def stopped(problem: simopt.Problem, solver: str, budget: int, seed: int) -> simopt.Result:
    """Interrupted once a random number of replications have been made."""
    ends = [np.random.default_rng(seed).integers(budget)]

    def update(line: Progress, calls: int) -> None:
        if ends and calls > ends[0]:
            ends.clear()
            raise KeyboardInterrupt

    with mock.patch.object(Progress, "update", update):
        return simopt.solve(problem, solver, budget=budget, seed=seed, progress=True)


def trial(
    door: str, case: str, method: str, budget: int | None, seed: int
) -> tuple[str, bool, float]:
    """The verdict, whether it is a wrong "feasible", and the design's true cost."""
    problem, judge = load(case)
    if door == "frontier":
        return curve(case, method, budget, seed)
    before = []
    if door == "chain":
        *before, result = chain(problem, method, budget or problem.budget, seed)
    elif door == "stopped":
        result = stopped(problem, method, budget or problem.budget, seed)
    elif door == "evaluate":
        result = simopt.evaluate(problem, near_the_edge(case)[0], budget or 1000, seed=seed)
    elif door == "select":
        budget = budget or (None if method == "ocba" else 20 * problem.budget)
        options = {"method": method, "budget": budget, "seed": seed, "progress": False}
        result = simopt.select(problem, near_the_edge(case), **options)
    else:
        solver = Reckless() if method == "reckless" else method
        result = simopt.solve(problem, solver, budget=budget, seed=seed, progress=False)
    wrong = any(
        r.verdict == "feasible" and not judge(tuple(r.x.values())) for r in (*before, result)
    )
    return (
        result.verdict,
        wrong,
        problem.exact(result.x) if problem.exact else result.objective.mean,
    )


def row(case: str, solver: str, trials: list[tuple[str, bool, float]]) -> dict[str, str]:
    runs, wrong = len(trials), sum(wrong for _, wrong, _ in trials)
    low, high = (simopt.stats.binomial_bound(wrong, runs, s, 0.025) for s in ("lower", "upper"))
    verdicts = Counter(verdict for verdict, _, _ in trials)
    costs = [cost for verdict, wrong, cost in trials if verdict == "feasible" and not wrong]
    over, optimum = "", load(case)[0].optimum
    if optimum and costs:
        over = "{:.1%}, {:.1%}".format(*np.quantile(costs, [0.5, 0.9]) / optimum.value - 1)
    shares = [len(costs), verdicts["undecided"], verdicts["infeasible"]]
    cells = [f"`{case}`", f"`{solver}`", str(runs), f"{wrong / runs:.1%} ({low:.1%} to {high:.1%})"]
    cells += [f"{count / runs:.1%}" for count in shares]
    return dict(zip(COLUMNS, [*cells, over], strict=True))


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("door", nargs="?", choices=METHODS, default="solve")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--solvers", nargs="+", help="or, for select, its methods")
    parser.add_argument("--seeds", type=int, default=400, help="runs of each hard case and solver")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=int, help="in place of each problem's own")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    rows = []
    with ExitStack() as stack:
        spread = map
        if options.workers > 1:
            spread = stack.enter_context(ProcessPoolExecutor(options.workers)).map
        for case in options.cases:
            for solver in options.solvers or METHODS[options.door]:
                used = seeds if case in HARD else seeds[: -(-len(seeds) // 4)]
                trials = list(
                    spread(partial(trial, options.door, case, solver, options.budget), used)
                )
                rows.append(row(case, solver, trials))
                print(*rows[-1].values(), sep=" | ", flush=True)
    if options.cases == list(CASES) and options.budget is None:
        record("verdicts" + f"-{options.door}" * (options.door != "solve"), rows)
    else:
        print(table(rows))


if __name__ == "__main__":
    main()
