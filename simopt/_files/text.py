"""The one place where users' files are opened and decoded."""

import math
import os
import re
import warnings
from pathlib import Path
from typing import Any

from .._basics.errors import InputError

MOST_BYTES = 200_000_000
SNIFFED_CHARACTERS = 4096
WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
USUAL = ["ascii", "utf_8", "utf_16", "cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932"]
"""With more to choose from, short Western tables are misread, and may even lose a separator."""
PLAUSIBLE = 0.2
"""The disorder up to which charset-normalizer takes a reading for text."""
CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_bytes(path: str | os.PathLike[str], *, most_bytes: int = MOST_BYTES) -> bytes:
    """A file's content, with the usual failures explained."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file's name is needed, not {path!r}")
    file = Path(os.path.expanduser(path))
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        too_large = file.stat().st_size > most_bytes
        with file.open("rb") as stream:
            data = b"" if too_large else stream.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"there is no file {path}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes / 1e6:g} MB")
    return data


def read_text(
    path: str | os.PathLike[str], *, encoding: str | None = None, most_bytes: int = MOST_BYTES
) -> str:
    """A file's text, without a byte-order mark and with every line ending as "\\n"."""
    return decode(read_bytes(path, most_bytes=most_bytes), str(path), encoding)


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """`read_text`, from bytes. Without an `encoding`, the bytes decide."""
    try:
        text = data.decode(encoding) if encoding else _detected(data, source)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: a byte here is not {encoding} text") from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")  # DOS ends a file with 0x1A
    if CONTROL.search(text, 0, SNIFFED_CHARACTERS):
        raise InputError(f"{source} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _detected(data: bytes, source: str) -> str:
    from charset_normalizer import from_bytes

    head = data[:SNIFFED_CHARACTERS].rstrip(b"\0")
    tried = WIDE if 8 * head.count(0) > len(head) else USUAL  # a wide digit has a zero byte

    def rank(match: Any) -> tuple[bool, ...]:
        """A table has too few words to tell code pages apart, so the commonest wins a tie."""
        unicode = match.encoding.startswith(("ascii", "utf"))
        return not unicode, match.chaos > PLAUSIBLE, "cp1252" not in match.could_be_from_charset

    matches = from_bytes(data, threshold=math.inf, cp_isolation=tried, preemptive_behaviour=False)
    if (best := min(matches, key=rank, default=None)) is None:
        raise InputError(f"{source} is not a text file")
    if not best.encoding.startswith(("ascii", "utf")) and b"\0" not in data:
        name = "cp1252" if "cp1252" in best.could_be_from_charset else best.encoding
        at = next((found.start() for found in re.finditer(r"[^\0-\x7f]", str(best))), 0)
        warnings.warn(
            f"{source} does not say how it is encoded, and was read as {name}, which gives "
            f"{str(best)[max(at - 8, 0) : at + 12]!r}; if that is wrong, save it as UTF-8",
            stacklevel=3,
        )
    return str(best)
