"""What the figures of a study share: one style a solver, bands, ticks and the legend."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .._basics.arrays import Floats
from .._basics.errors import one_of
from .._display import plotting
from .._display.plotting import COLUMN_WIDTH, MUTED, SMALL_TEXT, Series, literal
from ..studies import Results
from ..studies._metrics.analysis import analyse
from ..studies._metrics.bootstrap import Band

Solvers = Iterable[str] | None

HEIGHT = 2.45
ROW_HEIGHT = 0.15
"""Inches for a line of the legend, or for a solver's row."""
CHARACTER_WIDTH, HANDLE_WIDTH = 0.055, 0.42
TINY_TEXT = SMALL_TEXT - 1
MOST_BANDS, MOST_WIDE_BANDS = 10, 4
"""More bands than this hide one another. Those on a share of a few runs are wide."""
LONGEST_NAME, LONGEST_TITLE, KEPT_HEAD = 32, 46, 11
FOCUS_LINE = {"linewidth": 2.4, "zorder": 3}
SHARE_LIMITS = (-0.03, 1.03)


def styles(results: Results) -> dict[str, Series]:
    """Among reference results, the featured solvers get the first colours, which all differ."""
    first = analyse(results, None).featured if results._reference else []
    order = list(dict.fromkeys([*first, *results.solvers]))
    return {solver: plotting.series(order.index(solver)) for solver in results.solvers}


def short_names(names: Iterable[str], longest: int = LONGEST_NAME) -> dict[str, str]:
    """Long names lose their middle, unless two would then read alike."""
    tail = longest - KEPT_HEAD - 1
    cut = {n: n if len(n) <= longest else f"{n[:KEPT_HEAD]}…{n[-tail:]}" for n in names}
    shown = list(cut.values())
    return {name: text if shown.count(text) == 1 else name for name, text in cut.items()}


