"""What `frontier` costs over the floors, and how often a curve holds a wrongly confirmed point.

    python -m benchmarks frontier suite
    python -m benchmarks frontier risk --seeds 400
    python -m benchmarks frontier objectives
    python -m benchmarks frontier fleet

Each records its table in docs/measurements/frontier.md.
"""

import time
from statistics import fmean, median

import numpy as np
from scipy import stats

import simopt
import simopt.reports

from .arguments import Parser
from .frontier_suite import judged, levels, varied
from .planning_suite import ASIDE, TUNING, Case, cases
from .record import PAGES, record

BUDGET, SIZES = 5000, (4, 12)
SLOW_TO_JUDGE = ("microgrid", "launch_fleet")
"""Their floors and truths take long simulations, so only their smallest case is run."""


def curve(case: Case, seed: int) -> list[dict]:
    (moving, field), own = varied(case), levels(case)
    limits = [level.limit for level in own]
    found = simopt.frontier(
        case.problem, moving, limits, vary=field, budget=BUDGET, seed=seed, progress=False
    )
    return [judged(level, p.x, p.verdict) for level, p in zip(own, found.points, strict=True)]


def apart(case: Case, seed: int) -> list[dict]:
    """A solve for each limit, with a fifth of the budget and the whole risk."""
    own = levels(case)
    results = (
        simopt.solve(level.problem, budget=BUDGET // len(own), seed=seed, progress=False)
        for level in own
    )
    return [judged(level, r.x, r.verdict) for level, r in zip(own, results, strict=True)]


def scores(points: list[dict]) -> list[float]:
    return [point["score"] for point in points if point["score"] is not None]


def suite_row(name: str, runs: list[tuple[list[dict], list[dict]]]) -> dict[str, str]:
    ours, theirs = ([point for run in runs for point in run[k]] for k in range(2))
    gains = [fmean(scores(b)) - fmean(scores(a)) for a, b in runs]
    floored = [point for point in ours if point["score"] is not None]
    return {
        "Family": name,
        "Curve": f"{fmean(scores(ours)):.1%}",
        "Median": f"{median(scores(ours)):.1%}",
        "Five solves": f"{fmean(scores(theirs)):.1%}",
        "Their median": f"{median(scores(theirs)):.1%}",
        "Curves that win": f"{sum(gain > 0 for gain in gains)} of {len(gains)}",
        "Points confirmed": f"{sum(p['confirmed'] for p in floored)} of {len(floored)}",
        "Wrong curves": f"{sum(any(p['wrong'] for p in a) for a, _ in runs)} of {len(runs)}",
    }


def suite(seeds: range) -> None:
    rows = []
    for group, families in (("tuning", TUNING), ("set aside", ASIDE)):
        done = []
        for family in families:
            sizes = SIZES[:1] if family in SLOW_TO_JUDGE else SIZES
            chosen = [case for case in cases(family) if case.size in sizes]
            runs = [(curve(case, seed), apart(case, seed)) for case in chosen for seed in seeds]
            rows.append(suite_row(f"`{family}`", runs))
            print(*rows[-1].values(), sep="  ", flush=True)
            done += runs * (family != "portfolio")  # its score is on another scale
        rows.append(suite_row(f"**All {group}**", done))
    record("frontier-suite", rows)


def mean_wait(rate: float) -> float:
    return max(4 / rate, 1)


def risk(seeds: range) -> None:
    """Three limits are out of reach by a hair, which is where a test is most likely to err."""
    problem = simopt.Problem(
        lambda x, rng: {"wait": rng.exponential(mean_wait(x["rate"]))},
        {"rate": simopt.Real(0.5, 20)},
        minimize=lambda x: x["rate"],
        constraints=[simopt.MeanConstraint("wait", at_most=2)],
    )
    limits, wrong, right = [0.997, 0.998, 0.999, 2, 4], 0, 0
    for done, seed in enumerate(seeds, 1):
        found = simopt.frontier(problem, "wait", limits, budget=500, seed=seed, progress=False)
        met = [mean_wait(p.x["rate"]) <= p.limit for p in found.points if p.verdict == "feasible"]
        right, wrong = right + sum(met), wrong + (not all(met))
        if done % 50 == 0:
            print(f"{wrong} of {done}", flush=True)
    upper = stats.binomtest(wrong, len(seeds), alternative="less").proportion_ci().high
    row = {
        "Curves with a wrong point": f"{wrong} of {len(seeds)} ({wrong / len(seeds):.1%})",
        "95% upper bound": f"{upper:.1%}",
        "Stated risk": f"{found.risk:.0%}",
        "Reachable limits rightly confirmed": f"{right} of {2 * len(seeds)}",
    }
    record("frontier-risk", [row])


def problem_a(x, rng):
    a, b, (first, second, third) = x["x1"] / 10, x["x2"] / 10, rng.standard_normal(3) ** 2
    return {"g1": (a - 2 * first) ** 2 + (b - second) ** 2, "g2": a**2 + (b - 2 * third) ** 2}


def true_means(x1, x2):
    """A squared normal has mean 1 and variance 2."""
    a, b = x1 / 10, x2 / 10
    return (a - 2) ** 2 + (b - 1) ** 2 + 10, a**2 + (b - 2) ** 2 + 8


def objectives(seeds: range) -> None:
    grid = np.mgrid[:51, :51].reshape(2, -1)
    g1, g2 = np.round(true_means(*grid), 9)
    beaten = ((g1 <= g1[:, None]) & (g2 <= g2[:, None]) & (g1 + g2 < (g1 + g2)[:, None])).any(1)
    efficient, rows = grid[:, ~beaten].T, []
    variables = {"x1": simopt.Integer(0, 50), "x2": simopt.Integer(0, 50)}
    problem = simopt.Problem(problem_a, variables, minimize="g1")
    for budget in (50_000,):
        distances, losses, wrong = [], [], 0
        for seed in seeds:
            found = simopt.frontier(
                problem, "g2", [9, 10, 11, 12, 13], budget=budget, seed=seed, progress=False
            )
            passed = [(p.limit, p.x) for p in found.points if p.verdict == "feasible"]
            wrong += any(true_means(**x)[1] > limit for limit, x in passed)
            for _, x in passed:
                first, second = np.round(true_means(**x), 9)
                distances.append(np.abs(efficient - (x["x1"], x["x2"])).max(1).min())
                losses.append(first - g1[g2 <= second].min())
        rows.append(
            {
                "Budget": f"{budget:,}",
                "Points confirmed": f"{len(losses)} of {5 * len(seeds)}",
                f"Among the {len(efficient)}": f"{fmean(d == 0 for d in distances):.0%}",
                "Within one step": f"{fmean(d <= 1 for d in distances):.0%}",
                "Mean loss": f"{fmean(losses):.3f}",
                "Wrong curves": f"{wrong} of {len(seeds)}",
            }
        )
    record("frontier-objectives", rows)


def fleet(seeds: range) -> None:
    """The picture in the planning guide, and its points."""
    problem = simopt.get_problem("launch_fleet")
    found = simopt.frontier(problem, "delay", [3, 12, 48, 96, 192], budget=BUDGET, seed=seeds[0])
    drawing = simopt.reports.plot_frontier(found, start=False).figure
    drawing.savefig(PAGES / "fleet-frontier.png", dpi=120, metadata={"Software": None})
    rows = [
        {
            "Limit on mean delay (h)": f"{point.limit:g}",
            "Verdict": point.verdict,
            "Cost": f"{point.objective.mean:g}",
            "Mean delay (h)": f"{point.service.mean:.1f}" if point.service else "",
        }
        for point in found.points
    ]
    record("frontier-fleet", rows)


def main() -> None:
    parts = {"suite": suite, "risk": risk, "objectives": objectives, "fleet": fleet}
    parser = Parser(__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_seeds(1, first=101)
    options = parser.parse_args()
    parts[options.part](range(options.first_seed, options.first_seed + options.seeds))
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
