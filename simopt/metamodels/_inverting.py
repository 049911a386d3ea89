"""Inverse queries: targets in, a design out."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, one_of, positive, share, whole
from .._declarations import Choice, DeterministicConstraint, Variable
from .._display.text import format_point
from .._evaluation import Evaluation, evaluation_of, summarize
from .._modelling import Problem, formulate
from .._simulators import Replicate
from ..stats._streams import Purpose, generator, stream_key
from . import _findings
from ._designing import MOST_REPLICATIONS, design
from ._fitting import MODELS, SCALINGS, Metamodel, fit
from ._folds import folding
from ._inversion import Inversion
from ._one_phase import MOST_SEARCHED
from ._reading import is_table, read_design
from ._region import Domain, squared_distances
from ._roots import Root, RootFinder
from ._runs import Design, ranges
from ._simulating import Counting, Runner, check_variables, problem_of, with_settings

LEAST_POINTS, POINTS_A_VARIABLE = 30, 12
HOMING_PART = 5
"""One run in so many is kept for the neighbourhood of the answer."""
FIRST_SHARE = 2 / 3
SAME = 0.005
MOST_ALTERNATIVES = 3
LEAST_REFINING = 4
AGREEMENT = 0.25
"""Of the tolerance: two fits, or a fit and a run, that differ by less bear each other out."""


def invert(
    source: str | os.PathLike[str] | Problem | Replicate | Design,
    targets: Mapping[str, float],
    *,
    variables: Mapping[str, Variable] | None = None,
    fixed: Mapping[str, Any] | None = None,
    points: int | None = None,
    replications: int = 20,
    model: str = "auto",
    box_cox: str = "auto",
    refine: int = 0,
    check: int = 200,
    tolerance: float = 0.05,
    confidence: float = 0.95,
    seed: int = 0,
) -> Inversion:
    """Find the variables at which the responses' means equal their `targets`.

        answer = simopt.metamodels.invert("network", {"cost_1": 25, "cost_2": 6}, seed=1)
        print(answer.x, answer.verdict, answer.findings)

    Args:
        source: A problem, its name, or a function `f(x, rng)` with `variables`, on which a design
            is run; a design; or a table's path.
        fixed: Values at which to hold some variables.
        points: The most that are run on a problem; by default 12 a variable and at least 30. Up
            to a fifth of them go near the answer.
        replications: At each of its points.
        model: See `fit`.
        box_cox: See `fit`.
        refine: Replications at each step of goal seeking from the fits' answer; 0 for none.
        check: Fresh replications at the answer, where there is a simulation; 0 for none.
        tolerance: The miss that still meets a target, as a share of the target or of the
            response's range over the design, whichever is less.
        confidence: With which the check's intervals hold together.
    """
    if not isinstance(targets, Mapping) or not targets:
        raise InputError("give at least one target, as a response's name and its wanted mean")
    wanted = {name: finite(f"the target of {name}", value) for name, value in targets.items()}
    one_of("model", model, MODELS)
    one_of("box_cox", box_cox, SCALINGS)
    tolerance, confidence = positive("tolerance", tolerance), share("confidence", confidence)
    for name, count, least in (("check", check, 2), ("refine", refine, LEAST_REFINING)):
        if 0 < whole(name, count, 0, MOST_REPLICATIONS) < least:
            raise InputError(f"{name} takes 0, or {least} or more replications")
    rng, findings = generator(seed, Purpose.DESIGN), {}
    check_variables(source, variables)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and is_table(source)):
        source = read_design(source, responses=[*wanted])
    if isinstance(source, Design):
        runs, spent = source._only(list(wanted)), 0
        if points is not None:
            raise InputError("points is for a problem; to add to these runs, use design")
    else:
        problem = problem_of(source, variables)
        if held := _choices_at_start(problem, fixed or {}):
            findings["held"] = f"Held at the start: {format_point(held)}. Fix others to compare."
        runner = Runner(problem, whole("replications", replications), seed, common=True)
        runs = _explore(runner, wanted, {**held, **(fixed or {})}, points, model, tolerance, rng)
        spent, fixed = int(runs.replications.sum()), None
    region, goal = runs._region.fixing(fixed), np.array(list(wanted.values()))
    if refine and region.problem is None:
        raise InputError("refine needs a simulation; give the problem along with the runs")

    forward = fit(runs, model=model, box_cox=box_cox)
    spans = ranges(forward._means.y)
    allowed = _allowed_misses(goal, spans, tolerance)
    obstacles = _findings.of_shape(len(goal), region)
    if not obstacles and not region.choices.any():
        obstacles = _findings.of_folding(folding(runs, region, rng))
    many = "fewer_responses" in obstacles or "dependent" in obstacles
    finder = RootFinder(forward, region, goal, region.start if many else None)
    pool = region.pool(rng)
    root, *others = finder.roots(pool, rng)
    findings |= obstacles
    if not root.reaches:
        nearest = forward.predict(root.codes[None])[0]
        findings |= _findings.of_reach(wanted, nearest, forward.predict(pool))

    codes, method, inverse = root.codes, "forward fit", None
    if not obstacles and not region.choices.any() and not fixed:
        inverse = fit(runs, inverse=True, model=model, box_cox=box_cox)
        excused = np.fmin(AGREEMENT * allowed, finder.local_errors(codes))
        direct = _direct_answer(inverse, finder, root, excused / spans)
        codes, method = (codes, method) if direct is None else (direct, "inverse fit")
    levers = finder.levers(codes)
    if refine:
        sought, cost, complaint = _refined(region, codes, wanted, levers, int(refine), seed)
        codes, method = (codes, method) if sought is None else (sought, "goal seeking")
        spent += cost
        if complaint:
            findings["refinement"] = f"Goal seeking left x as it was: {complaint}"
        else:
            findings.pop("unreachable", None)
    if (runs.method == "table" or region.problem is None) and method != "goal seeking":
        findings |= _findings.of_coverage(runs, codes)

    checked, verdict = None, "unchecked"
    if check and region.problem is not None:
        joint = 1 - (1 - confidence) / len(goal)  # Bonferroni
        checked = _check(region.problem, codes, wanted, int(check), joint, seed)
        verdict, spent = _verdict(checked, wanted, allowed), spent + checked.replications
        findings |= _findings.of_constraints(checked)
    if verdict != "met":
        parts = zip(wanted, forward._parts, strict=True)
        findings |= _findings.of_fit({name: part.r_squared for name, part in parts})
    few = len(levers) < len(goal)
    lattice = few and len(levers) < len(region.half)
    findings |= _findings.of_check(verdict, root.reaches, not (few or refine), lattice)
    return Inversion(
        x=region.layout.decode(codes),
        targets=wanted,
        verdict=verdict,
        method=method,
        predicted=dict(zip(wanted, forward.predict(codes[None])[0].tolist(), strict=True)),
        errors=dict(zip(wanted, finder.total_errors(codes).tolist(), strict=True)),
        tolerances=dict(zip(wanted, allowed.tolist(), strict=True)),
        check=checked,
        findings=findings,
        alternatives=tuple(
            region.layout.decode(other.codes) for other in others if other.reaches and not many
        )[:MOST_ALTERNATIVES],
        replications=spent,
        design=runs,
        forward=forward,
        inverse=inverse,
    )


def _allowed_misses(goal: Floats, spans: Floats, tolerance: float) -> Floats:
    return tolerance * np.where(goal == 0, spans, np.minimum(np.abs(goal), spans))


def _explore(
    run: Runner,
    targets: Mapping[str, float],
    fixed: Mapping[str, Any],
    points: int | None,
    model: str,
    tolerance: float,
    rng: np.random.Generator,
) -> Design:
    """A design over the whole region, then runs at the fit's answer until one bears it out."""
    region = Domain(run.problem.variables, run.problem, formulate(run.problem).rules, fixed)
    goal, pool = np.array(list(targets.values())), region.pool(rng)
    usual = int(min(max(LEAST_POINTS, POINTS_A_VARIABLE * region.dimension), MOST_SEARCHED))
    total = min(usual if points is None else whole("points", points), len(pool))
    spare, many = total // HOMING_PART, len(goal) < region.dimension
    spread = total - spare if total < len(pool) else total
    # A large first phase covers X evenly, which a map that may fold needs.
    first = int(FIRST_SHARE * spread)
    phased = not many and first >= region.dimension + 2
    runs = design(
        run.problem,
        "two_phase_maximin" if phased else "maximin",
        points=spread,
        first_phase=first if phased else None,
        responses=list(targets),
        replications=run.replications,
        seed=run.seed,
        fixed=fixed,
        model=model,
    )
    phase = runs.phase.max() + 1
    while len(runs) < total:
        forward = fit(runs, model=model)
        finder = RootFinder(forward, region, goal, region.start if many else None)
        point = finder.roots(pool, rng)[0].codes[None]
        if squared_distances(region.features(point), region.features(runs.x)).min() < SAME**2:
            break
        runs = run(runs._adding(point))
        allowed = _allowed_misses(goal, ranges(runs.y), tolerance)
        if (np.abs(runs.y[-1] - forward.predict(point)[0]) <= AGREEMENT * allowed).all():
            break
    return replace(runs, phase=np.minimum(runs.phase, phase))


