"""The one place where users' files are opened and decoded."""

import codecs
import os
import re
import warnings
from pathlib import Path

from .._basics.errors import InputError

MOST_BYTES = 200_000_000
SNIFFED_BYTES = 4096
JUDGED_BYTES, JUDGED_WORDS = 1_000_000, 500

MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñüºª", "áâãàçéêíóôõú", "àèéìòù", "åäöæøé")
CODE_PAGES = {  # the commonest first, each with the alphabets of the languages that use it
    "cp1252": tuple(f"a-z{letters}" for letters in WESTERN),
    "cp1250": ("a-ząćęłńóśźż", "a-záäčďéěíľňóôřšťúůýž", "a-záéíóöőúüű", "a-zăâîşţ", "a-zčćđšž"),
    "cp1254": ("a-zçğıöşü\u0307",),
    "cp1251": ("а-яёєіїґ",),
    "cp1253": ("ά-ώ",),
    "cp1257": ("a-ząčęėįšųūž", "a-zāčēģīķļņšūž"),
    "cp1255": ("א-ת",),
    "cp1256": ("ء-ي",),
    "cp949": ("a-z가-힣",),
    "cp932": ("a-zぁ-ヿ一-鿿",),
    "gbk": ("a-z一-鿿",),
    "cp850": tuple(f"a-z{letters}" for letters in WESTERN),
    "mac_roman": tuple(f"a-z{letters}" for letters in WESTERN),
}
OUTER_SIGNS = "‘’“”„«»–—…€£¥°²³µ§©®™×·•¿¡"
"""Signs that stand alone or beside a word in ordinary text."""
WORD = re.compile(r"[^\x00-@\[-`{-\x7f\xa0’–—]+")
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
    """`read_text`, from bytes. A mark outranks `encoding`; with neither, the bytes decide."""
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(data[:SNIFFED_BYTES])
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'") from None
    except UnicodeDecodeError as error:
        if stated := stated or _damaged_utf8(data):
            line = data[: error.start].decode(stated, "replace").count("\n") + 1
            raise InputError(f"{source}, line {line}: a byte here is not {stated} text") from None
        _refuse_binary(data[:SNIFFED_BYTES].decode("latin-1"), source)
        text = _from_code_page(data, source)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")  # DOS ends a file with 0x1A
    _refuse_binary(text[:SNIFFED_BYTES], source)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _refuse_binary(head: str, source: str) -> None:
    if CONTROL.search(head):
        raise InputError(f"{source} is not a text file")


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and separators leave every other byte of UTF-16 zero."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _damaged_utf8(data: bytes) -> str | None:
    """A code page rarely forms UTF-8's sequences by chance, so a majority of them settles it."""
    text = data[:JUDGED_BYTES].decode("utf-8", "replace")
    faults = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - faults
    return "utf-8" if sound > 2 * faults else None


def _from_code_page(data: bytes, source: str) -> str:
    """The reading whose words look most like a language's, with a warning where it has a rival.

    Digits and separators are the same in all of these code pages: only names can be affected.
    """
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:JUDGED_WORDS])
    readings = []
    for page, alphabets in CODE_PAGES.items():
        try:
            words = [word for word in WORD.findall(sample.decode(page)) if not word.isascii()]
        except UnicodeDecodeError:
            continue
        words = words[:JUDGED_WORDS]
        odd = sum(not _is_word(word, alphabets) for word in words) / max(len(words), 1)
        readings.append((odd, page, words))
    readings.sort(key=lambda reading: reading[0])
    odd, page, words = readings[0]
    if words and (odd or any(other[0] == 0 and other[2] != words for other in readings)):
        warnings.warn(
            f"{source} does not say how it is encoded and was read as {page}, which gives "
            f"{words[0][:30]!r}; if that is wrong, save it as UTF-8",
            stacklevel=2,
        )
    return data.decode(page, "replace")


def _is_word(word: str, alphabets: tuple[str, ...]) -> bool:
    word = word.strip(OUTER_SIGNS)
    if not word:
        return True
    if not word.isupper() and any(c.isupper() and not c.isascii() for c in word[1:]):
        return False
    if alphabets[0].startswith("a-z") and re.search(r"[À-ɏ]{4}|^[À-ɏ]{2,}$", word):
        return False  # Latin scripts do not pile up accents
    return any(re.fullmatch(f"[{letters}]+", word.lower()) for letters in alphabets)
