"""Run a problem of the SimOpt library (simoptlib) from that library's own environment.

Both projects install a package called `simopt`, so this file is run by the library's Python. It
writes a problem file whose command is this file again, serving replications as JSON lines:

    LIBRARY/bin/python bridge.py SSCONT-1 > sscont.toml
    simopt solve sscont.toml
"""

import argparse
import json
import math
import random
import runpy
import sys
from importlib import import_module
from pathlib import Path

REACH = 4
"""Where the library has no bound, one is put this many times the start's size away from it."""
SEED_WORDS, SEED_LIMIT = 6, 2**31


def load(options):
    """A problem of the library's directory, or a class named as file.py:Class or module:Class."""
    try:
        from simopt.directory import problem_directory
    except ImportError:
        sys.exit(f"{sys.executable} has no simoptlib; run this with the library's own Python")
    source, _, name = options.problem.rpartition(":")
    if source.endswith(".py"):
        sys.path.append(str(Path(source).resolve().parent))
        found = runpy.run_path(source)
    else:
        found = vars(import_module(source)) if source else problem_directory
    if name not in found:
        names = sorted(key for key in found if not key.startswith("_"))
        sys.exit(f"unknown problem {name!r}; choose from {', '.join(names)}")
    return found[name](fixed_factors=options.factors, model_fixed_factors=options.model_factors)


def integer_flags(problem):
    """Which variables are whole. In a mixed problem, the model's factors tell."""
    kind = problem.variable_type.name
    if kind != "MIXED":
        return [kind == "DISCRETE"] * problem.dim
    factors = problem.vector_to_factor_dict(tuple(range(problem.dim)))
    types = {name: entry["datatype"] for name, entry in problem.model.specifications.items()}
    whole = [position for name, position in factors.items() if types[name] is int]
    return [position in whole for position in range(problem.dim)]


def declare(problem, options):
    """The lines of the problem file."""
    source, _, name = options.problem.rpartition(":")
    named = f"{Path(source).resolve()}:{name}" if source.endswith(".py") else options.problem
    command = [sys.executable, "-E", str(Path(__file__).resolve()), named, "--serve"]
    command += ["--factors", json.dumps(options.factors)]
    command += ["--model-factors", json.dumps(options.model_factors)]
    yield f"name = {json.dumps(name)}"
    yield f"command = {json.dumps(command + ['--keep-sum'] * options.keep_sum)}"
    if source.endswith(".py"):
        yield f"files = {json.dumps([str(Path(source).resolve())])}"
    yield 'mode = "lines"'
    yield f'{"maximize" if problem.minmax[0] > 0 else "minimize"} = "objective"'
    yield f"budget = {problem.factors['budget']}"
    yield 'on_failure = "infeasible"  # a point that the library rejects is reported as a failure'
    yield "\n[variables]"
    columns = problem.lower_bounds, problem.upper_bounds, problem.factors["initial_solution"]
    for number, (whole, *given) in enumerate(zip(integer_flags(problem), *columns, strict=True), 1):
        low, high, start = given
        reach = REACH * max(abs(start), 1)
        if math.isinf(low):
            low = start - reach if options.low is None else options.low
        if math.isinf(high):
            high = start + reach if options.high is None else options.high
        low, high, start = map(int if whole else float, (low, high, min(max(start, low), high)))
        kind = "integer" if whole else "real"
        remark = "  # unbounded in the library" if any(map(math.isinf, given)) else ""
        fields = f'type = "{kind}", low = {low}, high = {high}, start = {start}'
        yield f"x{number} = {{ {fields} }}{remark}"
    for number in range(1, problem.n_stochastic_constraints + 1):
        yield f'\n[[constraints]]\nresponse = "constraint_{number}"\nat_most = 0'


def with_sum(values, total):
    """`values` scaled to add up to `total`. Whole numbers stay whole."""
    scaled = [value * total / sum(values) for value in values]
    if not all(isinstance(value, int) for value in values):
        return scaled
    ends = [round(sum(scaled[:count])) for count in range(len(values) + 1)]
    return [ends[position + 1] - ends[position] for position in range(len(values))]


def replicate(problem, x, seed):
    from mrg32k3a.mrg32k3a import MRG32k3a

    from simopt.base import Solution

    if not problem.check_deterministic_constraints(x):
        return {"error": "the point breaks the problem's deterministic constraints"}
    words, streams = random.Random(seed), []
    for _ in range(problem.model.n_rngs):
        streams.append(MRG32k3a(tuple(words.randrange(1, SEED_LIMIT) for _ in range(SEED_WORDS))))
    solution = Solution(x, problem)
    solution.attach_rngs(streams, copy=False)
    problem.simulate(solution, 1)
    responses = {"objective": float(solution.objectives_mean[0])}
    for position in range(problem.n_stochastic_constraints):
        responses[f"constraint_{position + 1}"] = float(solution.stoch_constraints_mean[position])
    return responses


def serve(problem, options, answers):
    for line in sys.stdin:
        request = json.loads(line)
        x = list(request["x"].values())
        try:
            if options.keep_sum:
                x = with_sum(x, sum(problem.factors["initial_solution"]))
            answer = replicate(problem, tuple(x), request["seed"])
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps({"id": request["id"], **answer}), file=answers, flush=True)


def main():
    parser = argparse.ArgumentParser(description="Write the problem file for a SimOpt problem.")
    add = parser.add_argument
    add("problem", help="a name such as SSCONT-1, or file.py:Class or module:Class")
    add("--factors", type=json.loads, default={}, help="the problem's factors, as JSON")
    add("--model-factors", type=json.loads, default={}, help="the model's factors, as JSON")
    add("--low", type=float, help="the lower bound where the library has none")
    add("--high", type=float, help="the upper bound where the library has none")
    add("--keep-sum", action="store_true", help="scale every point to the start's sum")
    add("--serve", action="store_true", help="answer requests on standard input")
    options = parser.parse_args()
    output, sys.stdout = sys.stdout, sys.stderr  # whatever a model prints stays out of the answers
    problem = load(options)
    if options.serve:
        serve(problem, options, output)
    else:
        print(*declare(problem, options), sep="\n", file=output)


if __name__ == "__main__":
    main()
