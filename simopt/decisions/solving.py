"""Search, then confirm."""

from .._errors import whole
from .._registry import check_pair, get_problem, get_solver
from .._streams import Purpose, stream_key
from ..modelling.problem import Problem
from ..search._sampler import Sampler
from ..search._solver import Solver
from ..search._trace import conduct, open_run
from .confirmation import confirm_design, confirmation_budget, search_estimate
from .evidence import Evidence
from .result import Result


def solve(
    problem: str | Problem,
    solver: str | Solver = "auto",
    *,
    budget: int | None = None,
    seed: int = 0,
    confirm: float | None = None,
    common_random_numbers: bool = True,
) -> Result:
    """Find a good design, then judge it on replications that the search never saw.

    `budget` covers both steps, and is the problem's own unless given. `confirm` is the part kept
    for the second: a share below 1, or a count. With `confirm=0` the search gets everything, the
    estimate is its own, and a stochastic constraint stays undecided.
    """
    problem, solver = get_problem(problem), get_solver(solver)
    check_pair(solver, problem)
    budget = problem.budget if budget is None else whole("budget", budget)
    reserved = confirmation_budget(problem, budget, confirm)

    run = open_run(problem, budget - reserved, seed, common=common_random_numbers)
    evidence = Evidence(run._sampler)
    trace = conduct(run, solver)

    left = budget - trace.replications if reserved else 0
    fresh = Sampler(problem, stream_key(seed, Purpose.CONFIRMATION), left, common_random_numbers)
    outcome = confirm_design(fresh, evidence, run) if reserved else search_estimate(evidence, run)
    return Result(
        x=outcome.x,
        objective=outcome.objective,
        verdict=outcome.verdict,
        constraints=outcome.constraints,
        confirmed=reserved > 0,
        more_replications=outcome.more_replications,
        spent={"search": trace.replications, "confirmation": fresh.spent},
        budget=budget,
        seed=seed,
        solver=solver.name,
        stop_reason=trace.stop_reason,
        notes=(*trace.notes, *outcome.notes),
        details=trace.details,
        problem=problem,
        _trace=trace,
    )
