"""Whole numbers on the command line, which Cyclopts would round."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, get_args

from cyclopts import Token, convert

from .._basics.errors import InputError

GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


def convert_exactly(kind: Any, tokens: Sequence[Token]) -> Any:
    """Cyclopts' own conversion, once a whole number is known to be one. 1e4 and 2.5e3 are."""
    if kind is int or int in get_args(kind):
        for token in tokens:
            _check_whole(token.value.strip())
    return convert(kind, tokens)


def _check_whole(text: str) -> None:
    if GROUPED.fullmatch(text):
        digits = re.sub(r"\D", "", text)
        raise InputError(f"it takes a whole number without separators: {digits}, not {text}")
    try:
        number = Decimal(text)
    except InvalidOperation:
        return
    if not number.is_finite() or number != number.to_integral_value():
        raise InputError(f"it takes a whole number, not {text}")
