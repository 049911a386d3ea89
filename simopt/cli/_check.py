"""`simopt check`."""

from . import FAILURE
from ._arguments import AsJson, Repeated, Seed, parse_pairs
from ._output import show


def command(
    solver: str,
    /,
    *,
    option: Repeated = (),
    budget: int = 300,
    seed: Seed = 0,
    json: AsJson = False,
) -> None:
    """Run the contract suite on a solver. The exit code is 1 if a check fails.

    Args:
        solver: A built-in name, file.py, file.py:name, package.module:name or file.toml.
        option: A solver's option, as NAME=VALUE. May be repeated.
        budget: Replications for each run that must show progress.
    """
    from .. import check
    from .._registry import get_solver

    report = check(get_solver(solver, **parse_pairs(option, "--option")), budget=budget, seed=seed)
    show(report, json)
    if not report.passed:
        raise SystemExit(FAILURE)
