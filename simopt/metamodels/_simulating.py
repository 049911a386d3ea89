"""Running a design's points on its problem."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, unknown
from .._declarations import Measure, Point, Variable, Vector
from .._evaluation import moments_by_name, summarize
from .._modelling import Problem, formulate
from .._registry import get_problem
from .._simulators import Outputs, Replicate, Request, Simulator
from ..stats._streams import Purpose, stream_key
from ._runs import Design


def problem_of(
    source: str | Problem | Replicate, variables: Mapping[str, Variable | Vector] | None
) -> Problem:
    """The problem, or one made of a function. Only responses matter, so it needs no objective."""
    if isinstance(source, str | Problem):
        problem = get_problem(source)
    elif not callable(source):
        raise InputError(f"{source!r} is not a problem, a problem's name or a function")
    elif variables is None:
        raise InputError("a function needs variables, such as {'rate': simopt.Real(0.5, 4)}")
    else:
        problem = Problem(source, variables)
    if problem.minimize is not None or problem.maximize is not None:
        return problem
    return replace(problem, minimize=_no_cost, known_term=None)


def _no_cost(x: Point) -> float:
    return 0.0


def check_variables(source: object, variables: object) -> None:
    if variables is not None and not callable(source):
        raise InputError("variables go with a function; to hold a variable, use fixed")


def with_settings(problem: Problem, codes: Floats) -> Floats:
    """A point's codes, followed by those of the uncontrollable parameters."""
    return np.append(codes, formulate(problem).layout.start[len(codes) :])


def first_responses(design: Design, offered: list[str]) -> Design:
    """The design with as many of the first responses as it has free variables."""
    names, rest = offered[: design._region.dimension], offered[design._region.dimension :]
    design = design._awaiting(names)
    note = f"the responses are {', '.join(names)}; the simulation also gives {', '.join(rest)}"
    return design._noting(note) if rest else design


@dataclass(frozen=True)
class Runner:
    """Gives every point the same replications, unless it repeats a point or `common` is off."""

    problem: Problem
    replications: int
    seed: int
    common: bool

    def __call__(self, design: Design) -> Design:
        """The design with every point run."""
        y, stderr, counts = design.y.copy(), design.stderr.copy(), design.replications.copy()
        visits: Counter[bytes] = Counter()
        for row, done in enumerate(design._done):
            point = design.x[row]
            visits[point.tobytes()] += 1
            if done:
                continue
            # Macroreplication 0 is the stream that places the points.
            stream = visits[point.tobytes()] if self.common else row + 1
            key, codes = (
                stream_key(self.seed, Purpose.DESIGN, stream),
                with_settings(self.problem, point),
            )
            problem = formulate(self.problem)
            named = (problem.measured_by_name.get(name) for name in design.responses)
            measures = [measure for measure in named if isinstance(measure, Measure)]
            made = summarize(problem.keeping(measures), codes, key, self.replications)
            summary = moments_by_name(made, measures)
            offered = list(summary)
            if not design.responses:
                design = first_responses(design, offered)
                y, stderr = design.y.copy(), design.stderr.copy()
            for position, name in enumerate(design.responses):
                if name not in offered:
                    raise unknown("response", name, offered)
                y[row, position] = summary[name].mean
                stderr[row, position] = summary[name].stderr if self.replications > 1 else np.nan
            counts[row] = self.replications
        return replace(design, y=y, stderr=stderr, replications=counts)


class Counting(Simulator):
    """Counts the replications of a search that may end without a result."""

    def __init__(self, inner: Simulator) -> None:
        self.inner, self.spent = inner, 0

    def simulate(self, request: Request) -> Outputs:
        self.spent += len(request.points) * request.n
        return self.inner.simulate(request)
