"""Matplotlib's SVG, made small enough to put a hundred figures in one page.

Text stays text, styles become classes that the page shares, coordinates lose their idle digits,
and an artist tagged by `Canvas.tag` gets classes by which the page picks out a solver.
"""

import re
import warnings
from typing import Any
from xml.etree import ElementTree

from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.axes import Axes

from .._display.plotting import render

LINK = "{http://www.w3.org/1999/xlink}href"
DECIMAL = re.compile(r"-?\d+\.\d+")
AROUND_COMMAND = re.compile(r"\s*([MLCQz])\s*")
FONT_FAMILY = re.compile(r"font-family: [^;]*(; )?")
LEFT, RIGHT, BOTTOM, TOP, LABEL_ROOM, CHARACTER = 0.1, 0.2, 0.35, 0.14, 0.15, 0.06
"""Inches."""


class Inliner:
    """Turns the figures of one page into SVG elements."""

    def __init__(self) -> None:
        self._classes: dict[str, str] = {}
        self._figures = 0

    @property
    def css(self) -> Markup:
        """The rules for every figure so far. They hold nothing of a user's."""
        return Markup("\n".join(f".{name}{{{rule}}}" for rule, name in self._classes.items()))

    def inline(self, ax: Axes, description: str) -> Markup:
        ax.figure.suptitle("")  # the caption says it
        ax.set_title("", y=1)  # a given height spares Matplotlib the search for one
        with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
            warnings.simplefilter("ignore", UserWarning)  # glyphs and room are the browser's affair
            _set_margins(ax)
            root = ElementTree.fromstring(render(ax, "svg"))
        self._figures += 1
        root[:] = self._children(root)
        root.tag = "svg"
        root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
        return Markup(ElementTree.tostring(root, encoding="unicode"))

    def _children(self, parent: ElementTree.Element) -> list[ElementTree.Element]:
        kept = []
        for element in parent:
            element.tag, element.tail = element.tag.rpartition("}")[2], None
            if element.tag in ("metadata", "style"):
                continue
            self._shorten(element)
            element[:] = self._children(element)
            if element.tag not in ("text", "tspan"):
                element.text = None
            kept += list(element) if element.tag == "g" and not element.attrib else [element]
        parent.text = parent.text if parent.tag in ("text", "tspan") else None
        return kept

    def _shorten(self, element: ElementTree.Element) -> None:
        attributes, prefix = element.attrib, f"f{self._figures}"
        if name := attributes.pop("id", ""):
            if name.startswith("solver "):
                attributes["class"] = name
            elif element.tag != "g":
                attributes["id"] = prefix + name
        if LINK in attributes:
            attributes["href"] = attributes.pop(LINK).replace("#", f"#{prefix}")
        if "clip-path" in attributes:
            attributes["clip-path"] = attributes["clip-path"].replace("#", f"#{prefix}")
        if "style" in attributes:
            rule = FONT_FAMILY.sub("", attributes.pop("style"))
            attributes["class"] = self._classes.setdefault(rule, f"c{len(self._classes)}")
        for key in attributes.keys() & {"d", "x", "y", "width", "height", "transform"}:
            attributes[key] = DECIMAL.sub(lambda m: f"{float(m[0]):.1f}", attributes[key])
        if "d" in attributes:
            attributes["d"] = AROUND_COMMAND.sub(r"\1", attributes["d"])


def _set_margins(ax: Axes) -> None:
    """From the lengths of the tick labels. Measuring the text would double a page's time."""
    figure: Any = ax.figure
    figure.set_layout_engine(None)
    width, height = figure.get_size_inches()
    ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))
    left = LEFT + LABEL_ROOM * bool(ax.get_ylabel()) + CHARACTER * max([3, *map(len, ticks)])
    if ax.xaxis.majorTicks[0].label1.get_rotation():
        figure.tight_layout(pad=0.4)
        figure.set_layout_engine(None)
        return
    left = min(left / width, 0.6)
    figure.subplots_adjust(left, BOTTOM / height, 1 - RIGHT / width, 1 - TOP / height)
    ax.xaxis.set_label_coords((left + 1 - RIGHT / width) / 2, 0.15 / height, figure.transFigure)
    ax.yaxis.set_label_coords(0.14 / width, 0.5 + (BOTTOM - TOP) / height / 2, figure.transFigure)
