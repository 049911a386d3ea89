"""How often a report's 95% bands hold the truth, on made-up runs whose truth is known.

    python -m benchmarks bands --studies 500 --macroreplications 10 30

A run is a number u, uniform on (0, 1), and each case turns u into gaps at four moments, so every
true value is an integral over u. Each study has two solvers, the second a third slower.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from simopt.studies import History, ProblemFacts
from simopt.studies._metrics.comparisons import Paired, holm
from simopt.studies._metrics.curves import FRACTIONS, curves
from simopt.studies._metrics.ends import ends_of_field
from simopt.studies._metrics.profiles import mean_measure, solved_by
from simopt.studies._metrics.scores import cell_of
from simopt.studies._metrics.scoring import Scoring
from simopt.studies._metrics.trials import Trials

from .arguments import Parser

BUDGET, BATCHES, TARGET, RIVALS = 100, 50, 0.1, 8
SPENT = np.array([0, 20, 40, 60, 80])
LEVELS = np.array([0.13, 0.11, 0.09, 0.08])
PACES = {"first": 1.0, "second": 4 / 3}
MOMENTS = (SPENT[1:] + 10) / BUDGET
COLUMNS = np.searchsorted(FRACTIONS, MOMENTS)


def normal(u):
    return LEVELS * (1 + 0.2 * ndtri(u))


def skewed(u):
    return LEVELS * np.exp(ndtri(u))


def stuck(u):
    return np.where(u > 0.9, 1.0, normal(u / 0.9))


CASES = {
    "normal": (normal, 0.0),
    "normal, post-replicated": (normal, 0.07),
    "lognormal, σ = 1": (skewed, 0.0),
    "one run in ten stuck": (stuck, 0.0),
}


def truths(shape):
    u = (np.arange(200_000)[:, None] + 0.5) / 200_000
    gaps = shape(u)
    solved = {solver: (pace * shape(u) < TARGET).mean(axis=0) for solver, pace in PACES.items()}
    return {
        "Mean gap": gaps.mean(axis=0),
        "Median gap": np.median(gaps, axis=0),
        "Share solved": solved["first"],
        "Median solvability": (solved["first"] >= 0.5) * 1.0,
        "Difference": solved["first"] - solved["second"],
        "Profile area": solved["first"] @ np.diff([*SPENT[1:], BUDGET]) / BUDGET,
    }


def study(shape, noise, runs, rng):
    """The start is at 1 and the optimum at 0. Post-replication errs alike at like points."""
    errors = noise * rng.standard_normal(BATCHES if noise else 1)
    histories = []
    for solver, pace in PACES.items():
        for number in range(runs):
            true = np.append(1.0, pace * shape(rng.random()))
            batches = true[:, None] + np.outer(true < 1, errors)
            points, zeros = true[:, None], np.zeros(len(true))
            judged = batches.mean(axis=1), zeros, np.empty((len(true), 0)), zeros == 0
            histories.append(
                History(solver, number, SPENT, points, *judged, batches[:, None], SPENT, points)
            )
    facts = ProblemFacts(
        **dict.fromkeys(("label", "name", "fingerprint", "assumptions", "optimum_source"), ""),
        **dict.fromkeys(("constraints", "deterministic_constraints"), ()),
        parameters={},
        sense="minimize",
        budget=BUDGET,
        variables=[{"name": "x"}],
        start={},
        optimum=0.0,
        optimum_is_exact=True,
        optimum_x=None,
        judged_exactly=not noise,
        seed=int(rng.integers(2**32)),
        postreplications=BATCHES,
        checkpoints=len(SPENT),
        common_random_numbers=True,
    )
    ends = ends_of_field(Trials(facts, histories, {}))
    solvers = dict.fromkeys(history.solver for history in histories)
    trials = {s: Trials(facts, [h for h in histories if h.solver == s], {}) for s in solvers}
    cells = {solver: cell_of(own, ends, Scoring((TARGET,))) for solver, own in trials.items()}
    return cells, curves(trials["first"], ends, 0.5)


def limits(cells, gaps):
    first = cells["first"]
    profile, slower = (solved_by([cell], MOMENTS, [BUDGET]) for cell in cells.values())
    bands = {
        "Share solved": profile.band(),
        "Median solvability": solved_by([first], MOMENTS, [BUDGET], 0.5).band(),
        "Difference": profile.less(slower),
        "Profile area": mean_measure([first], "solvability"),
    }
    drawn = {"Mean gap": gaps.mean, "Median gap": gaps.quantile}
    return {name: (band.low[COLUMNS], band.high[COLUMNS]) for name, band in drawn.items()} | {
        name: (band.low, band.high) for name, band in bands.items()
    }


def separates_equals(shape, runs, rng):
    """Whether Holm's procedure finds a difference among solvers that have none."""
    finals = np.minimum(shape(rng.random((RIVALS, runs, 1)))[..., -1], 1)
    tests = [Paired.of(first - second).p_value for first, second in combinations(finals, 2)]
    return holm(np.array(tests)).min() < 0.05


def coverage(case, runs, studies, seed):
    (shape, noise), rng = CASES[case], np.random.default_rng(seed)
    true, covered = truths(shape), defaultdict(list)
    for _ in range(studies):
        for name, (low, high) in limits(*study(shape, noise, runs, rng)).items():
            covered[name].append(np.mean((low <= true[name]) & (true[name] <= high)))
        covered["False separation"].append(separates_equals(shape, runs, rng))
    return {name: float(np.mean(hits)) for name, hits in covered.items()}


def main():
    from .record import record

    parser = Parser(__doc__)
    parser.add_argument("--studies", type=int, default=500)
    parser.add_argument("--macroreplications", type=int, nargs="+", default=[10, 30])
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rows = []
    for number, case in enumerate(CASES):
        for runs in arguments.macroreplications:
            shares = coverage(case, runs, arguments.studies, (arguments.seed, number, runs))
            rows.append({"Gaps": case, "Runs": runs} | {k: f"{v:.0%}" for k, v in shares.items()})
    record("bands", rows)


if __name__ == "__main__":
    with np.errstate(invalid="ignore"):
        main()
