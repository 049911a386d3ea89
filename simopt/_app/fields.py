"""A form's fields, and the reading of what was typed in them.

A browser sends only text. Each field turns its text into a number, a list of numbers, or one of
the options that it offered, so nothing else can reach a command.
"""

import contextlib
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from hashlib import sha256
from typing import Any

from .._basics.errors import InputError, whole
from .._files import GROUPED, SHOWN
from .._files import number as number
from .._files import share as share

Reader = Callable[[str], Any]
OPEN_ENDS = {"inf": math.inf, "∞": math.inf, "-inf": -math.inf, "-∞": -math.inf}
WORD = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
NOT_WORDS = ("true", "false", "null", "nan", "inf", "infinity")
"""The command line reads these as values."""


@dataclass
class Field:
    key: str
    label: str
    declared: str
    """The text that it holds until someone changes it."""
    text: str
    help: str = ""
    hint: str = ""
    """Shown in it while it is empty."""
    kind: str = "text"
    """Or "select", "check", "table", "fixed" for one that a browser may not set, or "derived" for
    one that the parameter named in `help` sets."""
    options: dict[str, str] = field(default_factory=dict)
    """A select's labels, by their texts."""
    changed: bool = False
    value: Any = None
    """What a changed text means."""
    error: str = ""
    typed: bool = False
    """Then its text stays, though it equal the declared one and that should change."""


class Form:
    """Fields are added one by one, and each reads its own text from those `given`."""

    def __init__(self, given: Mapping[str, str], sent: bool = False) -> None:
        """`sent` is whether its button was pressed."""
        self.given, self.sent = dict(given), sent
        self.fields: dict[str, Field] = {}
        self.faults: list[str] = []
        """Those of no single field."""

    def add(self, key: str, label: str, declared: str, read: Reader, **more: Any) -> Field:
        text = self.given.get(key, "")
        typed = bool(text.strip())
        text = text if typed else declared
        added = self.fields[key] = Field(key, label, declared, text, typed=typed, **more)
        if text != declared:
            with self.blaming(added):
                added.value, added.changed = read(text), True
        return added

    def select(
        self, key: str, label: str, declared: str, options: Mapping[str, str], help: str = ""
    ) -> Field:
        def read(text: str) -> str:
            if text not in options:
                raise InputError(f"{text[:SHOWN]!r} is not among the choices")
            return text

        return self.add(key, label, declared, read, kind="select", options=dict(options), help=help)

    def check(self, key: str, label: str, help: str = "") -> Field:
        return self.add(key, label, "", bool, kind="check", help=help)

    def count(
        self, key: str, label: str, usual: int | None, least: int, most: int, help: str = ""
    ) -> Field:
        """A whole number. Its value is the `usual` one until it is changed."""
        usual = None if usual is None else min(usual, most)

        def read(text: str) -> int:
            return whole("it", count(text), least, most)

        added = self.add(key, label, "" if usual is None else str(usual), read, help=help)
        added.value = added.value if added.changed else usual
        return added

    @contextlib.contextmanager
    def blaming(self, blamed: Field | None = None) -> Iterator[None]:
        """A mistake inside the block is shown at that field, or above the form's buttons."""
        try:
            yield
        except InputError as error:
            if blamed is None:
                self.faults.append(str(error))
            else:
                blamed.error, blamed.changed = str(error), False

    @property
    def wrong(self) -> list[Field]:
        return [item for item in self.fields.values() if item.error]

    @property
    def is_sound(self) -> bool:
        return not self.faults and not self.wrong

    @property
    def changes(self) -> dict[str, str]:
        """All that is needed to fill in the form again."""
        return {key: item.text for key, item in self.fields.items() if item.typed}


def key_of(prefix: str, name: str) -> str:
    """A field's key. A name can come from a spreadsheet, and can hold any character."""
    if not re.fullmatch(r"\w{1,40}", name, re.ASCII):
        name = "-" + sha256(name.encode(errors="replace")).hexdigest()[:10]
    return f"{prefix}-{name}"


def count(text: str) -> int | float:
    """A number that should be whole, so that 5,000 and 5.000 can only be five thousand."""
    value = number(re.sub(r"\D", "", text) if GROUPED.fullmatch(text.strip()) else text)
    return int(value) if value == int(value) and abs(value) <= 2**63 else value


def range_end(text: str) -> float:
    return OPEN_ENDS.get(text.strip().lower().replace("−", "-")) or number(text)


def several(text: str, read: Reader = number) -> list[Any]:
    """Values with spaces, semicolons or commas between them."""
    parts = [part.strip(",") for part in re.split(r"[;\s]+", re.sub(r"\s%", "%", text))]
    if not (parts := list(filter(None, parts))):
        raise InputError(f"{text[:SHOWN]!r} holds no number")
    if len(parts) == 1 and "," in parts[0]:
        whole_text, parts = parts[0], parts[0].split(",")
        if GROUPED.fullmatch(whole_text) or re.fullmatch(r"-?\d+,\d+%?", whole_text):
            raise InputError(
                f"{whole_text[:SHOWN]!r} could be one number or several; put a space after each "
                "comma, or write the number without a comma"
            )
    return [read(part) for part in parts]


def numbers(text: str) -> list[Any]:
    """A list of numbers, or in brackets a list of such lists."""
    if "[" not in text:
        return several(text)

    def checked(item: Any, depth: int) -> Any:
        if isinstance(item, list) and depth < 3:
            return [checked(inner, depth + 1) for inner in item]
        if type(item) not in (int, float) or not math.isfinite(item):
            raise ValueError
        return item

    try:
        return list(checked(json.loads(text), 0))
    except (ValueError, RecursionError, OverflowError):
        raise InputError("this takes a list of numbers, as in [1, 2] or [[1, 2], [3, 4]]") from None


def word(text: str) -> str:
    if not WORD.fullmatch(text.strip()):
        raise InputError("this takes one word, of letters, digits and hyphens")
    return text.strip()


def shown(value: Any) -> str:
    """A value as a field shows it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def spelled(value: Any) -> str:
    """A value as `--set` reads it back."""
    if isinstance(value, str) and re.fullmatch(r"([^\W\d]|[./])[\w./\\:#-]*", value):
        with contextlib.suppress(ValueError):
            return json.dumps(value) if math.isfinite(float(value)) else f'"{value}"'
        if value.lower() not in NOT_WORDS:
            return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
