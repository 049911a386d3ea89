"""An exchange beside a plain solve: its rounds, its cost over the floor, and its wrong verdicts.

    python -m benchmarks exchange --first-seed 5001 --record

The families and the score are those of planning.py. A family's instances take the seeds in turn.
Each request is answered on the spot, at the designs that its table would hold. That is the solve
which the tables lead to, without the time of a replay for every round.
"""

import tempfile
from collections import defaultdict
from functools import cache
from unittest import mock

import numpy as np
import pandas as pd

import simopt
from simopt._exchange import Folder, shortened
from simopt._modelling import formulate
from simopt._simulators import Attempt, Request

from . import planning
from . import planning_suite as suite
from .arguments import Parser
from .record import record, table


def exchanged(problem: simopt.Problem, budget: int, seed: int) -> tuple[simopt.Result, int]:
    """The result, and the rounds that it took."""
    model = formulate(problem)

    @cache
    def answer(folder: Folder, request: int) -> Attempt:
        asked = folder.record.requests[request]
        codes = np.array([shortened(model.layout, np.array(x)) for x in asked.codes])
        blocks = [salt // 2 - 1 for salt in asked.salts if salt]
        address = codes, tuple(asked.key), asked.first, asked.n
        return model.simulator.attempt(Request(model.layout, *address, model.needed, blocks=blocks))

    with (
        tempfile.TemporaryDirectory() as path,
        mock.patch.multiple(Folder, answer=answer, settle=lambda folder: ""),
    ):
        result = simopt.solve(problem, budget=budget, seed=seed, exchange=path)
    return result, answer.cache_info().currsize


def run(entry: planning.Entry, budget: int, seed: int) -> dict:
    problem = entry.problem()
    result, rounds = exchanged(problem, budget, seed)
    plain = simopt.solve(problem, budget=budget, seed=seed, progress=False)
    score, feasible = entry.judge(result, budget)
    row = {"family": entry.family, "group": entry.group, "rounds": rounds, "score": score}
    wrong = suite.confirmed(result) and not feasible
    return row | {"plain": entry.judge(plain, budget)[0], "wrong": wrong}


def figures(label: str, runs: pd.DataFrame) -> dict[str, str]:
    change = 100 * (runs.score - runs.plain)
    return {
        "Family": label,
        "Runs": str(len(runs)),
        "Rounds, mean": f"{runs.rounds.mean():.1f}",
        "Rounds, most": str(runs.rounds.max()),
        "Exchange": f"{runs.score.mean():.1%}",
        "Plain solve": f"{runs.plain.mean():.1%}",
        "Difference, points": f"{change.mean():+.1f} ± {change.sem():.1f}",
        "Wrongly confirmed": f"{runs.wrong.mean():.1%}",
    }


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("--families", default="all", help="as for planning.py")
    parser.add_argument("--budget", default=500, type=int)
    parser.add_argument("--seeds", default=20, type=int, help="how many, on each family")
    parser.add_argument("--first-seed", default=1, type=int)
    parser.add_argument("--record", action="store_true", help="write the table on its page")
    given = parser.parse_args()

    families = defaultdict(list)
    for entry in planning.entries(given.families, given.budget).values():
        families[entry.family].append(entry)
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    runs = pd.DataFrame(
        run(own[seed % len(own)], given.budget, seed) for own in families.values() for seed in seeds
    )
    rows = []
    for group, own in runs.groupby("group", sort=False):
        rows += [figures(f"`{k}`", part) for k, part in own.groupby("family", sort=False)]
        rows += [figures(group, own)] * (group != planning.APART)
    record("exchange", rows) if given.record else print(table(rows))


if __name__ == "__main__":
    main()
