"""What a problem was made from: a built-in name with its parameters, and any tables."""

import copy
import dataclasses
import inspect
import os
from collections.abc import Callable, Mapping
from enum import Enum
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._files import TableRecord
from .._identity import module_revision
from .._modelling import Problem

LONGEST_TEXT = 1000


class Origin(NamedTuple):
    """`get_problem` leaves one on the problem. A changed copy of the problem has none."""

    name: str
    builder: Callable[..., Any]
    parameters: dict[str, Any]

    @classmethod
    def of(cls, name: str, builder: Callable[..., Any], parameters: dict[str, Any]) -> "Origin":
        return cls(name, builder, {key: copy.copy(value) for key, value in parameters.items()})

    @property
    def revision(self) -> int:
        return module_revision(self.builder.__module__)

    def key(self) -> str | None:
        """All that decides the problem's numbers, in any release and version of Python.

        None where a parameter is a file or an object, whose contents have to be hashed.
        """
        declared = inspect.signature(self.builder).parameters
        try:
            given = {name: _value(value) for name, value in sorted(self.parameters.items())}
            usual = {name: _value(declared[name].default) for name in given}
        except (TypeError, KeyError):
            return None
        changed = {name: value for name, value in given.items() if value != usual[name]}
        return repr((self.name, self.revision, changed))


def tables_read(problem: Problem) -> list[TableRecord]:
    """The tables that were read as `get_problem` built it, without their folders."""
    records = vars(problem).get("_tables", ())
    return [dataclasses.replace(record, file=os.path.basename(record.file)) for record in records]


class Making(NamedTuple):
    """What `get_problem` built a problem with. It stays when a range or a limit is changed."""

    parameters: Mapping[str, str] = {}
    """Each as text. A file goes by its own name."""
    given: frozenset[str] = frozenset()
    """Those that were not left at their defaults."""
    built_in: bool = False
    """Then its start and its default data are ours, and say nothing of the user's today."""
    start: Mapping[str, Any] | None = None
    """The start that it stated, where a new range has moved that."""

    @classmethod
    def of(cls, builder: Callable[..., Any], given: Mapping[str, Any], built_in: bool) -> "Making":
        declared = inspect.signature(builder).parameters.values()
        values = {p.name: p.default for p in declared if p.default is not p.empty} | dict(given)
        texts = {name: _text(value) for name, value in values.items() if value is not None}
        return cls(texts, frozenset(given), built_in)


def making(problem: Problem) -> Making:
    found: Making = vars(problem).get("_making", Making())
    return found


def _text(value: Any) -> str:
    if isinstance(value, os.PathLike) or (
        isinstance(value, str) and os.path.isfile(value.partition("#")[0])
    ):
        return os.path.basename(value)
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value.name if isinstance(value, Enum) else value)[:LONGEST_TEXT]


def keep_origin(problem: Problem, changed: Problem, same_numbers: bool = True) -> Problem:
    """`changed`, a copy, with the record of what the problem was made from."""
    kept = ("_tables", "_sheets", "_making", *["_origin"] * same_numbers)
    vars(changed).update({k: v for k, v in vars(problem).items() if k in kept})
    return changed


def _value(value: Any) -> Any:
    """One spelling for 1 and 1.0, and for a list, a tuple and an array."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_value(item) for item in value]
    if isinstance(value, Mapping):
        return [(_value(key), _value(item)) for key, item in value.items()]
    if isinstance(value, Real):
        return float(value) if float(value) == value else value
    if value is None or (isinstance(value, str) and not _may_be_a_file(value)):
        return value
    raise TypeError(value)


def _may_be_a_file(text: str) -> bool:
    return any(mark in text for mark in "./\\") or os.path.isfile(text)
