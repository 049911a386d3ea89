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

from .._plotting import render

LINK = "{http://www.w3.org/1999/xlink}href"
DECIMAL = re.compile(r"-?\d+\.\d+")
AROUND_COMMAND = re.compile(r"\s*([MLCQz])\s*")
FONT_FAMILY = re.compile(r"font-family: [^;]*(; )?")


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
        figure: Any = ax.figure
        ax.set_title("", loc="left")
        with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
            warnings.simplefilter("ignore", UserWarning)  # glyphs and room are the browser's affair
            figure.set_layout_engine(None)
            figure.tight_layout(pad=0.4)  # one pass, where constrained layout takes three
            figure.set_layout_engine(None)
            root = ElementTree.fromstring(render(figure, "svg"))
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
