"""Which inputs give these outputs: goal seeking (Arsham, 2013)."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError, finite, one_of, positive, share, whole
from ..._declarations import PointLike, Variable
from ..._display.text import format_point
from ..._modelling import Problem
from ..._simulators import Replicate
from ...stats import estimate
from ...stats._streams import Purpose, generator
from ...stats._tabular import Row
from .._sampling.nominal import NominalPoint, input_names, sample_size
from .equations import VISIBLE, Equations, Visit
from .goal import Goal, GoalNotReached, taguchi_loss
from .intervals import root_intervals
from .iteration import Iteration, Reason, Step

METHODS = ("auto", "pathwise", "score", "finite_difference")
SCAN_POINTS = 24
"""For each input, once the iteration from the start has failed."""
RESTARTS = 2
WIDE = 100.0
"""Positive bounds further apart than this factor are also scanned by their logarithms."""


def seek(
    problem: str | Problem | Replicate,
    targets: Mapping[str, float] | float,
    x: PointLike = None,
    *,
    inputs: Iterable[str] | None = None,
    variables: Mapping[str, Variable] | None = None,
    method: str = "auto",
    n: int = 10_000,
    tolerance: float | None = None,
    max_iterations: int = 100,
    loss_coefficient: float = 1.0,
    seed: int = 0,
    confidence: float = 0.95,
) -> Goal:
    """Find the inputs at which the means of responses equal their `targets`.

        goal = simopt.seek("reliability", {"lifetime": 2.0}, seed=1)
        print(goal.x, goal.intervals["rate"])

    Raises `simopt.sensitivity.GoalNotReached`, with the reason, where it finds none.

    Args:
        problem: A problem or its name, or a function `f(x, rng)` together with `variables`.
        targets: By response; one number is a target for the objective.
        x: The start, and the values of the inputs that stay fixed.
        inputs: The real inputs to solve for, one for each target; by default all real variables.
        method: Where slopes come from: "pathwise", "score" or "finite_difference". "auto" takes
            what the problem declares while that is precise enough, else differences.
        n: Replications at each iterate, on the same random numbers.
        tolerance: Stop at a step below this, in the inputs' units. By default the iteration stops
            when the step is small beside its standard error.
        loss_coefficient: K in Taguchi's loss.
    """
    inputs = input_names(inputs)
    nominal = NominalPoint(_problem(problem, variables), x, seed, inputs)
    confidence, most = share("confidence", confidence), whole("max_iterations", max_iterations)
    tolerance = None if tolerance is None else positive("tolerance", tolerance)
    positive("loss_coefficient", loss_coefficient)
    given = targets.items() if isinstance(targets, Mapping) else [(None, targets)]
    wanted = {nominal.response(name): finite("a target", target) for name, target in given}
    if not wanted:
        raise InputError("there is no target: give at least one response and its value")
    if len(wanted) > 1 and nominal.bare:
        raise InputError("the simulation returns one number; for several targets, return a dict")
    at = _unknowns(nominal, inputs, len(wanted))
    n = sample_size(n, len(at) ** 2)
    equations = Equations(nominal, wanted, at, n, one_of("method", method, METHODS))
    iteration, notes = Iteration(equations, tolerance, most), []

    outcome, scanned = iteration.run(equations.start), []
    if isinstance(outcome, str) and not iteration.bracket.closed:
        scanned = _scan(equations)
        for start in _restarts(iteration, scanned):
            outcome = iteration.run(start)
            if not isinstance(outcome, str):
                notes.append("The iteration failed from the start, and began again elsewhere.")
            if not isinstance(outcome, str) or iteration.bracket.closed:
                break
    if isinstance(outcome, str):
        raise _failure(equations, iteration.table, scanned, outcome)
    visit, newton = outcome
    root = equations.look(equations.toward(visit.x + newton.step, visit.x))
    intervals = root_intervals(equations, visit, newton, root, confidence)
    if intervals is None:
        raise _failure(equations, iteration.table, [], "flat")
    for name, ends, low, high in zip(
        equations.inputs, intervals, equations.space.low, equations.space.high, strict=True
    ):
        if ends[0] <= low or ends[1] >= high:
            notes.append(
                f"Warning: the interval of {name} reaches its bound, so the target may be out of "
                "reach, or met over a wide range."
            )
    notes.append(equations.failure)
    samples = dict(zip(wanted, (root.misses + equations.targets).T, strict=True))
    solved = dict(zip(equations.inputs, root.x.tolist(), strict=True))
    return Goal(
        x=nominal.layout.entries(nominal.codes[: nominal.layout.size]) | solved,
        intervals=dict(zip(equations.inputs, intervals, strict=True)),
        targets=wanted,
        responses={name: estimate(sample, confidence) for name, sample in samples.items()},
        losses={
            name: taguchi_loss(
                sample, wanted[name], coefficient=loss_coefficient, confidence=confidence
            )
            for name, sample in samples.items()
        },
        iterations=_rows(equations, iteration.table),
        method=equations.method,
        confidence=confidence,
        replications=nominal.spent,
        notes=tuple(filter(None, [*notes, nominal.problem.assumptions])),
    )


def _problem(
    problem: str | Problem | Replicate, variables: Mapping[str, Variable] | None
) -> str | Problem:
    if isinstance(problem, str | Problem):
        if variables is not None:
            raise InputError("variables go with a plain function; a problem has its own")
        return problem
    if variables is None:
        raise InputError("a plain function needs variables={name: simopt.Real(low, high)}")
    return Problem(problem, variables)


def _unknowns(nominal: NominalPoint, inputs: Iterable[str] | None, count: int) -> list[int]:
    at = nominal.positions(inputs)
    whole_numbers = [nominal.layout.names[i] for i in at if nominal.box.integer[i]]
    at = [position for position in at if not nominal.box.integer[position]]
    if whole_numbers and (inputs is not None or not at):
        raise InputError(
            f"{whole_numbers[0]} is an Integer, which seldom meets a target exactly; "
            "use solve with a MeanConstraint instead"
        )
    if len(at) != count:
        names = ", ".join(nominal.layout.names[position] for position in at)
        raise InputError(
            f"goal seeking needs as many inputs as targets ({count}), not {len(at)} ({names}); "
            "name those to solve for with inputs (--input)"
        )
    return at


def _scan(equations: Equations) -> list[Visit]:
    """A look at the whole range. An unbounded parameter goes from a tenth to twice its value."""
    space, start = equations.space, equations.start
    size = equations.scale(start)
    low = np.where(np.isfinite(space.low), space.low, start - size * np.where(start > 0, 0.9, 1))
    high = np.where(np.isfinite(space.high), space.high, start + size * np.where(start < 0, 0.9, 1))
    rng = generator(equations.nominal.seed, Purpose.SENSITIVITY)
    levels = np.linspace(0, 1, SCAN_POINTS * len(start))
    unit = np.array([levels, *(rng.permutation(levels) for _ in start[1:])]).T
    points = low + unit * (high - low)
    if (wide := (low > 0) & (high > WIDE * low)).any():
        ratio = np.divide(high, low, out=np.ones(len(low)), where=wide)
        points = np.vstack([points, np.where(wide, low * ratio**unit, points)])
    visits = []
    for x in space.clip(points):
        if equations.nominal.allows(equations.codes(x)):
            with equations.where_defined():
                visits.append(equations.look(x, equations.probe))
    return visits


def _restarts(iteration: Iteration, scanned: Sequence[Visit]) -> list[Floats]:
    """The scanned points nearest the targets; with one input, between two that straddle it."""
    if not scanned:
        return []
    if len(scanned[0].x) == 1:
        clear = [visit for visit in scanned if abs(visit.miss[0]) > VISIBLE * visit.noise[0]]
        clear.sort(key=lambda visit: float(visit.x[0]))
        for left, right in pairwise(clear):
            if left.miss[0] * right.miss[0] < 0:
                iteration.bracket.add(left)
                iteration.bracket.add(right)
                return [min(left, right, key=lambda visit: abs(float(visit.miss[0]))).x]
    return [visit.x for visit in _nearest_first(scanned)[:RESTARTS]]


def _nearest_first(visits: Sequence[Visit]) -> list[Visit]:
    misses = np.abs([visit.miss for visit in visits])
    typical = np.median(misses, axis=0)
    distances = np.linalg.norm(misses / np.where(typical > 0, typical, 1), axis=1)
    return [visits[position] for position in np.argsort(distances, kind="stable")]


def _failure(
    equations: Equations, table: Sequence[Step], scanned: Sequence[Visit], reason: Reason
) -> GoalNotReached:
    visits = [*(step.visit for step in table), *scanned]
    misses, noise = np.array([v.miss for v in visits]), np.array([v.noise for v in visits])
    inputs, responses = ", ".join(equations.inputs), ", ".join(equations.names)
    goal = format_point(dict(zip(equations.names, equations.targets.tolist(), strict=True)))
    varies = np.ptp(misses, axis=0) > 2 * VISIBLE * noise.max(0)
    one_sided = (misses > noise).all(0) | (misses < -noise).all(0)
    if scanned and reason != "jump":
        if not varies.any():
            reason = "flat"
        elif one_sided.any():
            reason = "out_of_reach"
    nearest = table[-1].visit if reason == "jump" else _nearest_first(visits)[0]
    where = format_point(dict(zip(equations.inputs, nearest.x.tolist(), strict=True)))
    reached = (nearest.miss + equations.targets).tolist()
    best = format_point(dict(zip(equations.names, reached, strict=True)))
    flat = f"{responses} is flat in {inputs}, or its slope is lost"
    if len(equations.names) > 1:
        flat = f"{responses} are flat in {inputs}, move together, or have slopes that are lost"
    messages = {
        "out_of_reach": f"the target {goal} seems out of reach within the limits of {inputs}: "
        f"the nearest found is {best}, at {where}",
        "flat": f"the target {goal} does not determine {inputs}: {flat} in the noise of "
        f"{equations.n:,} replications ({best} at {where}); try other inputs or a larger n",
        "jump": f"the mean jumps over the target {goal} at {where}, so no input meets it",
        "diverged": f"the iteration did not converge on {goal}; the nearest found is {best}, at "
        f"{where}; start there, or allow more iterations",
    }
    message = ". ".join(filter(None, [messages[reason], equations.failure]))
    return GoalNotReached(message, reason, _rows(equations, table))


def _rows(equations: Equations, table: Sequence[Step]) -> tuple[Row, ...]:
    rows, inputs = [], equations.inputs
    for number, step in enumerate(table, start=1):
        means = (step.visit.miss + equations.targets).tolist()
        row: Row = {"iteration": number} | dict(zip(inputs, step.visit.x.tolist(), strict=True))
        for i, response in enumerate(equations.names):
            row[f"mean {response}"] = means[i]
        for i, response in enumerate(equations.names):
            for j, name in enumerate(inputs):
                slope = None if step.jacobian is None else float(step.jacobian[i, j])
                row[f"d({response})/d({name})"] = slope
        rows.append(
            row | {f"step in {a}": float(b) for a, b in zip(inputs, step.move, strict=True)}
        )
    return tuple(rows)
