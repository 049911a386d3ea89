"""What an exchange has asked for, as exchange.json keeps it. The answers stay in the tables."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._basics.errors import InputError
from .._basics.writing import write_whole
from .._declarations import Choice, Layout
from .._files import read_text
from .._programs import seed_of
from .._simulators import Request

NAME, FORMAT = "exchange.json", 1


@dataclass(frozen=True)
class Asked:
    """One request. Its rows are `n` replications at each point in turn."""

    codes: list[list[float]]
    key: list[int]
    first: int
    n: int
    salts: list[int]
    purpose: str = field(compare=False)
    stake: float | None = field(default=None, compare=False)
    """The share of the risk, where the rows are a whole test."""

    @classmethod
    def of(cls, request: Request, purpose: str, stake: float | None) -> "Asked":
        key, salts = [int(word) for word in request.key], [int(s) for s in request.salts()]
        first, n = int(request.first), int(request.n)
        return cls(request.points.tolist(), key, first, n, salts, purpose, stake)

    @property
    def size(self) -> int:
        return len(self.codes) * self.n

    def seeds(self) -> list[int]:
        key = self.key[0], self.key[1]
        return [seed_of(key, self.first + k, salt) for salt in self.salts for k in range(self.n)]


@dataclass(frozen=True)
class Place:
    """How the solve stood once so many requests had been answered."""

    requests: int = 0
    standing: dict[str, Any] | None = None
    """Its limits, its account and the address of the test in hand."""
    best: list[float] | None = None
    """The codes of its recommendation."""


@dataclass
class Record:
    columns: dict[str, list[str] | None]
    """The inputs, each with its options if it has any, since a code is an option's position."""
    requests: list[Asked] = field(default_factory=list)
    origin: Place = Place()
    """From where the solve is replayed."""
    latest: Place = Place()

    @classmethod
    def read(cls, folder: Path, layout: Layout) -> "Record":
        path, kinds = folder / NAME, [layout.variables.get(name) for name in layout.names]
        options = ([*map(str, k.options)] if isinstance(k, Choice) else None for k in kinds)
        columns = dict(zip(layout.names, options, strict=True))
        if not path.exists():
            return cls(columns)
        try:
            kept = json.loads(read_text(path))
            if kept["format"] != FORMAT:
                raise InputError(f"{path} is from a later version of simopt; upgrade to go on")
            requests = [Asked(**one) for one in kept["requests"]]
            record = cls(
                kept["columns"], requests, Place(**kept["origin"]), Place(**kept["latest"])
            )
            for asked in requests:
                np.reshape(np.array(asked.codes, float), (len(asked.salts), len(record.columns)))
        except InputError:
            raise
        except (ValueError, TypeError, KeyError):
            raise InputError(
                f"{path} is damaged. Restore it; or delete it, and make the same call as at first"
            ) from None
        if list(record.columns.items()) != list(columns.items()):
            raise InputError(
                f"{folder} is the exchange of a problem with other variables or options "
                f"({', '.join(record.columns)}). Declare them as they were, or name a new folder"
            )
        return record

    def write(self, folder: Path) -> None:
        path, text = folder / NAME, json.dumps({"format": FORMAT} | asdict(self)) + "\n"
        if not path.exists() or read_text(path) != text:
            write_whole(path, text, private=True)
