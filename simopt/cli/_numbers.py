"""Numbers on the command line, where Cyclopts would round some and take others for options."""

import re
from collections.abc import Sequence
from typing import Any, get_args

from cyclopts import Token, convert

from .._basics.errors import InputError
from .._files import GROUPED, number


def convert_exactly(kind: Any, tokens: Sequence[Token]) -> Any:
    """Cyclopts' own conversion, of numbers that were read as they are everywhere else."""
    kinds = (kind, *get_args(kind))
    if int in kinds or float in kinds:
        read = _whole if int in kinds else number
        tokens = [token.evolve(value=str(read(token.value))) for token in tokens]
    return convert(kind, tokens)


def with_negative_values(arguments: Sequence[str]) -> list[str]:
    """`--start -1,2` as `--start=-1,2`. No option's name begins with a digit."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.match(r"-\.?\d", argument) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _whole(text: str) -> int:
    """1e4 and 2.5e3 are whole."""
    if GROUPED.fullmatch(text.strip()):
        digits = re.sub(r"\D", "", text)
        raise InputError(f"it takes a whole number without separators: {digits}, not {text}")
    if (value := number(text)) != int(value):
        raise InputError(f"it takes a whole number, not {text}")
    return int(value)
