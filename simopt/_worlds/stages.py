"""The work before a command's own: a short search, and the worlds."""

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import StochasticConstraint
from .._modelling import formulate
from .bench import Bench
from .cases import derived
from .outlook import Outlook, Place, harshest, look, plain_cases, with_objective
from .scenarios import Scenario
from .storing import beside, identity_of, load, save

if TYPE_CHECKING:
    from .._solving import Result

SCOUTING = 0.12
"""Of the budget, and of a time limit: the short search that comes near to the answer."""
LARGEST_BASE = 20_000
"""Shares of a larger budget are taken of this one."""
FEWEST_LEFT = 10
UNUSED = "The earlier replications were not used: they are of other limits, scenarios or records."
Path = str | os.PathLike[str]


class Stages:
    """Finds an outlook, or takes up one that was found before."""

    def __init__(
        self,
        bench: Bench,
        scenarios: Sequence[Scenario],
        base: int,
        checkpoint: Path | None,
        purpose: str,
    ) -> None:
        """`base` is the budget that shares are taken of. `purpose` is what else must be the same
        for the worlds to serve again."""
        self._bench, self._scenarios, self._base = bench, scenarios, base
        self._checkpoint, self._purpose = checkpoint, purpose
        self._identity = identity_of(bench.problem, scenarios, purpose) if checkpoint else ""
        self._scouts = 0

    def taken_up(self, earlier: Any) -> tuple[Outlook | None, Any]:
        """An outlook that was found before, if any, and what to give the command as `earlier`."""
        outlook = self._resumed()
        if inherited := self._inherited(earlier):
            return outlook or self._kept(inherited[0]), inherited[1]
        return outlook, None

    def _resumed(self) -> Outlook | None:
        """That of the checkpoint. Its replications count, as the checkpoint's own do."""
        if self._checkpoint is None:
            return None
        if kept := load(beside(self._checkpoint, "worlds"), self._identity, self._scenarios):
            self._bench.spent.update(kept[1])
        return kept[0] if kept else None

    def _inherited(self, earlier: Any) -> tuple[Outlook, Any] | None:
        """That of an earlier result or checkpoint with the same limits and scenarios, and what to
        give the command as its `earlier`."""
        problem, scenarios, found = self._bench.problem, self._scenarios, None
        if isinstance(earlier, str | os.PathLike):
            identity = identity_of(problem, scenarios, self._purpose)
            kept = load(beside(earlier, "worlds"), identity, scenarios)
            found = kept and (kept[0], earlier)
            if not kept and not os.path.isfile(os.path.expanduser(earlier)):
                raise InputError(f"cannot read the checkpoint {earlier}: there is no such file")
        elif earlier is not None and not hasattr(earlier, "coverage"):
            raise InputError(f"earlier must be a result or a checkpoint's name, not {earlier!r}")
        elif (coverage := getattr(earlier, "coverage", None)) and coverage._outlook:
            then = identity_of(
                formulate(earlier.problem), coverage._scenarios, coverage._outlook.purpose
            )
            if then == identity_of(problem, scenarios, self._purpose):
                found = coverage._outlook, coverage._inner
        return found

    def harshest(self, codes: Floats) -> list[Scenario]:
        return harshest(self._bench, self._scenarios, codes, self._base)

    def scout(
        self,
        solve: "Callable[..., Result]",
        scenarios: Sequence[Scenario],
        limits: Sequence[StochasticConstraint],
        start: Floats,
        share: float = 1.0,
    ) -> "Result":
        """A short solve with the records as they are. It confirms nothing."""
        bench, problem = self._bench, self._bench.problem.with_limits(limits)
        cases = with_objective(problem, plain_cases(problem, scenarios))
        self._scouts += 1
        seconds = SCOUTING * share * (bench.deadline - time.monotonic())
        result = solve(
            derived(problem, cases, self._scenarios),
            budget=max(int(SCOUTING * share * self._base / len(cases)), 2),
            seed=bench.seed + 1_000_003 * self._scouts,
            confirm=0,
            start=problem.layout.decode(start),
            workers=bench.workers,
            client=bench.client,
            scheduler=bench.scheduler,
            checkpoint=self._checkpoint and beside(self._checkpoint, f"scout{self._scouts}"),
            time_limit=None if math.isinf(seconds) else max(seconds, 1e-3),
        )
        bench.spent["scouting"] += len(cases) * result.replications
        bench.failures += result.failures
        return result

    def found(
        self, probed: Sequence[Scenario], places: Sequence[Place], answers: int = 1
    ) -> Outlook:
        """`answers` is how many designs will each be tested in the other cases."""
        bench, whole = self._bench, self._bench.deadline
        hurried = replace(bench, deadline=time.monotonic() + SCOUTING * (whole - time.monotonic()))
        screen = math.isinf(whole)  # under a time limit, no test can wait until the end
        outlook = look(
            hurried, self._scenarios, probed, places, self._base, screen=screen, answers=answers
        )
        return self._kept(replace(outlook, purpose=self._purpose))

    def _kept(self, outlook: Outlook) -> Outlook:
        """Write it beside the checkpoint, unless that holds the worlds of another problem."""
        if self._checkpoint is not None:
            path = beside(self._checkpoint, "worlds")
            if not (path.exists() and path.with_suffix("").exists()):
                save(outlook, path, self._identity, dict(self._bench.spent))
            for number in range(1, self._scouts + 1):
                beside(self._checkpoint, f"scout{number}").unlink(missing_ok=True)
        return outlook


def left_for_the_command(bench: Bench, outlook: Outlook, budget: int, reserved: int) -> int:
    """In its own replications, each of which is made in every binding case."""
    taken, cases = bench.spent.total() + reserved, len(outlook.binding)
    if (left := (budget - taken) // cases) < FEWEST_LEFT:
        raise too_small(budget, 2 * (taken + FEWEST_LEFT * cases))
    return left


def too_small(budget: int, least: int) -> InputError:
    return InputError(
        f"a budget of {budget:,} is too small to allow for records and scenarios; give at least "
        f"{least:,}"
    )


def scaled(spent: Mapping[str, int], cases: int, bench: Bench) -> dict[str, int]:
    """All the calls, by purpose."""
    return {purpose: cases * count for purpose, count in spent.items()} | dict(+bench.spent)
