"""One run's recommendations, and their layout in a store."""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._basics.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class History:
    """The judged recommendations of one finished run, in order: k of them, with c constraints.

    The first is the start, at 0 replications, and the last is the final one. Each stands until the
    next. Every point of a problem is judged on the same post-replications, whatever its run.
    """

    solver: str
    macroreplication: int
    spent: Ints
    """Shape (k,): replications spent. It never falls, and can repeat at 0."""
    points: Floats
    """Shape (k, variables). A choice stands as its option's position."""
    objective: Floats
    """Shape (k,), in the problem's own sense. NaN where a deterministic constraint is broken."""
    stderr: Floats
    """Shape (k,): the objective's standard error; 0 where it is exact."""
    excess: Floats
    """Shape (k, c): how far each stochastic constraint's mean or probability is past its limit."""
    feasible: Flags
    """Shape (k,): the deterministic constraints hold and no excess is above 0."""
    batches: Floats
    """Shape (k, 1 + c, b): the objective, then each excess, in each of b batches of
    post-replications (one a batch up to 50; b = 1 where judged exactly). Their mean over the last
    axis is `objective` and `excess`. A bootstrap resamples that axis, alike for a whole problem."""
    all_spent: Ints
    """`spent` of every recommendation, also those between checkpoints, which are not judged."""
    all_points: Floats


class Packed(NamedTuple):
    """A row of the `histories` table: little-endian arrays in row-major order."""

    spent: bytes
    points: bytes
    judged: bytes
    means: bytes
    stderrs: bytes
    deviations: bytes
    checksum: int


TYPES = ("<i8", "<f8", "<i8", "<f8", "<f8", "<f4")


def pack(
    spent: Ints, points: Floats, judged: Ints, means: Floats, stderrs: Floats, deviations: Floats
) -> Packed:
    """`judged` holds positions in `spent`; `deviations` are batch means less `means`."""
    arrays = (spent, points, judged, means, stderrs, deviations)
    blobs: list[Any] = [a.astype(kind).tobytes() for a, kind in zip(arrays, TYPES, strict=True)]
    return Packed(*blobs, zlib.crc32(b"".join(blobs)))  # type: ignore[call-arg]


def unpack(solver: str, macroreplication: int, row: Packed) -> History:
    """Raises `ValueError` for a row that is not as it was written."""
    blobs = row[:-1]
    if zlib.crc32(b"".join(blobs)) != row.checksum:
        raise ValueError("a run's recommendations fail their checksum")
    spent, points, judged, means, stderrs, deviations = (
        np.frombuffer(blob, kind) for blob, kind in zip(blobs, TYPES, strict=True)
    )
    points, means = points.reshape(len(spent), -1), means.reshape(len(judged), -1)
    return History(
        solver=solver,
        macroreplication=macroreplication,
        spent=spent[judged],
        points=points[judged],
        objective=means[:, 0],
        stderr=stderrs,
        excess=means[:, 1:],
        feasible=is_feasible(means),
        batches=means[:, :, None] + deviations.reshape(*means.shape, -1),
        all_spent=spent,
        all_points=points,
    )


def is_feasible(means: Floats) -> Flags:
    """For rows of an objective and its excesses."""
    feasible: Flags = ~np.isnan(means[:, 0]) & (means[:, 1:] <= 0).all(axis=1)
    return feasible
