"""Run the solvers of the SimOpt library (simoptlib) from that library's own environment.

Both projects install a package called `simopt`, so this file is run by the library's Python. It
writes a solver file for each of the nine, whose command is this file again:

    LIBRARY/bin/python solvers.py --out library
    simopt solve san --solver library/ASTRODF.toml

The solvers are the library's own code at its defaults, and keep their own count of the budget.
Some take their first steps from a problem's bounds and random points. On a problem that the library
has too, the option `home`, such as "IRONORECONT-1", gives them the library's own of both.
"""

import argparse
import contextlib
import json
import keyword
import math
import random
import sys
from importlib import import_module, metadata
from pathlib import Path
from types import SimpleNamespace

MODULES = {
    "ADAM": "adam",
    "ALOE": "aloe",
    "ASTRODF": "astrodf",
    "DASSO": "dasso",
    "FCSA": "fcsa",
    "NELDMD": "neldmd",
    "RNDSRCH": "randomsearch",
    "SPSA": "spsa",
    "STRONG": "strong",
}
OWN_STREAMS, RANDOM_TRIES = 3, 1000
TRUSTED_AFTER = 200
"""Once so many random points were allowed, and none refused, the rest are not asked about."""
PROTOCOL = sys.stdout


def solver_class(name):
    module = import_module(f"simopt.solvers.{MODULES[name]}")
    return next(c for c in vars(module).values() if getattr(c, "class_name_abbr", "") == name)


def declaration(name):
    """The solver's file, with the library's own rule for the problems that it takes."""
    solver = solver_class(name)()
    kind, stochastic = solver.variable_type.name, solver.constraint_type.name == "STOCHASTIC"
    version = metadata.version("simoptlib")
    tables = {
        "": {
            "name": name,
            "command": [sys.executable, "-E", str(Path(__file__).resolve()), "--serve", name],
            "departures": [
                f"those of simoptlib {version}, with random points uniform in the box unless "
                "the problem is named as the library's own"
            ],
        },
        "[handles]": {
            "real": kind != "DISCRETE",
            "integer": kind != "CONTINUOUS",
            "categorical": False,
            "constraints": stochastic,
            "needs_constraints": name == "FCSA",
        },
        "[options]": {key: value for key, value in solver.factors.items() if fits(key, value)}
        | {"home": ""},
    }
    lines = [
        line
        for heading, table in tables.items()
        for line in (
            "",
            heading,
            *(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in table.items()),
        )
    ]
    return "\n".join(lines).strip() + "\n"


def fits(key, value):
    plain = isinstance(value, str) or (isinstance(value, int | float) and math.isfinite(value))
    return plain and key.isidentifier() and not keyword.iskeyword(key)


def say(**message):
    print(json.dumps(message), file=PROTOCOL, flush=True)


def ask(**request):
    say(**request)
    return json.loads(sys.stdin.readline())


class RemoteProblem:
    """As much of the library's `Problem` as its solvers use. It is always minimized."""

    minmax, n_objectives = (-1,), 1

    def __init__(self, opening, solver, home):
        self._solver, self._published = solver, 0
        self._whole = [kind != "real" for kind in opening["kinds"]]
        self.dim, self.n_stochastic_constraints = len(self._whole), len(opening["risks"])
        self.lower_bounds, self.upper_bounds, start = (
            tuple(
                int(v) if whole else v for v, whole in zip(opening[key], self._whole, strict=True)
            )
            for key in ("low", "high", "start")
        )
        self.factors = {"initial_solution": start, "budget": opening["budget"]}
        self.gradient_available = opening["gradients"]
        self.model = SimpleNamespace(n_rngs=0)
        self._allowed, self._refused = 0, 0
        if home:
            if home.dim != self.dim:
                sys.exit(f"{home.name} has {home.dim} variables, and this problem {self.dim}")
            self.lower_bounds, self.upper_bounds = home.lower_bounds, home.upper_bounds
            self.get_random_solution = home.get_random_solution

    def vector_to_factor_dict(self, vector):
        return {}

    def get_random_solution(self, rng):
        sides = list(zip(self.lower_bounds, self.upper_bounds, self._whole, strict=True))
        for _ in range(RANDOM_TRIES):
            x = tuple((rng.randint if whole else rng.uniform)(a, b) for a, b, whole in sides)
            if (self._allowed >= TRUSTED_AFTER and not self._refused) or ask(allowed=x)["allowed"]:
                self._allowed += 1
                break
            self._refused += 1
        return x

    def simulate(self, solution, num_macroreps=1):
        from simopt.problem import Objective, RepResult, StochasticConstraint
        from simopt.solver import BudgetExhaustedError

        self.publish()
        if (n := int(num_macroreps)) < 1:
            return
        answer = ask(
            sample=[float(value) for value in solution.x],
            n=n,
            first=solution.n_reps if self._solver.config.crn_across_solns else None,
            gradients=self.gradient_available,
        )
        if "stop" in answer:
            raise BudgetExhaustedError
        rows = [answer["objective"], *answer["excess"]]
        if not answer["allowed"]:
            rows = [[math.inf] * n for _ in rows]
        slopes = answer.get("gradients") if answer["allowed"] else None
        for k in range(n):
            objective, *limits = ((row[k], slopes and slopes[i][k]) for i, row in enumerate(rows))
            constraints = [StochasticConstraint(*limit) for limit in limits]
            solution.add_replicate_result(RepResult([Objective(*objective)], constraints or None))

    def simulate_up_to(self, solutions, n_reps):
        for solution in solutions:
            self.simulate(solution, n_reps - solution.n_reps)

    def publish(self):
        """Pass on the solver's latest recommendation, before any more is spent."""
        made = self._solver.recommended_solns
        if len(made) > self._published:
            self._published = len(made)
            say(recommend=[float(value) for value in made[-1].x])


def home_problem(name):
    from simopt.directory import problem_directory

    if name not in problem_directory:
        sys.exit(f"unknown home {name!r}; choose from {', '.join(sorted(problem_directory))}")
    return problem_directory[name]()


def serve(name):
    from mrg32k3a.mrg32k3a import MRG32k3a

    from simopt.solver import Budget, BudgetExhaustedError

    sys.stdout = sys.stderr  # whatever the library prints is no message
    kind = solver_class(name)
    while opening := sys.stdin.readline():
        opening = json.loads(opening)
        home = opening["options"].pop("home", "")
        solver, words = kind(fixed_factors=opening["options"]), random.Random(opening["seed"])
        seed = tuple(words.randrange(1, 2**31) for _ in range(6))
        solver.attach_rngs([MRG32k3a(seed, [0, k, 0]) for k in range(OWN_STREAMS)])
        solver.budget = Budget(opening["budget"])
        problem = RemoteProblem(opening, solver, home and home_problem(home))
        with contextlib.suppress(BudgetExhaustedError):
            solver.solve(problem)
        problem.publish()
        say(ready=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("library"), help="the files' folder")
    parser.add_argument("--serve", choices=MODULES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    try:
        metadata.version("simoptlib")
    except metadata.PackageNotFoundError:
        sys.exit(f"{sys.executable} has no simoptlib; run this with the library's own Python")
    if options.serve:
        serve(options.serve)
        return
    options.out.mkdir(parents=True, exist_ok=True)
    for name in MODULES:
        (path := options.out / f"{name}.toml").write_text(declaration(name), encoding="utf-8")
        print(path)


if __name__ == "__main__":
    main()