class Canvas:
    """Axes on which solvers are drawn."""

    def __init__(
        self, results: Results, ax: Axes | None, solvers: Solvers, present: Iterable[str]
    ) -> None:
        wanted = results.solvers if solvers is None else solvers
        wanted = [wanted] if isinstance(wanted, str) else wanted
        known, ran = [one_of("solver", name, results.solvers) for name in wanted], set(present)
        self.solvers = [solver for solver in known if solver in ran]
        self.styles = styles(results)
        self.names = {k: literal(name) for k, name in short_names(results.solvers).items()}
        self.ax = plotting.axes(ax, (COLUMN_WIDTH, HEIGHT))
        self._own = ax is None
        self._focus = results._reference.own if results._reference else ()
        self._positions = {solver: position for position, solver in enumerate(results.solvers)}
        self._keys: dict[str, Line2D] = {}

    def tag(self, solver: str, kind: str = "mark") -> dict[str, Any]:
        """Keywords that let the HTML page pick out one solver's artists."""
        return {"gid": f"solver s{self._positions[solver]} {kind}"}

    def steps(self, solver: str, x: Floats, y: Floats) -> None:
        """A step function, each value standing until the next."""
        kept = _changes(y)
        look, name = self.styles[solver].line() | self.tag(solver), self.names[solver]
        look |= FOCUS_LINE if solver in self._focus else {}
        (self._keys[solver],) = self.ax.step(x[kept], y[kept], where="post", label=name, **look)

    def curve(
        self, solver: str, x: Floats, band: Band, shaded: bool | None, most: int = MOST_WIDE_BANDS
    ) -> None:
        """A step function, shaded by default if there are no more solvers than `most`."""
        self.steps(solver, x, band.estimate)
        fits = len(self.solvers) <= (MOST_BANDS if self._focus else most)
        if (fits if shaded is None else shaded) and not np.isnan(band.low).any():
            kept = _changes(band.low) | _changes(band.high)
            look = self.tag(solver, "band" if fits else "spare band")
            look |= {"color": self.styles[solver].colour, "linewidth": 0}
            alpha = 0.17 if len(self.solvers) <= MOST_WIDE_BANDS else 0.1
            alpha = 0.25 if solver in self._focus else alpha
            limits = band.low[kept], band.high[kept]
            self.ax.fill_between(x[kept], *limits, step="post", alpha=alpha, **look)

    def points(self, solver: str, x: Any, y: Any, *, hollow: bool = False, **more: Any) -> None:
        look = self.styles[solver].points() | self.tag(solver)
        look.update(markeredgewidth=0.6, label=self.names[solver], alpha=0.8)
        self._keys[solver] = Line2D([], [], **self.styles[solver].points())
        if hollow:
            look["markerfacecolor"] = "none"
        if len(x):
            self.ax.plot(x, y, **look | more)

    def path(self, solver: str, x: Floats, y: Floats) -> None:
        """A line with a mark at its end."""
        style = self.styles[solver]
        self.ax.plot(x, y, **style.line(0.9), **self.tag(solver))
        self.points(solver, x[-1:], y[-1:], markersize=4.5, alpha=1, zorder=3)
        self._keys[solver] = Line2D([], [], **style.points() | style.line(0.9))

    def series(self, solver: str, x: Floats, y: Floats) -> None:
        """A line with a mark at each point."""
        look = self.styles[solver].points() | self.styles[solver].line() | self.tag(solver)
        (self._keys[solver],) = self.ax.plot(x, y, label=self.names[solver], **look)

    def rows(self) -> None:
        """Make the vertical axis a list of the solvers, the first at the top."""
        count = len(self.solvers)
        self.ax.set_yticks(range(count), [self.names[solver] for solver in self.solvers])
        self.ax.set_ylim(max(count, 1) - 0.4, -0.6)
        self.ax.tick_params(axis="y", length=0)
        self.ax.grid(False, axis="y")
        self.resize(max(HEIGHT, 0.65 + ROW_HEIGHT * count))

    def guide(self, text: str, *, x: float | None = None, y: float | None = None) -> None:
        """A named reference line."""
        line: Any = {"color": MUTED, "linewidth": 0.7, "linestyle": (0, (3, 2)), "zorder": 1.5}
        note: Any = {"fontsize": TINY_TEXT, "color": MUTED, "textcoords": "offset points"}
        if x is not None:
            self.ax.axvline(x, **line)
            place = self.ax.get_xaxis_transform()
            self.ax.annotate(text, (x, 1), (0, 2), place, ha="center", **note)
        elif y is not None:
            self.ax.axhline(y, **line)
            place = self.ax.get_yaxis_transform()
            self.ax.annotate(text, (1, y), (2, 0), place, va="center", rotation=90, **note)

    def budget_axis(self, budget: float) -> None:
        self.ax.set_xlim(0, budget * 1.01)
        self.ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        self.ax.xaxis.set_major_formatter(FuncFormatter(_plain))

    def log_axis(self, name: str) -> None:
        """A logarithmic "x" or "y" axis with plain numbers. Call it after drawing."""
        self.ax.set(**{f"{name}scale": "log"})
        axis = self.ax.xaxis if name == "x" else self.ax.yaxis
        low, high = axis.get_view_interval()
        within = (1.0, 2.0, 5.0) if high < 100 * low else (1.0,)
        axis.set_major_locator(LogLocator(subs=within, numticks=7))
        axis.set_major_formatter(FuncFormatter(_plain))
        axis.set_minor_locator(NullLocator())

    def say(self, text: str) -> None:
        """Put a sentence in place of data."""
        place = self.ax.transAxes
        self.ax.text(0.5, 0.5, text, transform=place, ha="center", color=MUTED, size=SMALL_TEXT)
        self.ax.set(xticks=[], yticks=[])

    def resize(self, height: float) -> None:
        """Change the height, unless the figure is the caller's."""
        if self._own:
            self._figure.set_figheight(height)

    def finish(self, legend: bool, *, title: str = "", x: str = "", y: str = "") -> Axes:
        plotting.label(self.ax, x=x, y=y)
        if title:
            text = literal(short_names([title], LONGEST_TITLE)[title])
            font: Any = {"size": plotting.TEXT, "weight": "bold", "color": plotting.INK}
            if self._own:  # at the figure's edge, since solvers' names can leave the axes narrow
                self._figure.suptitle(text, x=0.012, ha="left", **font)
            else:
                self.ax.set_title(text, loc="left", pad=10, **font)
        if not self.solvers and not self.ax.texts:
            self.say("No runs")
        if not legend or not self._keys:
            return self.ax
        labels = [self.names[solver] for solver in self._keys]
        look = {"handles": list(self._keys.values()), "labels": labels, "handlelength": 2.8}
        if not self._own:
            plotting.legend(self.ax, **look)
            return self.ax
        size = SMALL_TEXT if _columns(labels, SMALL_TEXT) >= min(len(labels), 2) else TINY_TEXT
        columns = _columns(labels, size)
        lines = math.ceil(len(labels) / columns) * size / SMALL_TEXT
        self.resize(self._figure.get_figheight() + ROW_HEIGHT * lines)
        spacing = {"columnspacing": 1.0, "handletextpad": 0.5, "borderpad": 0, "ncols": columns}
        self._figure.legend(
            loc="outside lower center", fontsize=size, frameon=False, **look, **spacing
        )
        return self.ax

    @property
    def _figure(self) -> Any:
        return self.ax.figure


def _columns(labels: Sequence[str], size: float) -> int:
    """The most columns of a legend that fit the figure."""
    for count in range(min(len(labels), 4), 1, -1):
        columns = np.array_split([len(label) for label in labels], count)
        width = sum(HANDLE_WIDTH + CHARACTER_WIDTH * column.max() for column in columns)
        if width * size / SMALL_TEXT < COLUMN_WIDTH:
            return count
    return 1


def _changes(values: Floats) -> Any:
    """Flags for the ends of a step function and each of its steps."""
    kept = np.append(True, values[1:] != values[:-1])
    kept[-1] = True
    return kept


def _plain(value: float, _position: object = None) -> str:
    return f"{value:,.10g}" if abs(value) < 1e6 else f"{value / 1e6:g}M"
