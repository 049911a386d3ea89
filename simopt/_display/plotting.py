"""The look of every figure. Nothing here touches pyplot or Matplotlib's global settings.

ax = axes(ax)                      # the caller's axes, or new ones
ax.plot(x, y, label=literal(name), **series(0).line())
label(ax, title=name, x="Replications", y="Cost")
legend(ax)
save(ax, "cost.pdf")

Import this module inside the function that draws: it imports Matplotlib.
"""

import io
import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._basics.errors import one_of
from .._basics.writing import write_whole
from .fonts import find_fonts

COLUMN_WIDTH, PAGE_WIDTH = 3.4, 7.0
"""Inches: one column, and both columns, of a two-column paper."""
SIZE = (5.0, 3.4)
TEXT, SMALL_TEXT = 8.0, 7.0
PRINT_DPI, SCREEN_DPI = 300, 160
INK, MUTED, GRID = "#1c2128", "#6b7280", "#e7e9ec"

# Okabe and Ito's palette without its yellow, which is faint on white, and two of Paul Tol's.
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255",
    "#999933",
)  # fmt: skip
DASHES: tuple[tuple[float, ...], ...] = ((), (4, 1.5), (1.2, 1.2), (5, 1.3, 1.2, 1.3))
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
"""The three lengths share no factor, so colour and dash repeat only after 36 series."""

# Dates and version strings would make two equal figures differ.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}


@dataclass(frozen=True)
class Series:
    """One colour, dash pattern and marker."""

    colour: str
    dashes: tuple[float, ...]
    marker: str

    def line(self, width: float = 1.3) -> dict[str, Any]:
        """Keywords for `plot` and `step`."""
        pattern = (0, self.dashes) if self.dashes else "-"
        return {"color": self.colour, "linestyle": pattern, "linewidth": width}

    def points(self, size: float = 3.5) -> dict[str, Any]:
        """Keywords for `plot` and `errorbar`, without a line."""
        return {"color": self.colour, "marker": self.marker, "markersize": size, "linestyle": ""}


def series(position: int) -> Series:
    """The style of the series at `position`."""
    return Series(
        COLOURS[position % len(COLOURS)],
        DASHES[position % len(DASHES)],
        MARKERS[position % len(MARKERS)],
    )


def literal(text: object) -> str:
    """Text that Matplotlib shows as it is: not as a formula, nor hidden from a legend."""
    plain = "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))
    plain = plain.replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + plain if plain.startswith("_") else plain


class _NotebookFigure(Figure):
    """Shows in a notebook although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", SCREEN_DPI)


def figure(size: tuple[float, float] = SIZE) -> Figure:
    """An empty figure, in inches, that lays itself out."""
    return _NotebookFigure(figsize=size, layout="constrained", facecolor="white")


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """`ax` untouched, or styled axes on a figure of their own."""
    return style(figure(size).add_subplot()) if ax is None else ax


def panels(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> list[Axes]:
    """A grid of styled axes on one figure, row by row. `shared` goes to `subplots`."""
    return [style(ax) for ax in figure(size).subplots(rows, columns, squeeze=False, **shared).flat]


def style(ax: Axes) -> Axes:
    """Quiet spines, a faint grid and small type."""
    for side, spine in ax.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=MUTED, linewidth=0.6)
    ax.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=SMALL_TEXT, width=0.6)
    ax.tick_params(length=2.5, pad=2)
    ax.grid(color=GRID, linewidth=0.6)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(SMALL_TEXT)
    return ax


def label(ax: Axes, *, title: str = "", x: str = "", y: str = "") -> None:
    """Set the title and axis labels, as literal text."""
    if title:
        ax.set_title(literal(title), fontsize=TEXT, color=INK, loc="left", fontweight="bold")
    if x:
        ax.set_xlabel(literal(x), fontsize=TEXT, color=INK)
    if y:
        ax.set_ylabel(literal(y), fontsize=TEXT, color=INK)


def legend(ax: Axes, **options: Any) -> None:
    """A legend of the labelled artists, if there are any. Pass labels through `literal`."""
    if "handles" in options or ax.get_legend_handles_labels()[0]:
        ax.legend(**{"fontsize": SMALL_TEXT, "frameon": False, "handlelength": 2.6} | options)


def render(drawing: Axes | Figure, kind: str, dpi: float = PRINT_DPI) -> bytes:
    """The figure as a "png", "pdf" or "svg" file's bytes."""
    from matplotlib import rc_context

    whole: Any = drawing if isinstance(drawing, Figure) else drawing.figure
    metadata = _METADATA[one_of("figure format", kind, _METADATA)]
    buffer = io.BytesIO()
    find_fonts(whole)
    # Publishers refuse Matplotlib's default Type 3 fonts.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "simopt"}), warnings.catch_warnings():
        # `find_fonts` has said so once, where Matplotlib would for each character.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        whole.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def save(drawing: Axes | Figure, path: str | PathLike[str], dpi: float = PRINT_DPI) -> Path:
    """Write the figure in the format that the path's ending names."""
    target = Path(path)
    content = render(drawing, target.suffix.lower().removeprefix("."), dpi)
    return write_whole(target, content)
