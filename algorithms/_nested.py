"""A solver inside a solver."""

import simopt


def inner_solver(solver: str | simopt.Solver, run: simopt.Run) -> simopt.Solver:
    """The solver of that name, provided that it can work on this run."""
    inner = simopt.get_solver(solver)
    handles, space = inner.handles, run.space
    obstacles = {
        "real variables": not space.discrete.all() and not handles.real,
        "integer variables": space.integer.any() and not handles.integer,
        "categorical variables": space.categorical.any() and not handles.categorical,
        "stochastic constraints": bool(run.risks) and not handles.constraints,
        "a problem without gradients": handles.needs_gradients and run.gradient_kind is None,
        "this many variables": space.dimension > (handles.max_dimension or space.dimension),
        "this many points": space.size > (handles.max_points or space.size),
    }
    for obstacle, present in obstacles.items():
        if present:
            raise simopt.InputError(f"the inner solver {inner.name} does not handle {obstacle}")
    return inner
