"""The lines that a solver in another language prints, and how they are read."""

import json
import math
import reprlib
from typing import Any, NamedTuple

from .._basics.errors import InputError, finite, unknown, whole
from .protocol import ErrorReply, ProgramFailed, _object, _text, printable

VERSION = 1
LAST_REPLICATION = 10**9
KEYS = {
    "sample": ("n", "first", "gradients"),
    "recommend": (),
    "allowed": (),
    "note": (),
    "ready": (),
    "error": (),
}
"""Each kind of message, with the other keys that it may have."""


class Message(NamedTuple):
    kind: str
    x: tuple[float, ...] = ()
    n: int = 1
    first: int | None = None
    gradients: bool = False
    text: str = ""


def line(content: dict[str, Any]) -> bytes:
    return json.dumps(content, allow_nan=False).encode() + b"\n"


def numbers(values: Any) -> Any:
    """Nested lists of floats, with null for an infinity, which JSON lacks."""
    if isinstance(values, list):
        return [numbers(value) for value in values]
    return values if math.isfinite(values) else None


def message(data: bytes, dimension: int) -> Message | None:
    """What a line says; None for a line of logging, which does not begin with a brace."""
    if not (text := _text(data)).startswith("{"):
        return None
    try:
        return _checked(_object(text, "printed"), dimension)
    except InputError as error:
        raise ProgramFailed(f"printed {printable(reprlib.repr(text))}: {error}") from None


def _checked(content: dict[str, Any], dimension: int) -> Message:
    kinds = [key for key in content if key in KEYS]
    if len(kinds) != 1:
        raise InputError(f"a line needs exactly one of the keys {', '.join(KEYS)}")
    kind, value = kinds[0], content[kinds[0]]
    for key in content:
        if key not in (kind, *KEYS[kind]):
            raise unknown("key", key[:40], (kind, *KEYS[kind]))
    if kind == "error":
        raise ErrorReply(f"reported: {printable(str(value))}")
    if kind in ("note", "ready"):
        return Message(kind, text=printable(str(value)))
    if not isinstance(value, list) or len(value) != dimension:
        raise InputError(f"a point is a list of {dimension} numbers")
    if not all(type(entry) is float for entry in value):
        raise InputError("each entry of a point must be a number")
    if not isinstance(gradients := content.get("gradients", False), bool):
        raise InputError("gradients must be true or false")
    first = content.get("first")
    if type(content.get("n", 1.0)) is not float or not isinstance(first, float | None):
        raise InputError("n and first must be whole numbers")
    return Message(
        kind,
        tuple(finite("each entry of a point", entry) for entry in value),
        whole("n", content.get("n", 1)),
        None if first is None else whole("first", first, 0, LAST_REPLICATION),
        gradients,
    )
