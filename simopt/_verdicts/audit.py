"""Whether a run's replications can carry a verdict, learned by making a few of them again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._declarations import Layout
from .._modelling import Formulation
from .._parallel import Dispatcher
from .._simulators import (
    Attempt,
    Difference,
    Habits,
    Outputs,
    Piece,
    Replayer,
    Request,
    Simulator,
    Witness,
    replays_for,
    review,
)
from .notes import Kind, Note

SMALLEST_BUDGET = 50
"""A smaller one has nothing to spare for replays."""
FIRST_DUE = 5
"""Replays that are made however little of the budget is spent."""
RUN = 4
"""Consecutive replications that are made again in one request, or more if requests were few."""
MOST_KEPT, LONGEST_KEPT = 100_000, 500
"""Replications kept to choose from: in all, and of one point in one request."""
REQUEST_WEIGHT = 50
"""The memory that a request's own objects take, in replications."""


@dataclass(frozen=True)
class Trust:
    """What is known of the model behind a sample. By default, nothing for it or against it."""

    sound: bool = True
    """False where replications are, or may be, copies or depend on each other."""
    repeatable: bool = False
    """Whether replications have been made again, and came out the same."""
    noisy: bool = True
    """False for a model that draws no random numbers."""
    notes: tuple[Note, ...] = ()
    event_size: Callable[[str], float] = lambda response: math.inf
    """How far a response has been seen to move between replications, at the designs where it did:
    0 if it follows from the design alone, and infinite if it has only ever had one value."""

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.notes)

    def for_a_past_pass(self) -> "Trust":
        """A response that never varied was allowed for when it passed, from what that run had seen.
        A later run may have seen less of it, which is no news."""
        return replace(self, event_size=lambda response: 0.0)


UNAUDITED: Trust = Trust()


