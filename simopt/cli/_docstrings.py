"""What the source says of a problem's parameters and a solver's options."""

import ast
import inspect
import re
import textwrap
from itertools import pairwise
from typing import Any

ARGUMENT = re.compile(r"^    (\w+): (.*(?:\n {5,}.*)*)", re.MULTILINE)


def prose(thing: Any) -> str:
    """An object's own docstring, without its list of arguments."""
    return inspect.cleandoc(thing.__doc__ or "").partition("\nArgs:\n")[0].strip()


def argument_meanings(function: Any) -> dict[str, str]:
    """The entries under `Args:`."""
    listed = (inspect.getdoc(function) or "").partition("\nArgs:\n")[2]
    return {name: " ".join(text.split()) for name, text in ARGUMENT.findall(listed)}


def field_meanings(cls: type) -> dict[str, str]:
    """The string that follows each field of a class and its bases, where the source is at hand."""
    meanings = {}
    for base in reversed(cls.__mro__):
        try:
            definition = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
        except (OSError, TypeError, SyntaxError):
            continue
        for statements in pairwise(getattr(definition, "body", ())):
            match statements:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    meanings[name] = " ".join(text.split())
    return meanings
