"""How a chain of solves stands, and the same in a checkpoint, so that a later call can go on.

A checkpoint has a fact for each call that was made on it: its latest standing, how many lines of
replications the file had by then, and the fact from which that call itself went on.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

from .._modelling import Formulation
from .._runtime import Draw
from .._simulators import Attempt, Request

if TYPE_CHECKING:
    from .checkpoint import Checkpoint

Fact = dict[str, Any]


@dataclass(frozen=True)
class Standing:
    limits: str
    account: float = 1.0
    """The share of the risk that is left."""
    in_hand: Draw | None = None
    """The replications that confirmed the cheapest design."""
    stake: Sequence[float] = ()
    """The share of each limit's risk at which they passed."""


def limits_of(problem: Formulation) -> str:
    """Equal where a design confirmed for one problem is confirmed for the other."""
    limits = [{**vars(c), "exact": None, "kind": type(c).__name__} for c in problem.stochastic]
    settings = problem.layout.start[problem.layout.size :].tolist()
    return blake2b(repr((limits, settings)).encode(), digest_size=8).hexdigest()


def request_of(draw: Draw, problem: Formulation) -> Request:
    """The one that made a test's replications."""
    address = draw.codes[None], draw.key, draw.first, draw.n
    return Request(problem.layout, *address, problem.needed, (), draw.salt == 0)


def latest_fact(facts: Mapping[str, Any], problem: Formulation, below: float) -> Fact | None:
    """That of the last call with these limits which could go no further than `below`."""
    prefix = f"standing {limits_of(problem)}"
    found = (v for k, v in facts.items() if k.startswith(prefix) and v["reach"] < below)
    return max(found, key=lambda fact: (fact["lines"], fact["reach"]), default=None)


def fact_of(standing: Standing) -> Fact:
    """As JSON holds it, with the address of the test in hand in place of its replications."""
    address = None
    if draw := standing.in_hand:
        key = [int(word) for word in draw.key]
        address = {"x": draw.codes.tolist(), "key": key, "first": draw.first, "n": draw.n}
    return {"account": standing.account, "stake": standing.stake, "in_hand": address}


def standing_from(fact: Fact, draws: Sequence[Draw], problem: Formulation) -> Standing:
    in_hand, address = None, fact["in_hand"]
    for draw in draws if address else ():
        begin, end = (address["first"] - draw.first + k for k in (0, address["n"]))
        same = list(draw.key) == address["key"] and draw.codes.tolist() == address["x"]
        if same and 0 <= begin < end <= draw.n:
            outputs = {name: values[begin:end] for name, values in draw.outputs.items()}
            in_hand = draw._replace(first=address["first"], outputs=outputs)
    return Standing(limits_of(problem), fact["account"], in_hand, fact["stake"])


class Bookmark:
    """One call's fact in a checkpoint."""

    def __init__(
        self,
        kept: "Checkpoint",
        problem: Formulation,
        budget: int,
        until: float | None,
        timed: bool,
    ) -> None:
        """What a `timed` call does cannot be repeated, so the same call again goes on from it."""
        self._kept, self._problem = kept, problem
        self._name = f"standing {limits_of(problem)} {'timed' if timed else (budget, until)}"
        self._reach = None if timed or until else budget
        own = None if timed else kept.facts.get(self._name)
        self.origin: Fact | None = own["from"] if own else latest_fact(kept.facts, problem, budget)
        """That of the call from which this one goes on."""
        self._written = sum(own["spent"].values()) if own else 0
        self.spent_before: dict[str, int] = self.origin["spent"] if self.origin else {}

    def follow(
        self, first: Standing, spent: Callable[[], dict[str, int]]
    ) -> Callable[[Standing], None]:
        """A function that writes each standing, once it is past those of an earlier run."""
        if (draw := first.in_hand) and not self.origin and not self._written:  # from elsewhere
            outputs = {name: values[None] for name, values in draw.outputs.items()}
            self._kept.save(request_of(draw, self._problem), Attempt(outputs, {}))

        def write(standing: Standing) -> None:
            counts = spent()
            if (total := sum(counts.values())) < self._written:
                return
            fact = fact_of(standing) | {"spent": counts}
            fact |= {"reach": self._reach or total, "lines": self._kept.lines}
            fact["from"] = self.origin and self.origin | {"from": None}
            self._kept.remember(**{self._name: fact})

        return write
