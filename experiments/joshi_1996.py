"""The launch-fleet study of Joshi, Unal, White and Morris (1996), beside `simopt.solve`.

    python -m simopt.experiments.joshi_1996 --runs 100

The paper sizes its samples with a pilot, lets a binary genetic algorithm test each design once,
and keeps the cheapest whose 95% bounds pass. Every answer here is then judged on many fresh
replications, to see how often a design that was called feasible is not.
"""

import argparse
import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

import simopt
from simopt.search import Floats

ACCURACY = {"delay": (48.0, 0.80), "missions": (2.0, 0.95)}
"""The half-widths and confidences that NASA's engineers asked for."""
PAPER_REPLICATIONS = 20
PILOT_DESIGN = (2, 9, 15, 15, 7, 5, 5, 6, 4, 7)
"""Two vehicles and 73 crew, as in the paper's answer; it does not say how they were divided."""
# The paper gives no settings for its genetic algorithm. These are the textbook's.
POPULATION, TOURNAMENT, CROSSOVER = 30, 3, 0.9
JUDGING_SEED, JUDGING_SIZES, CLEAR = 10**9, (500, 4000, 64_000), 4.0
"""The judge adds replications until each limit is `CLEAR` standard errors away."""

Design = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class PaperSearch(simopt.Solver):
    """A binary genetic algorithm that tests each design once and believes the test."""

    bound: Literal["t", "johnson"] = "t"
    replications: int = PAPER_REPLICATIONS

    def search(self, run: simopt.Run) -> None:
        space, rng = run.space, run.rng
        bits = int(space.span.max()).bit_length()
        length, worth = bits * space.dimension, 2.0 ** np.arange(bits)[::-1] / 2**bits
        genes = rng.random((POPULATION, length)) < 0.5
        best = (math.inf, math.inf)
        while True:
            points = space.spread(genes.reshape(POPULATION, -1, bits) @ worth)
            scores = []
            for x in points:
                scores.append(self._score(run, x))
                if scores[-1] < best:
                    best = scores[-1]
                    run.recommend(x)
                    run.note(accepted=best[0] == 0)
            order = sorted(range(POPULATION), key=scores.__getitem__)
            ranked = genes[order]
            parents = ranked[rng.integers(POPULATION, size=(2, POPULATION, TOURNAMENT)).min(2)]
            mates = rng.random(POPULATION) < CROSSOVER
            cuts = np.where(mates, rng.integers(1, max(length, 2), POPULATION), length)
            genes = np.where(np.arange(length) < cuts[:, None], parents[0], parents[1])
            genes ^= rng.random(genes.shape) < 1 / length
            genes[0] = ranked[0]

    def _score(self, run: simopt.Run, x: Floats) -> tuple[float, float]:
        """How far the bounds lie past their limits, then the cost."""
        sample = run.sample(x, self.replications)
        excesses = zip(sample.values[1:], run.risks, strict=True)
        bounds = [simopt.stats.bound(row, "upper", risk, self.bound) for row, risk in excesses]
        return sum(max(bound, 0.0) for bound in bounds), sample.objective


def truly_feasible(problem: simopt.Problem) -> Callable[[Design], bool]:
    """A judge whose replications no procedure has seen."""

    @cache
    def judge(design: Design) -> bool:
        for n in JUDGING_SIZES:
            checks = simopt.evaluate(problem, design, n, seed=JUDGING_SEED).constraints
            if all(abs(c.estimate - c.limit) > CLEAR * c.stderr for c in checks):
                break
        return all((c.estimate <= c.limit) == (c.side == "upper") for c in checks)

    return judge


def summary(label: str, results: Sequence[simopt.Result], judge: Callable[[Design], bool]) -> str:
    """One row of the table."""
    claims = [r for r in results if r.details.get("accepted", r.verdict == "feasible")]
    wrong, runs = sum(not judge(tuple(r.x.values())) for r in claims), len(results)
    low, high = (simopt.stats.binomial_bound(wrong, runs, s, 0.025) for s in ("lower", "upper"))
    costs = [r.objective.mean for r in claims]
    cost = f"{statistics.median(costs):g} ({min(costs):g} to {max(costs):g})" if costs else "none"
    share = f"{wrong / runs:.1%} ({low:.1%} to {high:.1%})"
    return f"| {label} | {results[0].budget:,} | {len(claims)} of {runs} | {cost} | {share} |"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="The 1996 launch-fleet study, beside solve.")
    parser.add_argument("--runs", type=int, default=20, help="seeds for each procedure")
    parser.add_argument("--budgets", type=int, nargs="+", default=[5000, 40_000])
    parser.add_argument("--solver", default="auto", help="the solver that solve uses")
    options = parser.parse_args(arguments)
    if options.runs < 1 or min(options.budgets) < PAPER_REPLICATIONS:
        parser.error(f"give at least 1 run, and budgets of at least {PAPER_REPLICATIONS}")

    problem = simopt.get_problem("launch_fleet")
    pilot = simopt.pilot(problem, PILOT_DESIGN, accuracy=ACCURACY)
    n = max(pilot.needed, PAPER_REPLICATIONS)
    print(f"{pilot}\n\nLike the paper, the search rounds up to {n} replications a design.\n")
    print("| Procedure | Budget | Called feasible | Median cost (range) | Truly infeasible (95%) |")
    print("| --- | --- | --- | --- | --- |")
    judge, seeds = truly_feasible(problem), range(options.runs)
    for budget in options.budgets:
        for bound, name in (("t", "t"), ("johnson", "Johnson")):
            search = simopt.get_solver(PaperSearch, bound=bound, replications=n)
            results = [
                simopt.solve(
                    problem, search, budget=budget, seed=s, confirm=0, common_random_numbers=False
                )
                for s in seeds
            ]
            print(summary(f"1996, {name} bound", results, judge), flush=True)
    budget = min(options.budgets)
    results = [simopt.solve(problem, options.solver, budget=budget, seed=s) for s in seeds]
    print(summary(f"`solve` with `{options.solver}`", results, judge))


if __name__ == "__main__":
    main()