class Audit(Simulator):
    """Stands in for a run's simulator, and keeps some of what it made.

    audit = Audit(problem, budget, dispatcher)
    ...                         # simulate through `audit`, `budget - audit.allowance` at most
    judge(problem, outputs, trust=audit.trust())
    spent += audit.calls
    """

    def __init__(
        self,
        problem: Formulation,
        budget: int,
        simulator: Simulator | None = None,
        *,
        at_stake: bool = True,
    ) -> None:
        """With no verdict `at_stake` nothing is made again, except to check workers."""
        self._problem, self._simulator = problem, simulator or problem.simulator
        self.releases_gil = self._simulator.releases_gil
        self.allowance = replays_for(budget) if at_stake and budget >= SMALLEST_BUDGET else 0
        """The calls to keep back from the budget. It does not depend on workers or checkpoints."""
        self._replayer = Replayer(problem.simulator, self.allowance)
        self._dispatcher = simulator if isinstance(simulator, Dispatcher) else None
        if self._dispatcher and self.allowance:
            self._dispatcher.replayer = self._replayer
        elif self._dispatcher:  # workers are checked whatever the budget, with a call or two more
            self._replayer = self._dispatcher.replayer
        self._kept: list[tuple[Request, Outputs]] = []
        self._usable = max(budget - self.allowance, 1)
        self._made = self._weight = self._requests = 0
        self._stride, self._began = 1, False
        self._difference: Difference | None = None

    @property
    def calls(self) -> int:
        """Replications that have been made again."""
        return self._replayer.calls

    @property
    def _habits(self) -> Habits:
        return self._problem.simulator._habits

    def simulate(self, request: Request) -> Outputs:
        outputs = self._simulator.simulate(request)
        self._keep(request, outputs)
        return outputs

    def attempt(self, request: Request) -> Attempt:
        attempt = self._simulator.attempt(request)
        if not attempt.failures:
            self._keep(request, attempt.outputs)
        return attempt

    def prepare(self, layout: Layout, gradients: bool = False) -> None:
        self._simulator.prepare(layout, gradients)

    def close(self) -> None:
        self._simulator.close()

    def trust(self, replay: bool = True) -> Trust:
        """Make the replays that are due by now, and say what they and the model's habits show.

        Ask before each verdict, and before the simulator is closed. Once it is unsound it stays
        so, and earlier verdicts of the run must be `withheld` too. Without `replay`, as after
        Ctrl-C, nothing is simulated.
        """
        due = max(math.ceil(self.allowance * self._made / self._usable), FIRST_DUE)
        if replay:
            self._replay(min(due, self.allowance) - self.calls)
        habits, replayer = self._habits, self._replayer
        workers = self._dispatcher.workers if self._dispatcher else 1
        found = review(habits, limits=bool(self._problem.stochastic), workers=workers)
        texts, sound = found.notes, found.independent
        if sound and self._difference:
            texts, sound = (*texts, _changed(self._difference)), False
        elif sound and habits.keeps_draw and not replayer.unrepeatable:
            texts, sound = (*texts, KEPT_DRAW), False
        elif sound and replayer.unrepeatable and not habits.ignores_rng:
            sound = not (workers > 1 and replayer.holds_generator)
            texts += (UNREPEATABLE if sound else COPIED_GENERATOR,)
        repeatable = replayer.matched > 0 and not replayer.unrepeatable
        noisy = habits.varies or not habits.ignores_rng
        notes = tuple(Note(Kind.MODEL, text) for text in texts)
        return Trust(sound, repeatable, noisy, notes, self._event_size)

    def _keep(self, request: Request, outputs: Outputs) -> None:
        """Every request at first, and an ever smaller share of them as they add up."""
        if not self._problem.stochastic:
            return
        size = len(request.points) * request.n
        self._made += size
        self._requests += 1
        if (self._requests - 1) % self._stride:
            return
        if request.n > LONGEST_KEPT:
            request = request._replace(n=LONGEST_KEPT)
            outputs = {name: values[:, :LONGEST_KEPT].copy() for name, values in outputs.items()}
            size = len(request.points) * LONGEST_KEPT
        self._kept.append((request, outputs))
        self._weight += size + REQUEST_WEIGHT
        if self._weight > MOST_KEPT:
            self._kept, self._weight = self._kept[::2], self._weight // 2
            self._stride *= 2

    def _replay(self, calls: int) -> None:
        if calls <= 0 or not self._kept or self._difference or not self._replayer.can_learn:
            return
        witnesses = []
        for witness in self._witnesses(calls):
            witnesses.append(witness.head(calls))
            if (calls := calls - witness.request.n) <= 0:
                break
        requests = [witness.request for witness in witnesses]
        attempts = self._dispatcher.repeat(requests) if self._dispatcher else None
        self._difference = self._replayer.first_difference(witnesses, attempts)

    def _witnesses(self, calls: int) -> Iterator[Witness]:
        """The run's first replication, before which the model had no state to keep; the first of
        each worker; and then a few from requests all through the run, the latest first."""
        if not self._began:
            self._began = True
            yield Witness.of(*self._kept[0], Piece([0], 0, 1))
        while self._dispatcher and self._dispatcher.witnesses:
            yield self._dispatcher.witnesses.pop()
        for turn in range(calls):
            place = (turn * 0.618) % 1  # the golden ratio spreads any number of turns evenly
            request, outputs = self._kept[-1 - int(place * len(self._kept))]
            n = min(max(RUN, calls // len(self._kept)), request.n)
            row, offset = turn % len(request.points), int((1 - place) * (request.n - n))
            yield Witness.of(request, outputs, Piece([row], offset, n))

    def _event_size(self, response: str) -> float:
        return min(self._problem.simulator._event_size(response), self._size_seen(response))

    def _size_seen(self, response: str) -> float:
        tables = [outputs[response] for _, outputs in self._kept if response in outputs]
        if not tables:
            return math.inf
        ranges = np.concatenate([np.ptp(table, axis=1) for table in tables])
        if ranges.any():
            return float(np.median(ranges[ranges > 0]))
        by_design = {
            point.tobytes(): value
            for request, outputs in self._kept
            for point, value in zip(request.points, outputs[response][:, 0], strict=True)
        }
        values, counts = np.unique(list(by_design.values()), return_counts=True)
        if len(values) == 1:
            return math.inf
        usual = values[counts.argmax()]
        lasting = {value for table in tables if table.shape[1] > 1 for value in table[:, 0]}
        if len(lasting) > 1 or 2 * counts.max() <= counts.sum():
            return 0.0
        # One value nearly everywhere, and others only in single replications: those were events.
        return float(np.median(np.abs(values[values != usual] - usual)))


UNREPEATABLE = (
    "A replication that was made again came out differently: some of the model's randomness does "
    "not come from the rng or seed that it is given. So this result will not repeat."
)
KEPT_DRAW = (
    "There is no verdict, because the model keeps a draw from one call to the next: a replication "
    "that was made again drew other random numbers than at first. Draw anew in every call."
)
COPIED_GENERATOR = (
    "The model draws from a generator of its own as well as from rng. Each worker has a copy of "
    "that generator, so workers may repeat each other's draws. Draw everything from rng."
)


def _changed(difference: Difference) -> str:
    return (
        f"There is no verdict, because the model did not repeat itself: {difference}. It keeps "
        "state from one call to the next, or its data changed during the run. Start each "
        "replication afresh, from x and rng alone."
    )
