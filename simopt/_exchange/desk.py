"""The simulator of an exchange. It answers a solve's requests from the folder, in their order."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._runtime import BudgetSpent
from .._simulators import Attempt, Habits, Outputs, Request, Simulator
from .folder import Folder
from .record import Asked

DRIFT = 1e-9
"""Another machine's arithmetic may move a design by this share, which no table would show."""


class Waiting(BaseException):
    """Ends a solve at a request whose rows are not yet filled."""


class Diverged(BaseException):
    """Ends a replay that does not ask for what the solve once did."""


class Desk(Simulator):
    in_waves = False

    def __init__(self, folder: Folder, first: int, budget: int) -> None:
        """The solve begins after the `first` requests. `budget` counts theirs too."""
        self._folder, self._budget, self.answered = folder, budget, first
        self.intent: Callable[[], tuple[str, float | None]]
        """Gives the purpose of the present request, and its stake if it is a test."""

    @cached_property
    def _habits(self) -> Habits:
        return Habits(seeded=True)

    def simulate(self, request: Request) -> Outputs:
        return self.attempt(request).outputs

    def attempt(self, request: Request) -> Attempt:
        folder, requests = self._folder, self._folder.record.requests
        asked = Asked.of(request, *self.intent())
        if self.answered < len(requests):
            if not _is_same(asked, requests[self.answered]):
                raise Diverged
        elif sum(one.size for one in requests) + asked.size > self._budget:
            raise BudgetSpent
        elif any(folder.answer(k) is None for k in range(self.answered)):
            raise Waiting
        else:
            folder.add(asked)
        if (attempt := folder.answer(self.answered)) is None:
            raise Waiting
        self.answered += 1
        if not attempt.failures:
            self._compare(request, attempt.outputs)
        return attempt


def _is_same(new: Asked, old: Asked) -> bool:
    """A test's stake was fixed before its rows were seen, so it must be the same too."""
    return (
        (new.key, new.first, new.n, new.salts) == (old.key, old.first, old.n, old.salts)
        and np.allclose(new.codes, old.codes, DRIFT, 0)
        and bool(np.isclose(new.stake or 0, old.stake or 0, DRIFT, 0))
    )
