"""Score `auto` as it is now beside the shipped results, and store nothing.

    python -m benchmarks standing SUITE [--problem TEXT] [--option NAME=VALUE] [--runs 5]

It leaves out the problems that `auto` must not be tuned on. The shipped `auto` is a rival here.
"""

import ast
import dataclasses
import tempfile

import simopt
from simopt.studies._metrics.analysis import analyse
from simopt.studies._suites import Suite

from .arguments import Parser
from .leaderboards import by_problem, lead
from .record import table


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("suite")
    parser.add_argument("--problem", action="append", help="only those with this in their name")
    parser.add_argument("--option", action="append", default=[], help="a setting of auto")
    parser.add_argument("--runs", type=int, default=5)
    given = parser.parse_args()
    options = {k: ast.literal_eval(v) for k, v in (pair.split("=", 1) for pair in given.option)}
    entry = {"name": "auto", "label": "now", "options": options}
    study = simopt.Study.of_suite(given.suite, [entry], macroreplications=given.runs)
    problems = [
        problem
        for problem, untuned in zip(study.problems, Suite.read(given.suite).untuned, strict=True)
        if not untuned and any(text in str(problem) for text in given.problem or [""])
    ]
    with tempfile.TemporaryDirectory() as folder:
        simopt.run(dataclasses.replace(study, problems=problems), folder, workers=1, progress=False)
        results = simopt.load(folder, reference=True)
        print(table(by_problem(results, [], "now")))
        analysis = analyse(results, None)
        for rival in [solver for solver in analysis.solvability if solver != "now"][:4]:
            ran = [problem for problem in analysis.problems if rival in problem.cells]
            print(f"Lead over {rival}: {lead(ran, rival, 'now')[0]}")


if __name__ == "__main__":
    main()
