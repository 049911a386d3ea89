"""Whether a checkpoint's replications are those that the model would make today."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..._basics.errors import InputError
from ..._identity import digests
from ..._modelling import Formulation
from ..._registry import first_release, origin_identity, simulation_identity, solve_identity
from ..._simulators import MOST_REPLAYS, Piece, Replayer, Request, Witness, replays_for
from .lines import ADDRESS, ADVICE, FORMAT, VERSION, Header, Record

CONTENTS = {*ADDRESS, "first", "n", "outputs", "failures"}


def header_of(problem: Formulation) -> Header:
    return {
        "format": FORMAT,
        "version": VERSION,
        "fingerprint": solve_identity(problem),
        "simulation": simulation_identity(problem),
        "built_in": origin_identity(problem),
    }


def is_first_release(header: Header) -> bool:
    return "simulation" not in header


def is_same_solve(header: Header, today: Header, problem: Formulation) -> bool | None:
    """Whether the file is of this very problem; None where only a replay can tell."""
    if is_first_release(header):
        mark = first_release.solve_fingerprint(problem)
        return None if mark is None else mark == header.get("fingerprint")
    built_in = today["built_in"] == header.get("built_in") != ""
    return built_in or header.get("fingerprint") == today["fingerprint"]


def is_same_simulation(header: Header, problem: Formulation) -> bool | None:
    """Likewise, whatever the problem's limits, costs and bounds."""
    if is_first_release(header):  # its one fingerprint covers those too
        return first_release.solve_fingerprint(problem) == header.get("fingerprint") or None
    return bool(header["simulation"] == simulation_identity(problem))


def refuse_changed_files(path: Path, recorded: Mapping[str, str]) -> None:
    """A file that is no longer there may have moved with its folder, and is left to the replay."""
    for name, digest in digests(recorded).items():
        if digest != recorded[name]:
            raise InputError(
                f"{path} holds replications from before {name} changed, which the model reads. "
                f"{ADVICE}"
            )


def replay(path: Path, records: Sequence[Record], problem: Formulation, known: bool) -> None:
    """Make a few of the file's replications again, and refuse it if they differ.

    A file that is not `known` by its fingerprint has nothing else to speak for it: more are made,
    and they must come out the same.
    """
    held = sum(record["n"] for record in records)
    replayer = Replayer(problem.simulator, replays_for(held) if known else MOST_REPLAYS)
    witnesses = list(_witnesses(records, problem, replayer.allowance))
    try:
        difference = replayer.first_difference(witnesses)
    finally:
        problem.simulator.close()
    if difference:
        raise InputError(
            f"{path} holds replications of another problem, or the model has changed: "
            f"{difference}. Its data, a setting or an environment variable may differ, or it "
            f"keeps state. {ADVICE}"
        )
    if not known and records and (replayer.unrepeatable or not replayer.matched):
        raise InputError(f"{path} holds replications of another problem. {ADVICE}")


def _witnesses(records: Sequence[Record], problem: Formulation, count: int) -> Iterator[Witness]:
    """Spread evenly over the lines that the problem could have asked for."""
    usable = [r for r in records if not r["failures"] and r.keys() <= CONTENTS]
    each = max(count // max(len(usable), 1), 1)
    for place in np.unique(np.linspace(0, len(usable) - 1, min(count, len(usable))).astype(int)):
        record = usable[place]
        if request := _request(record, problem):
            outputs = {name: values[None] for name, values in record["outputs"].items()}
            yield Witness.of(request, outputs, Piece([0], 0, min(each, request.n)))


def _request(record: Record, problem: Formulation) -> Request | None:
    layout = problem.layout
    try:
        codes = np.array(record["x"], dtype=np.float64).reshape(1, len(layout.names))
        low, high = (int(np.uint64(word)) for word in record["key"])
        blocks = [int(record["block"])] if "block" in record else []
    except (ValueError, TypeError, OverflowError):  # a line that no solve of this problem wrote
        return None
    names = [name for name in problem.needed if name in record["outputs"]]
    x = codes[0, : layout.size]
    inside = ((layout.low <= x) & (x <= layout.high)).all()
    if not (names and inside) or problem.broken_rules(codes[0]):
        return None
    address = (low, high), record["first"], record["n"]
    return Request(
        layout, codes, *address, names, record["vectors"], record["common"], False, blocks
    )
