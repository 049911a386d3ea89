"""Fields for a problem's parameters and a solver's options, from their annotations and defaults.

Free text gets no field, since a model could take it for a path or a module's name.
"""

import contextlib
import dataclasses
import inspect
import os
import re
import types
import typing
from collections.abc import Iterable, Iterator, Sequence
from enum import EnumType
from functools import partial
from numbers import Real
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from .._basics.errors import InputError
from .._registry import argument_meanings, catalogue, field_meanings
from .._runtime import Solver
from . import fields, uploads
from .fields import Field, Form

TABLE_NAME = re.compile(r"(^|_)(table|file|path|csv|xlsx|sheet|spreadsheet|workbook|data)$")
TABLE_WORDS = re.compile(r"\b(csv|tsv|xlsx|spreadsheet|workbook)\b", re.IGNORECASE)
REQUIRED = inspect.Parameter.empty
EACH = "(each)"


class Argument(NamedTuple):
    name: str
    annotation: Any
    default: Any
    meaning: str

    @property
    def types(self) -> list[Any]:
        """Those that the annotation allows; without one, the default's."""
        if self.annotation in (REQUIRED, Any):
            return [] if self.default is None or self.default is REQUIRED else [type(self.default)]
        return [kind for kind in _alternatives(self.annotation) if kind is not types.NoneType]

    def takes(self, *classes: type) -> bool:
        bases = (typing.get_origin(kind) or kind for kind in self.types)
        return any(isinstance(base, type) and issubclass(base, classes) for base in bases)

    @property
    def choices(self) -> list[Any]:
        literals = (kind for kind in self.types if typing.get_origin(kind) is Literal)
        named = [option for literal in literals for option in typing.get_args(literal)]
        if self.takes(Solver):
            return list(catalogue.built_in("solver"))
        named += [name for k in self.types if isinstance(k, EnumType) for name in k.__members__]
        plain = [option for option in named if isinstance(option, str | int | float)]
        return plain or [True, False] * (self.types == [bool])

    @property
    def is_table(self) -> bool:
        if self.choices or (self.types and not self.takes(str, os.PathLike)):
            return False
        if isinstance(self.default, str | os.PathLike) and (name := str(self.default)):
            return name.lower().partition("#")[0].endswith(uploads.SUFFIXES)
        named = TABLE_NAME.search(self.name) or TABLE_WORDS.search(self.meaning)
        return self.takes(os.PathLike) or bool(named)

    @property
    def takes_list(self) -> bool:
        listed = [k for k in self.types if k is not str and k is not bytes]
        bases = (typing.get_origin(kind) or kind for kind in listed)
        fits = any(base in (list, tuple, Sequence, Iterable, np.ndarray) for base in bases)
        if fits and isinstance(self.default, list | tuple) and self.default:
            with contextlib.suppress(InputError):
                return bool(fields.numbers(fields.shown(self.default)))
            return False
        return fits


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType, Annotated):
        for part in inner[:1] if origin is Annotated else inner:
            yield from _alternatives(part)
    else:
        yield annotation


def _hints(thing: Any) -> dict[str, Any]:
    try:
        return typing.get_type_hints(thing)
    except (NameError, TypeError):  # annotations that only a type checker can resolve
        return {}


def parameters(builder: Any) -> list[Argument]:
    if not callable(builder):
        return []
    meanings, hints = argument_meanings(builder), _hints(builder)
    return [
        Argument(name, hints.get(name, REQUIRED), p.default, meanings.get(name, ""))
        for name, p in inspect.signature(builder).parameters.items()
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def options(solver: Any) -> list[Argument]:
    """Of a solver's class, or of a solver."""
    cls = solver if isinstance(solver, type) else type(solver)
    meanings, hints = field_meanings(cls), _hints(cls)
    return [
        Argument(
            name, hints.get(name, REQUIRED), getattr(solver, name, None), meanings.get(name, "")
        )
        for name in (option.name for option in dataclasses.fields(cls) if option.init)
    ]


def add_field(form: Form, key: str, argument: Argument, built_in: bool, sweep: bool) -> Field:
    """With `sweep`, the value is a list, as a study file takes it, wherever one is needed."""
    name, _, default, meaning = argument
    declared = "" if default is REQUIRED else fields.shown(default)
    if argument.choices:
        values = {fields.shown(choice): choice for choice in argument.choices}
        labels = {declared: declared or "(not set)"} | {text: text for text in values}
        if sweep and len(values) > 1:
            labels[EACH] = "each in turn"
        added = form.select(key, name, declared, labels, meaning)
        added.value = list(values.values()) if added.value == EACH else values.get(added.value)
        return added
    single = argument.takes(Real) or not argument.types
    one = fields.count if argument.types == [int] else fields.share

    def listed(text: str) -> Any:
        values = fields.numbers(text)
        if single and len(values) == 1 and "[" not in text:
            return values[0]
        return [values] if sweep else values

    def swept(text: str, read: fields.Reader = one) -> Any:
        values = fields.several(text, read)
        return values if len(values) > 1 else values[0]

    if argument.takes_list:
        return form.add(key, name, declared, listed, help=meaning)
    if single:
        return form.add(key, name, declared, swept if sweep else one, help=meaning)
    if built_in and argument.takes(str):  # these are looked up in a fixed list
        words = partial(swept, read=fields.word) if sweep else fields.word
        return form.add(key, name, declared, words, help=meaning)
    return form.add(key, name, declared[:200], _refuse, help=meaning, kind="fixed")


def _refuse(text: str) -> None:
    raise InputError("a browser can set only numbers, tables and choices")
