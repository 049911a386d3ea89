"""What the source says of a problem's parameters and a solver's options."""

import inspect
from functools import lru_cache
from typing import Any

import docstring_parser


def prose(thing: Any) -> str:
    """An object's own docstring, without its list of arguments."""
    return (docstring_parser.parse(thing.__doc__ or "").description or "").strip()


def argument_meanings(function: Any) -> dict[str, str]:
    """The arguments that a docstring lists, in Google's, NumPy's or Sphinx's style."""
    return _meanings(docstring_parser.parse(inspect.getdoc(function) or ""))


def field_meanings(cls: type) -> dict[str, str]:
    """What a class and its bases say of each field: in a docstring, or in a string after it."""
    meanings: dict[str, str] = {}
    for base in reversed(cls.__mro__):
        meanings |= _own_meanings(base)
    return meanings


@lru_cache(maxsize=256)  # each call parses the class's file, and solvers share their bases
def _own_meanings(cls: type) -> dict[str, str]:
    try:
        return _meanings(docstring_parser.parse_from_object(cls))
    except (OSError, TypeError, SyntaxError):  # its source is not at hand
        return argument_meanings(cls)


def _meanings(docstring: docstring_parser.Docstring) -> dict[str, str]:
    described = (entry for entry in docstring.params if entry.description)
    return {entry.arg_name: " ".join(str(entry.description).split()) for entry in described}
