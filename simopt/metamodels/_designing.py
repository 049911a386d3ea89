"""`design`: choose the points, and run them where there is a simulation."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._basics.errors import InputError, finite, one_of, whole
from .._declarations import DeterministicConstraint, LinearConstraint, Real, Variable, Vector
from .._modelling import Problem, formulate
from .._simulators import Replicate
from ..stats._streams import Purpose, generator
from ._one_phase import CLASSICAL, DRAWN, MOST_DRAWN, MOST_SEARCHED, SEARCHED, classical, extended
from ._region import MOST_VARIABLES, Domain
from ._runs import Design, Limits, blank_design
from ._simulating import Runner, check_variables, first_responses, problem_of
from ._terms import TERMS, count_terms

D_METHODS = ("d_method_1", "d_method_2", "d_method_3")
PHASED = ("sequential", "two_phase_maximin", *D_METHODS)
METHODS = (*CLASSICAL, *DRAWN, *SEARCHED, *PHASED)
LEAST_DEFAULT_POINTS, POINTS_A_VARIABLE = 20, 10
MOST_REPLICATIONS = 10**9
FIRST_SHARES = {"two_phase_maximin": 0.4}
"""Otherwise half. The first phase's own Y distances cap the design's, so it is kept small."""
WEIGHTS = (0.001, 1000.0)

Source = str | Problem | Mapping[str, Variable] | int | Design


def design(
    source: Source | Replicate,
    method: str = "maximin",
    *,
    variables: Mapping[str, Variable | Vector] | None = None,
    points: int | None = None,
    responses: Sequence[str] | None = None,
    replications: int = 20,
    seed: int = 0,
    simulate: bool = True,
    common_random_numbers: bool = True,
    fixed: Mapping[str, Any] | None = None,
    constraints: Iterable[DeterministicConstraint | LinearConstraint] = (),
    limits: Limits | None = None,
    terms: str | None = None,
    levels: int | None = None,
    first_phase: int | None = None,
    weight: float = 1.0,
    model: str = "auto",
    inverse: Callable[[dict[str, float]], Mapping[str, Any]] | None = None,
) -> Design:
    """Choose points by `method`, and run them if `source` has a simulation.

    Args:
        source: A problem or its name; a function `f(x, rng)`, with `variables`; variables alone,
            by name; a number of variables in [−1, 1]; or a design to add to.
        points: How many in all, existing ones included. By default 10 a variable and at least 20.
        responses: By default the simulation's first, as many as there are free variables.
        replications: At each point.
        simulate: False leaves new points to be run elsewhere.
        fixed: Values at which to hold some variables.
        constraints: On X, besides the problem's own deterministic ones.
        limits: On Y, as (least, greatest) by response. They steer the phases after the first.
        terms: The polynomial that an optimal design or a fraction is meant for.
        levels: Of a factorial design or orthogonal array.
        first_phase: Its number of points; by default half, or 40% for `two_phase_maximin`.
        weight: On Y in `two_phase_maximin`, which keeps Y distances about this many times the X
            distances.
        model: The first phase's metamodel; see `fit`.
        inverse: For `d_method_1`: a function from responses to variables, both by name.
    """
    one_of("method", method, METHODS)
    check_variables(source, variables)
    start = problem_of(source, variables) if callable(source) else source
    runs = _starting_point(start, method, responses, fixed, tuple(constraints))
    runs = replace(runs, limits=runs.limits if limits is None else dict(limits))
    region, rng = runs._region, generator(seed, Purpose.DESIGN)
    replications = whole("replications", replications, most=MOST_REPLICATIONS)
    polynomial = one_of("terms", terms or "quadratic", TERMS)
    if not WEIGHTS[0] <= finite("weight", weight) <= WEIGHTS[1]:
        raise InputError(f"weight must lie from {WEIGHTS[0]:g} to {WEIGHTS[1]:g}, not {weight:g}")
    for name, given, users in (
        ("levels", levels is not None, ("factorial", "orthogonal_array")),
        ("first_phase", first_phase is not None, PHASED),
        ("weight", weight != 1, ("two_phase_maximin",)),
        ("inverse", inverse is not None, ("d_method_1",)),
    ):
        if given and method not in users:
            runs = runs._noting(f"{method} does not use {name}")

    run = None
    if region.problem is not None and simulate:
        run = Runner(region.problem, replications, seed, common_random_numbers)
    elif region.problem is not None and not runs.responses:
        offered = (
            getattr(region.problem.simulation, "responses", None)
            or formulate(region.problem).needed
        )
        runs = first_responses(runs, list(offered))

    if method in CLASSICAL:
        runs = classical(runs, method, levels, terms)
        if points is not None and points != len(runs):
            runs = runs._noting(f"{method} sets its own number of points: {len(runs)}")
        return run(runs) if run else runs
    total = _total(runs, method, points, polynomial)
    if method in PHASED:
        phases = _Phases(method, total, polynomial, weight, model, inverse, run, rng)
        runs = phases.carry_out(runs, first_phase)
    elif total > len(runs):
        runs = extended(runs, method, total - len(runs), polynomial, rng)
    return run(runs) if run else runs


def _starting_point(
    source: Source,
    method: str,
    responses: Sequence[str] | None,
    fixed: Mapping[str, Any] | None,
    rules: tuple[DeterministicConstraint | LinearConstraint, ...],
) -> Design:
    names = [responses] if isinstance(responses, str) else list(responses or ())
    if not all(isinstance(rule, DeterministicConstraint | LinearConstraint) for rule in rules):
        raise InputError("constraints takes DeterministicConstraint; give those on Y as limits")
    if isinstance(source, Design):
        old = source._region
        region = Domain(
            old.layout.declared, old.problem, old.rules + rules, {**old.fixed, **(fixed or {})}
        )
        if names and not source.responses:
            source = source._awaiting(names)
        runs = source._only(names) if names else source
        return replace(runs, method=method, _region=region, notes=())
    if isinstance(source, str | Problem):
        problem = problem_of(source, None)
        region = Domain(problem.variables, problem, formulate(problem).rules + rules, fixed)
    elif isinstance(source, Mapping):
        region = Domain(source, None, rules, fixed)
    else:
        count = whole("the number of variables", source, most=MOST_VARIABLES)
        region = Domain({f"x{i + 1}": Real(-1, 1) for i in range(count)}, None, rules, fixed)
    return blank_design(method, region, names)


def _total(runs: Design, method: str, points: int | None, terms: str) -> int:
    region, most = runs._region, MOST_DRAWN if method in DRAWN else MOST_SEARCHED
    if points is None:
        count = max(LEAST_DEFAULT_POINTS, POINTS_A_VARIABLE * region.dimension)
        if method in D_METHODS:
            count = max(count, 2 * count_terms(region.dimension, terms))
        elif method.endswith("_optimal"):
            count = max(count, count_terms(region.dimension, terms))
        points = int(min(count, most, region.space.size))
    total = whole("points", points)
    if total < len(runs):
        raise InputError(
            f"points counts the {len(runs)} that the design has already, so {total} is too few"
        )
    if total - len(runs) > most:
        hint = "" if method in DRAWN else "; sobol and latin_hypercube take more"
        raise InputError(f"{method} takes at most {most:,} new points, not {total:,}{hint}")
    return total


@dataclass(frozen=True)
class _Phases:
    """A design that looks at the first phase's responses before it places the rest."""

    method: str
    total: int
    terms: str
    weight: float
    model: str
    inverse: Callable[[dict[str, float]], Mapping[str, Any]] | None
    run: Runner | None
    rng: np.random.Generator

    def carry_out(self, runs: Design, first: int | None) -> Design:
        from . import _phases
        from ._fitting import MODELS

        one_of("model", self.model, MODELS)
        self._check(runs)
        first = self._first_size(runs, first)
        if first > len(runs):
            opening = "d_optimal" if self.method in D_METHODS else "maximin"
            runs = extended(runs, opening, first - len(runs), self.terms, self.rng)
        if self.run:
            runs = self.run(runs)
            self._check(runs)
        elif not runs._done.any():
            return runs._noting(
                f"this is the first phase: run these {len(runs)} points, fill in their responses, "
                f"and give the result back to {self.method} with points {self.total}"
            )
        if not (count := self.total - len(runs)):
            return runs
        if self.method == "two_phase_maximin":
            return _phases.maximin_in_both(runs, count, self.weight, self.model, self.rng)
        if self.method == "sequential":
            if self.run is None:
                return runs._adding(_phases.least_certain(runs, count, self.rng))
            phase = runs.phase.max() + 1
            while len(runs) < self.total:
                runs = self.run(runs._adding(_phases.least_certain(runs, 1, self.rng)))
            return replace(runs, phase=np.minimum(runs.phase, phase))
        augment = self.method == "d_method_3"
        y = _phases.d_optimal_in_y(runs, count, augment, self.terms, self.model, self.rng)
        if self.method == "d_method_1" and self.inverse:
            return _phases.through_explicit_inverse(runs, y, self.inverse)
        return _phases.through_inverse_fit(runs, y, self.model, self.rng)

    def _first_size(self, runs: Design, asked: int | None) -> int:
        least, second = runs._region.dimension + 2, 1
        if self.method in D_METHODS:
            coefficients = count_terms(runs._region.dimension, self.terms)
            least = max(least, coefficients)
            second = 1 if self.method == "d_method_3" else coefficients
        if self.total < least + second:
            raise InputError(
                f"{self.method} needs at least {least + second} points here, not {self.total}"
            )
        if asked is not None:
            return whole("first_phase", asked, least, self.total - second)
        share = FIRST_SHARES.get(self.method, 0.5)
        return max(least, len(runs) or int(share * self.total))

    def _check(self, runs: Design) -> None:
        region, method = runs._region, self.method
        if method not in D_METHODS:
            return
        if runs.responses and len(runs.responses) != region.dimension:
            raise InputError(
                f"{method} needs as many responses as free variables ({region.dimension}), not "
                f"{len(runs.responses)}; fix some variables, or use two_phase_maximin"
            )
        if region.choices.any():
            raise InputError(f"{method} needs numbers; fix {region.named(region.choices)[0]}")
        if method == "d_method_1" and not callable(self.inverse):
            raise InputError("d_method_1 needs an explicit inverse; without one, use d_method_3")
        if method == "d_method_1" and region.space.integer.any():
            raise InputError("d_method_1 needs real variables; use d_method_3")
