"""Addressed random numbers, from Philox4x64-10 (Salmon, Moraes, Dror and Shaw, 2011).

The seed, purpose and macroreplication make the key. The counter is (position, replication,
source, salt), where the salt is 0 under common random numbers and a hash of the point otherwise.
"""

from enum import IntEnum
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from .._basics.arrays import Floats
from .._basics.errors import whole

Key = tuple[int, int]


class Purpose(IntEnum):
    """What random numbers are for. The values are part of every address: never change them."""

    SEARCH = 0
    CONFIRMATION = 1
    POSTREPLICATION = 2
    SOLVER = 3
    BOOTSTRAP = 4
    EVALUATION = 5
    PILOT = 6
    SELECTION = 7
    SENSITIVITY = 8
    DESIGN = 9
    VALIDATION = 10
    SELECTION_TEST = 20
    RECORDS = 30
    WITNESS = 21


@lru_cache(maxsize=256, typed=True)
def stream_key(seed: int, purpose: Purpose, macroreplication: int = 0) -> Key:
    """The Philox key of one seed, purpose and macroreplication."""
    path = (int(purpose), macroreplication)
    sequence = np.random.SeedSequence(whole("seed", seed, least=0), spawn_key=path)
    low, high = sequence.generate_state(2, np.uint64).tolist()
    return low, high


def generator(seed: int, purpose: Purpose, macroreplication: int = 0) -> np.random.Generator:
    """One long stream, for draws that are not replications (a solver's own, a bootstrap's)."""
    key = stream_key(seed, purpose, macroreplication)
    return np.random.Generator(np.random.Philox(np.random.SeedSequence(key)))


def point_salt(point: Floats) -> int:
    """A non-zero counter word that sets one point's streams apart from all others'."""
    digest = blake2b((point + 0.0).tobytes(), digest_size=8).digest()  # + 0.0 turns -0.0 to 0.0
    return int.from_bytes(digest, "little") | 1


class ReplicationStream(ISpawnableSeedSequence):
    """One NumPy generator that is moved to a replication's address instead of being rebuilt.

    It is its generator's seed sequence too, so that `rng.spawn` follows the address.
    """

    def __init__(self, key: Key, source: int = 0) -> None:
        self._key = key
        self._counter = [0, 0, source, 0]
        self._spawned = 0
        self._state: Any = {
            "bit_generator": "Philox",
            "state": {"counter": self._counter, "key": key},
            "buffer": (0, 0, 0, 0),
            "buffer_pos": 4,
            "has_uint32": 0,
            "uinteger": 0,
        }
        self._bits = np.random.Philox(self)  # type: ignore[arg-type]
        self._rng = np.random.Generator(self._bits)

    def at(self, replication: int, salt: int = 0) -> np.random.Generator:
        """The generator, placed at the first number of a replication."""
        self._counter[1] = replication
        self._counter[3] = salt
        self._spawned = 0
        self._bits.state = self._state
        return self._rng

    def was_used(self) -> bool:
        """Whether anything was drawn or spawned since `at`."""
        return bool(self._spawned or self._bits.state["state"]["counter"][0])

    def position(self) -> tuple[int, ...]:
        """How much has been drawn and spawned since `at`."""
        state = self._bits.state
        return int(state["state"]["counter"][0]), state["buffer_pos"], self._spawned

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.random.SeedSequence([*self._key, *self._counter]).generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        children = range(self._spawned, self._spawned + n_children)
        self._spawned += n_children
        address = np.array([*self._key, *self._counter], dtype=np.uint64).view(np.uint32)
        return [np.random.SeedSequence(address, spawn_key=(child,)) for child in children]
