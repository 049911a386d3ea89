"""Fonts for the letters that Matplotlib's own lacks, such as Chinese and Japanese."""

import contextlib
import warnings
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

LETTERS_SHOWN = 12
STAND_INS = ("Last Resort", "LastResort")
"""These fonts have a box for every character."""


def find_fonts(figure: Figure) -> None:
    """Give each text installed fonts that have its letters, and warn of any that none has."""
    lacking: dict[str, None] = {}
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        families = list(text.get_fontfamily())
        own = font_manager.findfont(text.get_fontproperties())
        for letter in dict.fromkeys(filter(str.isprintable, text.get_text())):
            if ord(letter) in _letters(own):
                continue
            if (family := _family_with(letter)) is None:
                lacking[letter] = None
            elif family not in families:
                families.append(family)
        text.set_fontfamily(families)
    if lacking:
        warnings.warn(
            f"no installed font has {''.join(lacking)[:LETTERS_SHOWN]!r}, so figures show boxes "
            "there; install one that does, such as Noto Sans CJK, or use other names",
            stacklevel=1,
        )


@cache
def _family_with(letter: str) -> str | None:
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name))
    upright = (font for font in fonts if font.style == "normal" and font.weight in (400, "normal"))
    real = (font for font in upright if not font.name.startswith(STAND_INS))
    return next((font.name for font in real if ord(letter) in _letters(font.fname)), None)


@cache
def _letters(file: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError):  # a font that is gone, or has no outlines
        return frozenset(font_manager.get_font(file).get_charmap())
    return frozenset()
