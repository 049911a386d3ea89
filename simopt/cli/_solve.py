"""`simopt solve`."""

from collections.abc import Sequence
from typing import Annotated

from cyclopts import Parameter

from ._arguments import AsJson, ProblemName, Seed, Settings, load_problem, parse_pairs
from ._output import show


def command(
    problem: ProblemName,
    /,
    *,
    solver: str = "auto",
    budget: int | None = None,
    seed: Seed = 0,
    confirm: float | None = None,
    settings: Settings = (),
    option: Annotated[Sequence[str], Parameter(negative=(), show_default=False)] = (),
    common_random_numbers: bool = True,
    json: AsJson = False,
) -> None:
    """Find a good design and confirm it.

    Args:
        solver: A built-in name, file.py:name or package.module:name.
        budget: Replications for search and confirmation together. The default is the problem's.
        confirm: The part of the budget kept for confirmation: a share below 1, or a count.
        option: A solver's option, as NAME=VALUE. May be repeated.
        common_random_numbers: Give every point the same random numbers.
    """
    from .._registry import get_solver
    from ..decisions.solving import solve

    result = solve(
        load_problem(problem, settings),
        get_solver(solver, **parse_pairs(option, "--option")),
        budget=budget,
        seed=seed,
        confirm=confirm,
        common_random_numbers=common_random_numbers,
    )
    show(result, json)
