"""What is said to an external program, and how its answers are read."""

import json
import re
import reprlib
import struct
from collections.abc import Mapping, Sequence
from hashlib import blake2b
from typing import Any

from .._basics.errors import InputError, unknown
from .._declarations import Point
from ..stats._streams import Key

SEEDS = 2**31 - 2
"""Seeds run from 1 to this, which suits a 32-bit integer and a Lehmer generator."""
PLACEHOLDER = re.compile(r"\{\{([^{}]+)\}\}|\{([^{}]+)\}")
NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
UNPRINTABLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]")
LONGEST_ERROR = 2000


class ProgramFailed(Exception):
    """One replication failed. The text continues "the simulation …"."""


class ErrorReply(ProgramFailed):
    """The program itself said so, and can go on."""


def seed_of(key: Key, replication: int, salt: int) -> int:
    """The seed at one address."""
    digest = blake2b(struct.pack("<4Q", *key, replication, salt), digest_size=8).digest()
    return int.from_bytes(digest, "little") % SEEDS + 1


def placeholders(command: Sequence[str], valid: Sequence[str]) -> set[str]:
    """The names in braces. One that looks like a name must be among `valid`."""
    found = {name for argument in command for _, name in PLACEHOLDER.findall(argument)}
    for name in sorted(found):
        if name not in valid and name.isidentifier():
            hint = unknown("placeholder", name, valid)
            raise InputError(f"command: {hint} (for the braces themselves, write {{{{{name}}}}})")
    return found.intersection(valid)


def spelled(value: Any) -> str:
    """A value as an argument. A float keeps every digit."""
    return json.dumps(value) if isinstance(value, bool | list) else str(value)


def filled(command: Sequence[str], values: Mapping[str, Any]) -> list[str]:
    """The command with each `{name}` replaced. A value never makes a second argument."""

    def replacement(match: re.Match[str]) -> str:
        escaped, name = match.groups()
        if escaped is not None:
            return f"{{{escaped}}}" if escaped in values or escaped.isidentifier() else match[0]
        return spelled(values[name]) if name in values else match[0]

    return [PLACEHOLDER.sub(replacement, argument) for argument in command]


def request_line(number: int, x: Point, seed: int) -> bytes:
    return json.dumps({"id": number, "x": x, "seed": seed}, default=str).encode() + b"\n"


def final_answer(output: bytes) -> Any:
    """The number or JSON object at the end of a finished program's output."""
    text = _text(output)
    if not text:
        raise ProgramFailed("printed no answer")
    last = text[text.rfind("\n") + 1 :].strip()
    if NUMBER.fullmatch(last):
        return float(last)
    if not last.endswith("}"):
        raise ProgramFailed(f"ended its output with {reprlib.repr(last)}, not a number or JSON")
    # An indented object starts at the last line that begins with a brace.
    return _responses(_object(last if last[0] == "{" else text[text.rfind("\n{") + 1 :]))


def reply(line: bytes, number: int) -> dict[str, Any] | None:
    """The responses in a line that answers request `number`; None for a line of logging."""
    text = _text(line)
    if not text.startswith("{") and not NUMBER.fullmatch(text):
        return None
    answer = _object(text) if text.startswith("{") else {}
    echoed = answer.pop("id", None)
    if isinstance(echoed, bool) or echoed != number:
        raise ProgramFailed(f'answered {reprlib.repr(text)}, not an object with "id": {number}')
    return _responses(answer)


def printable(text: str) -> str:
    """The end of a program's text, without what a terminal would act on."""
    cut = "..." if len(text) > LONGEST_ERROR else ""
    shown = text[-LONGEST_ERROR:].encode(errors="replace").decode()
    return cut + UNPRINTABLE.sub("", shown).strip()


def _text(data: bytes) -> str:
    return data.decode("utf-8-sig", "replace").strip()


def _object(text: str, verb: str = "answered") -> dict[str, Any]:
    try:
        answer = json.loads(text, object_pairs_hook=_distinct, parse_int=float)
    except (ValueError, RecursionError) as error:
        why = getattr(error, "msg", "nested too deeply")
        raise ProgramFailed(f"{verb} {reprlib.repr(text)}, which is not JSON ({why})") from None
    if not isinstance(answer, dict):
        raise ProgramFailed(f"answered {reprlib.repr(text)}, not a JSON object")
    return answer


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    answer: dict[str, Any] = {}
    for name, value in pairs:
        if name in answer:
            raise ProgramFailed(f"answered with {reprlib.repr(name)} twice")
        answer[name] = value
    return answer


def _responses(answer: dict[str, Any]) -> dict[str, Any]:
    """An error is text, so that a response may be called "error" too."""
    if isinstance(error := answer.get("error"), str) and error:
        raise ErrorReply(f"reported: {printable(error)}")
    return answer
