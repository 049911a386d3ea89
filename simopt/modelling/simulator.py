"""What every kind of simulation does: turn a request for replications into outputs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from .._arrays import Floats
from .._display import format_point
from .._errors import SimulationError
from .._streams import Key, point_salt
from .layout import Layout

Outputs = dict[str, Floats]
"""By name: shape (points, replications) for a response, with a third axis for a vector."""

SOLE_RESPONSE = "value"
"""The response's name where a simulation returns one bare number."""


class Request(NamedTuple):
    """Replications `first` to `first + n − 1` at each row of `points`."""

    layout: Layout
    points: Floats
    key: Key
    first: int
    n: int
    responses: Sequence[str] = ()
    """The responses needed."""
    vectors: Sequence[str] = ()
    """The gradient outputs needed."""
    common: bool = True
    others: bool = False
    """Whether to return every other response too."""

    def salts(self) -> list[int]:
        """The last word of each point's stream address."""
        if self.common:
            return [0] * len(self.points)
        return [point_salt(point) for point in self.points]

    def failure(self, point: int, offset: int, cause: str) -> SimulationError:
        """The error for one replication, naming it and its point."""
        x = format_point(self.layout.inputs(self.points[point]))
        return SimulationError(
            f"the simulation {cause}, in replication {self.first + offset} at {x}"
        )


class Simulator(ABC):
    """A simulation. A replication's outputs depend on its point and address alone."""

    releases_gil = False
    """Whether threads speed it up."""

    @abstractmethod
    def simulate(self, request: Request) -> Outputs:
        """Finite outputs, at least those requested; anything else raises `SimulationError`."""

    def prepare(self, layout: Layout, gradients: bool = False) -> None:  # noqa: B027
        """Do slow one-time work, such as compiling, ahead of the first request."""
