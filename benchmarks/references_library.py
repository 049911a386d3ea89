"""The part of references.py for the problems whose optima are kept in problems/best_known.json.

Each search works on common samples of growing size, or on the exact objective. The value and its
standard error then come from a sample that the search never saw.
"""

import itertools
import json

import numpy as np
from scipy import stats
from scipy.optimize import brentq, minimize

import simopt
from simopt._modelling import formulate
from simopt._simulators import Request
from simopt.problems._best_known import FILE

REPEATS = 6
"""Where the optimum lies on a limit, it is found on this many samples, and averaged."""


class Model:
    """One setting of a problem."""

    def __init__(self, name, **parameters):
        self.parameters, self.problem = parameters, simopt.get_problem(name, **parameters)
        self.form = formulate(self.problem)
        self.layout = self.form.layout

    def outputs(self, points, n, sample=0):
        points = np.array(points, dtype=float, ndmin=2)
        request = Request(self.layout, points, (sample, 99), 0, n, responses=self.form.needed)
        return self.form.simulator.simulate(request)

    def loss(self, x, n):
        inside = (self.layout.low <= x).all() and (x <= self.layout.high).all()
        if not inside or self.form.broken_rules(x):
            return np.inf
        if self.problem.exact:
            return self.form.sign * self.problem.exact(self.layout.decode(x))
        return self.form.sign * self.outputs(x, n)[self.form.response].mean()

    def descend(self, x, moves, stages):
        """Take any move that helps until none does, for each step and sample size in turn."""
        x = np.array(x, dtype=float)
        for step, n in stages:
            least, failures = self.loss(x, n), 0
            for move in itertools.cycle(moves):
                failures += 1
                while (loss := self.loss(trial := (x + step * move).round(9), n)) < least:
                    x, least, failures = trial, loss, 0
                if failures == len(moves):
                    break
        return x

    def best(self, points, *sizes):
        """Keep the best tenth on each size of sample."""
        for n in sizes:
            points = sorted(points, key=lambda x: self.loss(np.array(x, dtype=float), n))
            points = points[: max(len(points) // 10, 2)]
        return points[0]

    def entry(self, x, value, stderr):
        """A `stderr` of None says that the optimum is exact."""
        x = [int(v) if v == int(v) else v for v in np.round(x, 6).tolist()]
        digits = 1 - int(np.floor(np.log10(stderr))) if stderr else 8
        value, stderr = round(float(value), digits), stderr and round(float(stderr), digits)
        return {"parameters": self.parameters, "value": value, "stderr": stderr, "x": x}

    def judged(self, x, n=None):
        point = self.layout.decode(np.round(np.array(x, dtype=float), 6))
        if n is None:
            return self.entry(x, self.problem.exact(point), None)
        found = simopt.evaluate(self.problem, point, n, seed=2, workers=1).objective
        return self.entry(x, found.mean, found.stderr)


def singles(size):
    return [sign * axis for axis in np.eye(size) for sign in (1, -1)]


def transfers(size):
    return [one - other for one, other in itertools.permutations(np.eye(size), 2)]


def pairs(size):
    sums = (one + other for one, other in itertools.combinations(singles(size), 2))
    return singles(size) + [move for move in sums if move.any()]


def ambulance(name):
    model, rng = Model(name), np.random.default_rng(1)
    starts = rng.integers(2, 19, (12, 4))
    ends = [model.descend(x, singles(4), [(4, 60), (1, 200)]) for x in starts]
    x = model.descend(model.best(ends, 3000), pairs(4), [(0.4, 2000), (0.1, 8000)])
    yield model.judged(x, 300_000)


def amusement_park(name):
    model = Model(name)
    x = model.descend([50] * 7, transfers(7), [(16, 20), (6, 60), (2, 150)])
    yield model.judged(x, 5000)


def chess_matchmaking(name):
    model, roots, values = Model(name), [], []
    (limit,) = model.problem.constraints
    for sample in range(REPEATS):

        def excess(x, sample=sample):
            return model.outputs([x], 3000, sample)["wait"].mean() - limit.at_most

        roots.append(brentq(excess, 125, 145, xtol=0.005))
        values.append(model.outputs([roots[-1]], 3000, sample)["difference"].mean())
    yield model.entry([round(np.mean(roots), 2)], np.mean(values), stats.sem(values))


def contamination(name):
    model, found = Model(name), []
    limit = model.problem.constraints[0]
    for sample in range(REPEATS):

        def room(efforts, sample=sample):
            shares = list(model.outputs([0, *efforts], 100_000, sample).values())[1:]
            levels = limit.probability + np.linspace(-0.004, 0.004, 9)  # for a smooth quantile
            return 100 * (limit.at_most - np.quantile(shares, levels, axis=-1).mean(0).ravel())

        rule, options = {"type": "ineq", "fun": room}, {"eps": 1e-3, "ftol": 1e-5}
        bounds = [(0, 1)] * 4
        found.append(minimize(sum, [0.8] * 4, bounds=bounds, constraints=rule, options=options).x)
    x = np.append(0, np.mean(found, axis=0).round(4))
    yield model.entry(x, x.sum(), stats.sem(np.sum(found, axis=1)))
    for setting in ({}, {"stages": 12, "spread_b": 40}):
        yield _cheapest_binary(Model(name, binary=True, **setting))


def _cheapest_binary(model):
    """Every design, cheapest first. Each verdict must be clear by four standard errors."""
    limit = model.problem.constraints[0]
    designs = itertools.product([0], *[(0, 1)] * (model.layout.size - 1))
    for x in sorted(designs, key=sum):
        for n in (500, 20_000, 1_000_000):
            chance = min((share <= limit.at_most).mean() for share in model.outputs(x, n).values())
            z = (chance - limit.probability) / np.sqrt(stats.bernoulli.var(limit.probability) / n)
            if abs(z) > 4:
                break
        else:
            raise RuntimeError(f"{x} is too near the limit to call")
        if z > 0:
            return model.entry(x, sum(x), None)
    raise RuntimeError("no design is feasible")


def dual_sourcing(name):
    model = Model(name)
    x = model.descend(model.layout.start, pairs(2), [(8, 200), (2, 1000), (1, 10_000)])
    yield model.judged(x, 200_000)


def substitution(name):
    model = Model(name)
    x = model.descend(model.layout.start, singles(10) + transfers(10), [(1, 3000), (1, 40_000)])
    yield model.judged(x, 2_000_000)


def hotel(name):
    for setting in ({}, {"rooms": 20}):
        model = Model(name, **setting)
        top = model.layout.high
        stages = [(top[0] // 4, 300), (2, 1000), (1, 3000)]
        yield model.judged(model.descend(top, singles(len(top)), stages), 300_000)


def iron_ore(name):
    model, rng = Model(name), np.random.default_rng(1)
    units = model.layout.high / 200
    moves = [move * units for move in pairs(4)]
    starts = rng.integers(40, 160, (6, 4)) * units
    ends = [model.descend(x, moves, [(16, 300), (4, 1000)]) for x in starts]
    x = model.descend(model.best(ends, 5000), moves, stages := [(2, 5000), (0.5, 5000)])
    yield model.judged(x, 500_000)
    model = Model(name, continuous=True)
    yield model.judged(model.descend(np.delete(x, 1), pairs(3), stages), 500_000)


def revenue_management(name):
    """The exact profit, on a grid of the whole range and then at every point near its best."""
    model = Model(name)
    grid = itertools.combinations_with_replacement(range(int(model.layout.high[0]), -1, -10), 3)
    centre = np.array(model.best(list(grid), 1))
    near = [centre + move for move in itertools.product(range(-10, 11), repeat=3)]
    yield model.judged(model.best(near, 1))


def table_allocation(name):
    """Every design that uses all the seats."""
    model = Model(name)
    larger = itertools.product(*(range(int(most) + 1) for most in model.layout.high[1:]))
    designs = [(40 - 2 * b - 3 * c - 4 * d, b, c, d) for b, c, d in larger]
    yield model.judged(model.best([x for x in designs if x[0] >= 0], 300, 4000, 60_000), 500_000)


def routing(name):
    model = Model(name)
    stages = [(0.05, 30), (0.01, 200), (0.002, 600)]
    yield model.judged(model.descend(model.layout.start, transfers(10), stages), 50_000)


def facility_budget(name):
    model = Model(name)
    total = model.problem.constraints[0].at_most

    def loss(two):
        return model.loss(np.append(two, total - sum(two)), 1)

    two = minimize(loss, [total / 3] * 2, method="Nelder-Mead", tol=1e-9).x.round(3)
    yield model.judged(np.append(two, total - sum(two)))


SEARCHES = {
    search.__name__: search
    for search in (
        *(ambulance, amusement_park, chess_matchmaking, contamination, dual_sourcing),
        *(substitution, hotel, iron_ore, revenue_management, table_allocation, routing),
        facility_budget,
    )
}


def find_and_keep(name):
    entries = list(SEARCHES[name](name))
    print(*map(json.dumps, entries), sep="\n")
    found = json.loads(FILE.read_text(encoding="utf-8")) | {name: entries}
    rows = {key: ",\n  ".join(map(json.dumps, found[key])) for key in sorted(found)}
    parts = (f' "{key}": [\n  {text}\n ]' for key, text in rows.items())
    FILE.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