def _choices_at_start(problem: Problem, fixed: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: variable.start
        for name, variable in formulate(problem).variables.items()
        if isinstance(variable, Choice) and name not in fixed and variable.high > 0
    }


def _direct_answer(
    inverse: Metamodel, finder: RootFinder, root: Root, allowed: Floats
) -> Floats | None:
    """The inverse fit's point, unless it is ruled out or the forward fit disagrees."""
    region = finder.region
    codes = region.start[None].copy()
    codes[:, region.numeric] = inverse.predict(finder.targets[None])
    codes = region.snap(codes)
    agrees = (np.abs(finder.misses(codes)) <= allowed).all()
    return codes[0] if root.reaches and agrees and region.allows(codes)[0] else None


def _refined(
    region: Domain,
    codes: Floats,
    targets: Mapping[str, float],
    inputs: tuple[str, ...],
    n: int,
    seed: int,
) -> tuple[Floats | None, int, str]:
    """Goal seeking's point, the replications that it made, and why it gave none."""
    from ..sensitivity import GoalNotReached, seek

    if region.problem is None or len(inputs) != len(targets):
        return None, 0, f"it needs one free real input for each target, and has {len(inputs)}."
    counter = Counting(formulate(region.problem).simulator)
    own = formulate(region.problem).rules
    rules = [DeterministicConstraint(r.holds, name=r.name) for r in region.rules if r not in own]
    problem = replace(
        region.problem, simulation=counter, constraints=[*region.problem.constraints, *rules]
    )
    try:
        goal = seek(problem, targets, region.layout.decode(codes), inputs=inputs, n=n, seed=seed)
    except GoalNotReached as failure:
        return None, counter.spent, str(failure)
    return region.layout.encode(goal.x), counter.spent, ""


def _check(
    problem: Problem, codes: Floats, targets: Mapping[str, float], n: int, level: float, seed: int
) -> Evaluation:
    inputs = with_settings(problem, codes)
    summary = summarize(formulate(problem), inputs, stream_key(seed, Purpose.VALIDATION), n)
    checked = evaluation_of(formulate(problem), inputs, summary, level)
    for name in targets:
        one_of("response", name, checked.responses)
    return checked


def _verdict(checked: Evaluation, targets: Mapping[str, float], allowed: Floats) -> str:
    estimates = [checked.responses[name] for name in targets]
    ends = np.array([(estimate.low, estimate.high) for estimate in estimates])
    low, high = ends.T - np.array(list(targets.values()))
    if ((low > allowed) | (high < -allowed)).any():
        return "missed"
    return "met" if ((low >= -allowed) & (high <= allowed)).all() else "undecided"
