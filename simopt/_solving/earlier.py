"""What a solve takes over from an earlier one: its replications, its account and its design."""

import contextlib
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._modelling import Formulation
from .._runtime import Draw
from .._simulators import Piece, Replayer, Request, Witness
from .standings import Fact, Standing, latest_fact, request_of, standing_from

REPLAYS = 2


@dataclass(frozen=True)
class Past:
    draws: Sequence[Draw] = ()
    answer: Floats | None = None
    """The codes of the design from which to go on."""
    standing: Standing | None = None


def generation(draws: Sequence[Draw]) -> int:
    """A macroreplication whose streams no solve in the chain has used, whatever its seed."""
    if not draws:
        return 0
    keys = repr(sorted({tuple(map(int, draw.key)) for draw in draws})).encode()
    return 1 + int.from_bytes(blake2b(keys, digest_size=7).digest(), "little")


def from_checkpoint(path: str | os.PathLike[str], problem: Formulation) -> Past:
    from .checkpoint import read_records

    facts: dict[str, Any] = {}
    records = read_records(Path(path).expanduser(), problem, facts)
    return from_records(records, latest_fact(facts, problem, math.inf), problem)


def from_records(
    records: Sequence[dict[str, Any]], fact: Fact | None, problem: Formulation
) -> Past:
    draws = list(_joined([draw for record in records for draw in _draws(record, problem)]))
    standing = None if fact is None else standing_from(fact, draws, problem)
    if standing and standing.in_hand:
        return Past(draws, standing.in_hand.codes, standing)
    return Past(draws, _most_simulated(draws), standing)


def refuse_changed_model(standing: Standing | None, problem: Formulation) -> int:
    """Make the first replications of the design in hand again; how many calls that took."""
    if standing is None or (draw := standing.in_hand) is None:
        return 0
    if not draw.outputs.keys() >= {*problem.needed}:
        return 0
    outputs = {name: values[None] for name, values in draw.outputs.items()}
    witness = Witness.of(request_of(draw, problem), outputs, Piece([0], 0, min(REPLAYS, draw.n)))
    replayer = Replayer(problem.simulator, 2 * REPLAYS)
    if difference := replayer.first_difference([witness]):
        raise InputError(
            f"the model has changed since the earlier result: {difference}. Its data, a setting "
            "or an environment variable may differ, or it keeps state. Solve without earlier"
        )
    return replayer.calls


def _draws(record: dict[str, Any], problem: Formulation) -> list[Draw]:
    with contextlib.suppress(ValueError, TypeError, OverflowError):  # a line that no solve wrote
        codes = np.array(record["x"], dtype=np.float64).reshape(1, len(problem.layout.names))
        low, high = map(int, record["key"])
        blocks = [int(record["block"])] if "block" in record else []
        request = Request(problem.layout, codes, (low, high), 0, 0, (), (), record["common"])
        (salt,) = request._replace(blocks=blocks).salts()
        outputs = {k: v for k, v in record["outputs"].items() if v.ndim == 1}
        pieces = np.split(np.arange(record["n"]), sorted(record["failures"]))
        pieces[1:] = [piece[1:] for piece in pieces[1:]]
        return [
            Draw(codes[0], request.key, record["first"] + int(piece[0]), salt, kept)
            for piece in pieces
            if len(piece)
            and (kept := {k: v[piece] for k, v in outputs.items() if np.isfinite(v[piece]).all()})
        ]
    return []


def _most_simulated(draws: Sequence[Draw]) -> Floats | None:
    counts: Counter[bytes] = Counter()
    for draw in draws:
        counts[draw.codes.tobytes()] += draw.n
    return np.frombuffer(counts.most_common(1)[0][0]) if counts else None


def _joined(draws: Sequence[Draw]) -> Iterator[Draw]:
    """Draws that follow on at one point, as one. So it does not matter how workers split them."""
    ordered = sorted(draws, key=lambda d: (d.key, d.salt, d.codes.tobytes(), d.first))
    run: list[Draw] = []
    for draw in (*ordered, None):
        if run and draw is not None and _gap(run[-1], draw) < 0:  # made twice
            seen = -_gap(run[-1], draw)
            draw = draw._replace(
                first=draw.first + seen, outputs={k: v[seen:] for k, v in draw.outputs.items()}
            )
            if not draw.n:
                continue
        if run and (draw is None or _gap(run[-1], draw)):
            names = [name for name in run[0].outputs if all(name in d.outputs for d in run)]
            outputs = {name: np.concatenate([d.outputs[name] for d in run]) for name in names}
            yield run[0]._replace(outputs=outputs)
            run = []
        run += [draw] if draw is not None else []


def _gap(before: Draw, draw: Draw) -> int:
    """The replications that lie between two draws; 1 if their streams or points differ."""
    same = (before.key, before.salt) == (draw.key, draw.salt) and (before.codes == draw.codes).all()
    return draw.first - before.first - before.n if same else 1


def refuse_same_file(earlier: object, checkpoint: object) -> None:
    paths = [p for p in (earlier, checkpoint) if isinstance(p, str | os.PathLike)]
    if len(paths) == 2 and len({Path(p).expanduser().resolve() for p in paths}) == 1:
        raise InputError(
            "earlier and checkpoint are the same file. Name a new checkpoint, or give this one "
            "alone with a larger budget"
        )
