"""The replications of earlier solves, for a new one to learn from."""

import contextlib
import os
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._modelling import Formulation
from .._runtime import Sample, Search
from .._simulators import Outputs, Request
from ..stats._streams import Key

MOST_VALUES = 2_000_000
"""A result keeps about this many values, the latest."""


class Draw(NamedTuple):
    """Replications `first` onward at one point, whose codes are those of all the inputs."""

    codes: Floats
    key: Key
    first: int
    salt: int
    outputs: Outputs

    @property
    def n(self) -> int:
        return len(next(iter(self.outputs.values()), ()))


class Draws:
    """What one solve drew, and what it was given."""

    def __init__(self, given: Iterable[Draw] = ()) -> None:
        self.given = list(given)
        self._new: deque[tuple[Sequence[Sample], Request]] = deque()
        self._values = 0

    def watch(self, samples: Sequence[Sample], request: Request) -> None:
        """A sampler's watcher."""
        self._new.append((samples, request))
        self._values += _size(samples)
        while self._values > MOST_VALUES and self._new:
            self._values -= _size(self._new.popleft()[0])

    def __iter__(self) -> Iterator[Draw]:
        yield from self.given
        for samples, request in self._new:
            for sample, codes, salt in zip(samples, request.points, request.salts(), strict=True):
                yield Draw(codes, request.key, request.first, salt, dict(sample.outputs))


def _size(samples: Sequence[Sample]) -> int:
    """In values, with an allowance for the objects that hold them."""
    return len(samples) * (2 * samples[0].values.size + samples[0].x.size + 60)


def generation(draws: Sequence[Draw]) -> int:
    """A macroreplication whose streams no solve in the chain has used, whatever its seed."""
    if not draws:
        return 0
    keys = repr(sorted({tuple(map(int, draw.key)) for draw in draws})).encode()
    return 1 + int.from_bytes(blake2b(keys, digest_size=7).digest(), "little")


def from_checkpoint(path: str | os.PathLike[str], problem: Formulation) -> list[Draw]:
    from .checkpoint import read_records

    draws = []
    for record in read_records(Path(path).expanduser(), problem):
        with contextlib.suppress(
            ValueError, TypeError, OverflowError
        ):  # a line that no solve wrote
            codes = np.array(record["x"], dtype=np.float64).reshape(1, len(problem.layout.names))
            low, high = map(int, record["key"])
            blocks = [int(record["block"])] if "block" in record else []
            request = Request(problem.layout, codes, (low, high), 0, 0, (), (), record["common"])
            (salt,) = request._replace(blocks=blocks).salts()
            outputs = {
                k: v for k, v in record["outputs"].items() if v.ndim == 1 and np.isfinite(v).all()
            }
            if not record["failures"] and outputs:
                draws.append(Draw(codes[0], request.key, record["first"], salt, outputs))
    return draws


def teach(search: Search, draws: Sequence[Draw], answer: Floats | None) -> str:
    """Give a search the draws that bear on its problem, and begin it at the earlier `answer` (by
    default the last that was tested). The note that says so."""
    problem, sampler, taught = search.problem, search.sampler, 0
    if not draws:
        return "There were no earlier replications to build on."
    layout, space = problem.layout, sampler.space
    fixed = np.setdiff1d(np.arange(len(layout.start)), sampler.free)
    for codes, key, first, salt, outputs in _joined(draws):
        if all(name in outputs for name in problem.needed) and (codes == layout.start)[fixed].all():
            with np.errstate(all="ignore"), contextlib.suppress(InputError):  # a cost may refuse it
                if not np.allclose(sampler.codes(x := sampler.points(codes)), codes, atol=0):
                    continue
                sample = sampler.sample_of(x, outputs)
                search.observations().add(sample, (key, first, sample.n, salt))
                taught += sample.n
    with np.errstate(all="ignore"):
        x = np.nan_to_num(sampler.points(_last_tested(draws) if answer is None else answer))
    search.begin_at(space.snap(x))
    total = sum(draw.n for draw in draws)
    if taught == total:
        return f"The search built on {total:,} earlier replications."
    return (
        f"The search built on {taught:,} of {total:,} earlier replications. The others lack a "
        "response that this problem uses, or differ in an input that it holds fixed."
    )


def _last_tested(draws: Sequence[Draw]) -> Floats:
    """The last point with half the replications of any other. A checkpoint does not name the
    answer, and may go on with a few replications at the start and at the plan's neighbours."""
    counts: Counter[bytes] = Counter()
    for draw in draws:
        counts[draw.codes.tobytes()] += draw.n
    most = max(counts.values())
    return next(d.codes for d in reversed(draws) if 2 * counts[d.codes.tobytes()] >= most)


def _joined(draws: Sequence[Draw]) -> Iterator[Draw]:
    """Draws that follow on at one point, as one. So it does not matter how workers split them."""
    ordered = sorted(draws, key=lambda d: (d.key, d.salt, d.codes.tobytes(), d.first))
    run: list[Draw] = []
    for draw in (*ordered, None):
        if run and (draw is None or not _follows(run[-1], draw)):
            names = [name for name in run[0].outputs if all(name in d.outputs for d in run)]
            outputs = {name: np.concatenate([d.outputs[name] for d in run]) for name in names}
            yield run[0]._replace(outputs=outputs)
            run = []
        run += [draw] if draw is not None and draw.outputs else []


def _follows(before: Draw, draw: Draw) -> bool:
    same = (before.key, before.salt) == (draw.key, draw.salt) and (before.codes == draw.codes).all()
    return bool(same and before.first + before.n == draw.first)


def refuse_same_file(earlier: object, checkpoint: object) -> None:
    paths = [p for p in (earlier, checkpoint) if isinstance(p, str | os.PathLike)]
    if len(paths) == 2 and len({Path(p).expanduser().resolve() for p in paths}) == 1:
        raise InputError(
            "earlier and checkpoint are the same file. Name a new checkpoint, so that this solve "
            "can be resumed in its turn"
        )
