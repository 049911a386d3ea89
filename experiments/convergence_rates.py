"""How fast Robbins-Monro and Kiefer-Wolfowitz converge, as Glynn and Sanders compare them.

    python -m simopt.experiments.convergence_rates --runs 50

Each solver has the textbook gains a/k and no averaging. The rate is the slope of the root mean
square error in x against the replications spent, both in logarithms.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import simopt
from simopt.search import Floats

OPTIMUM, LOW, HIGH = 0.4, 0.25, 0.6
GAIN = 0.12
"""The rates need a above 1/(2·f″) = 0.043, and 1/f″ = 0.085 is best."""
BATCH = 1000
"""Replications at each point."""
CHECKPOINTS, RANGE = 5, 100
"""Errors are taken at so many counts, spread over this factor up to the budget."""
RESAMPLES = 1000


@dataclass(frozen=True)
class Method:
    solver: str
    printed: str
    exact: str
    common: bool = True
    options: dict[str, Any] = field(default_factory=dict)


METHODS = {
    "Robbins-Monro, score function": Method("robbins_monro", "−1/2", "−1/2"),
    "Kiefer-Wolfowitz, independent streams": Method(
        "kiefer_wolfowitz", "slower", "−1/3", False, {"perturbation": 0.1}
    ),
    "Kiefer-Wolfowitz, common random numbers": Method(
        "kiefer_wolfowitz", "", "−1/2", True, {"perturbation": 0.01, "perturbation_decay": 0.5}
    ),
}


def errors(method: Method, counts: Floats, runs: int) -> Floats:
    """The error in x of each run (rows) at each count of replications."""
    problem = simopt.get_problem("reliability", low=LOW, high=HIGH, start=OPTIMUM)
    solver = simopt.get_solver(
        method.solver, gain=GAIN, decay=1.0, averaging=False, replications=BATCH, **method.options
    )
    rows = []
    for seed in range(runs):
        history = simopt.solve(
            problem,
            solver,
            budget=int(counts[-1]),
            seed=seed,
            confirm=0,
            common_random_numbers=method.common,
        ).history
        latest = np.searchsorted(history["replications"], counts, side="right") - 1
        rows.append(history["rate"].to_numpy()[latest] - OPTIMUM)
    return np.array(rows)


def rate(counts: Floats, misses: Floats) -> float:
    return float(np.polyfit(np.log(counts), np.log((misses**2).mean(0)) / 2, 1)[0])


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Robbins-Monro against Kiefer-Wolfowitz.")
    parser.add_argument("--runs", type=int, default=50, help="seeds for each solver")
    parser.add_argument("--budget", type=int, default=1_000_000)
    options = parser.parse_args(arguments)
    if options.runs < 2 or options.budget < 2 * BATCH * RANGE:
        parser.error(f"give at least 2 runs, and a budget of at least {2 * BATCH * RANGE}")

    counts = np.rint(np.geomspace(options.budget / RANGE, options.budget, CHECKPOINTS))
    ends = " | ".join(f"Error at {count:,.0f}" for count in counts[[0, -1]])
    print(f"| Method | {ends} | Our rate (95%) | Printed | Theory |\n" + "| --- " * 6 + "|")
    resamples = np.random.default_rng(0).integers(options.runs, size=(RESAMPLES, options.runs))
    for name, method in METHODS.items():
        misses = errors(method, counts, options.runs)
        first, last = np.sqrt((misses**2).mean(0))[[0, -1]]
        low, high = np.quantile([rate(counts, misses[rows]) for rows in resamples], [0.025, 0.975])
        ours = f"{rate(counts, misses):.2f} ({low:.2f} to {high:.2f})"
        print(f"| {name} | {first:.4f} | {last:.4f} | {ours} | {method.printed} | {method.exact} |")


if __name__ == "__main__":
    main()
