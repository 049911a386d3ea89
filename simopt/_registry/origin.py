"""What a problem was made from: a built-in name with its parameters, and any tables."""

import copy
import dataclasses
import inspect
import os
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._files.table_record import TableRecord
from .._identity import module_revision
from .._modelling import Problem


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


def keep_origin(problem: Problem, changed: Problem) -> Problem:
    """`changed`, a copy that differs in nothing that decides its numbers."""
    vars(changed).update({k: v for k, v in vars(problem).items() if k in ("_origin", "_tables")})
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
