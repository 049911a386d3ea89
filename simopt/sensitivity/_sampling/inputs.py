"""Score functions without calculus: a model that draws from declared distributions."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._basics.arrays import Floats
from ..._basics.errors import InputError, one_of, unknown
from ..._declarations import Point, Score, Variable
from ..._display.text import format_point
from ..._inputs import Distribution, Size, Values
from ..._modelling import Problem, formulate
from ..._simulators import Outputs, Request, collect
from ...stats._streams import ReplicationStream
from .nominal import Unsupported
from .paths import CURVATURE, DIRECT, SCORE, Paths, TracedSimulator

Model = Callable[[Mapping[str, Any], Callable[..., Any]], Any]
Call = tuple[str, Size, Any]
"""One call of `draw`: the input, the size asked for, and what it gave."""


def from_inputs(
    model: Model,
    variables: Mapping[str, Variable],
    *,
    inputs: Mapping[str, Distribution],
    direct: Iterable[str] = (),
    **options: Any,
) -> Problem:
    """A problem whose score function, Hessian and likelihood ratios follow from its `inputs`.

        def lifetime(x, draw):
            a, b, c, d = draw("life", 4)
            return max(min(a, b), min(c, d))

        problem = from_inputs(
            lifetime, {"rate": simopt.Real(0.1, 2)}, inputs={"life": Exponential(rate="rate")}
        )

    Args:
        model: One replication, `model(x, draw)`. All its randomness comes from `draw(name)` or
            `draw(name, size)`, which it may call as often as it likes.
        inputs: The distribution behind each name. Each has its own random stream.
        direct: Real inputs that the model itself reads from x, and in which its responses are
            continuous for fixed draws. Each costs two more calls of the model for a gradient.
        options: As for `Problem`.
    """
    if not callable(model):
        raise InputError(f"the model must be a function model(x, draw): {model!r}")
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError("inputs must map at least one name to a distribution")
    for name, law in inputs.items():
        if not isinstance(law, Distribution):
            raise InputError(f"input {name!r} needs a distribution such as Exponential(rate=...)")
    smooth = (direct,) if isinstance(direct, str) else tuple(direct)
    simulator = InputSimulator(model, dict(inputs), smooth)
    name = getattr(model, "__name__", "")
    options.setdefault("name", name if name.isidentifier() else "")
    problem = Problem(simulator, variables, **options)
    for name in smooth:
        one_of("variable", name, [*problem.variables, *problem.uncontrollable])
    simulator.parameters(formulate(problem).layout.inputs(formulate(problem).layout.start))
    derivatives = {
        response: DIRECT.format(response) for response in formulate(problem).needed if smooth
    }
    return dataclasses.replace(problem, gradients=Score(SCORE, derivatives, CURVATURE))


class Watched(Mapping[str, Any]):
    """x, noting which inputs the model reads."""

    def __init__(self, x: Point) -> None:
        self._x, self.read = x, set[str]()

    def __getitem__(self, name: str) -> Any:
        self.read.add(name)
        return self._x[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._x)

    def __len__(self) -> int:
        return len(self._x)


@dataclasses.dataclass(frozen=True, eq=False)
class InputSimulator(TracedSimulator):
    """Runs the model and keeps its draws."""

    model: Model
    inputs: Mapping[str, Distribution]
    direct: tuple[str, ...]

    def parameters(self, x: Point) -> dict[str, Values]:
        found = {}
        for name, law in self.inputs.items():
            try:
                found[name] = law._values(x)
            except InputError as error:
                raise InputError(f"input {name!r} at {format_point(x)}: {error}") from error
        return found

    def trace(self, request: Request) -> Paths:
        x = request.layout.inputs(request.points[0])
        watched, parameters, (salt,) = Watched(x), self.parameters(x), request.salts()
        streams = {name: ReplicationStream(request.key, k) for k, name in enumerate(self.inputs)}
        rngs: dict[str, np.random.Generator] = {}
        paths: list[list[Call]] = []

        def draw(name: str, size: Size = None) -> Any:
            if name not in rngs:
                if name not in streams:
                    raise unknown("input", name, streams)
                rngs[name] = streams[name].at(request.first + len(paths) - 1, salt)
            drawn = self.inputs[name]._sample(rngs[name], size, parameters[name])
            paths[-1].append((name, size, drawn))
            return drawn if size is None else drawn.copy()

        def replicate(_: int) -> Any:
            rngs.clear()
            paths.append([])
            return self.model(watched, draw)

        return InputPaths(request, _run(request, replicate), self, paths, watched.read)


def _run(request: Request, replicate: Callable[[int], Any]) -> Outputs:
    returned: list[Any] = []
    try:
        for offset in range(request.n):
            answer = replicate(offset)
            returned.append(answer.copy() if type(answer) is dict else answer)
    except Unsupported:
        raise
    except Exception as error:
        raise request.failure(
            0, len(returned), f"raised {type(error).__name__}: {error}"
        ) from error
    return collect(request._replace(vectors=()), returned)


class InputPaths(Paths):
    """Every draw of every replication."""

    def __init__(
        self,
        request: Request,
        outputs: Outputs,
        simulator: InputSimulator,
        paths: list[list[Call]],
        read: set[str],
    ) -> None:
        super().__init__(request, outputs)
        self._request, self._simulator, self._paths, self._read = request, simulator, paths, read
        self._parameters = simulator.parameters(self.layout.inputs(self.codes))
        self._flat: dict[str, tuple[Floats, Any, Floats]] = {}
        self._replayed: tuple[bytes, Outputs] = (b"", {})

    def log_density(self, codes: Floats) -> Floats:
        """Measured from the paths' own point, so inputs that do not move cost nothing."""
        x, total = self.layout.inputs(codes), np.zeros(len(self._paths))
        for name, values in self._simulator.parameters(x).items():
            law, own = self._simulator.inputs[name], self._parameters[name]
            if values == own:
                continue
            if law._certain(own):
                here = format_point(self.layout.inputs(self.codes))
                raise Unsupported(
                    f"input {name!r} has only one outcome at {here}, so its paths say nothing of "
                    "other values; keep its parameter off that limit"
                )
            draws, owners, base = self._draws(name)
            total += np.bincount(owners, law._log_density(draws, values) - base, len(total))
        return total

    def _draws(self, name: str) -> tuple[Floats, Any, Floats]:
        """An input's draws, the replication of each, and their own log densities."""
        if name not in self._flat:
            draws, counts = list[float](), []
            for path in self._paths:
                before = len(draws)
                for source, size, drawn in path:
                    if source == name:
                        draws += [drawn] if size is None else drawn.ravel().tolist()
                counts.append(len(draws) - before)
            flat = np.array(draws, dtype=np.float64)
            base = self._simulator.inputs[name]._log_density(flat, self._parameters[name])
            self._flat[name] = flat, np.repeat(np.arange(len(counts)), counts), base
        return self._flat[name]

    def require_smooth(self, positions: Sequence[int]) -> None:
        for name in map(self.layout.owner, positions):
            if name in self._read and name not in self._simulator.direct:
                raise Unsupported(
                    f"the model reads {name} from x, which the score function cannot see. If the "
                    f"responses are continuous in it for fixed draws, declare direct=[{name!r}]; "
                    "otherwise use a method or solver that takes differences"
                )

    def values(self, name: str, codes: Floats) -> Floats:
        changed = {self.layout.owner(i) for i in np.flatnonzero(codes != self.codes).tolist()}
        outputs = self.outputs
        if changed & self._read:
            if self._replayed[0] != codes.tobytes():
                self._replayed = codes.tobytes(), self._replay(codes)
            outputs = self._replayed[1]
        values: Floats = outputs[name][0]
        return values

    def _replay(self, codes: Floats) -> Outputs:
        """The model at other inputs, on the same draws."""
        x = Watched(self.layout.inputs(codes))
        other = Unsupported(
            "the model reads x and then asks for other draws, so one run cannot stand for another"
        )

        def replicate(offset: int) -> Any:
            calls = iter(self._paths[offset])

            def draw(name: str, size: Size = None) -> Any:
                call = next(calls, None)
                if call is None or call[:2] != (name, size):
                    raise other
                return call[2] if size is None else call[2].copy()

            return self._simulator.model(x, draw)

        return _run(self._request._replace(points=codes[None]), replicate)
