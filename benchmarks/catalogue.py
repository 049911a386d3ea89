"""Write docs/catalogue.md and its pictures from the built-in problems themselves.

python -m benchmarks catalogue [NAME ...]    # the page, and the pictures of these, or of all
"""

import inspect
import io
import sys
import textwrap
import time
from collections import Counter
from importlib import import_module
from pathlib import Path

import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

import simopt
from simopt._display import plotting
from simopt._modelling import formulate
from simopt._registry.catalogue import built_in
from simopt.studies._history import is_feasible
from simopt.studies._postreplication import PostReplicator, reference_point

DOCS = Path(__file__).resolve().parent.parent / "docs"
LINES, SECONDS, REPLICATIONS = 25, 0.8, (20, 20_000)
GROUPS = {
    "Shared with the SimOpt library": {
        "ambulance": "AMBULANCE-1",
        "amusement_park": "AMUSEMENTPARK-1, corrected",
        "chess_matchmaking": "CHESS-1, corrected",
        "contamination": "CONTAM-2; CONTAM-1 with `binary=true`",
        "dual_sourcing": "DUALSOURCING-1",
        "facility_budget": "FACSIZE-2",
        "facility_sizing": "FACSIZE-1",
        "hotel": "HOTEL-1",
        "inventory": "SSCONT-1",
        "iron_ore": "IRONORE-1; IRONORECONT-1 with `continuous=true`",
        "mm1_sojourn": "MM1-1",
        "newsvendor": "CNTNEWS-1",
        "parameter_estimation": "PARAMESTI-1",
        "regression": "ERM-EXAMPLE-1, on fresh pairs",
        "revenue_management": "RMITD-1, corrected",
        "routing": "NETWORK-1",
        "san": "SAN-1; FIXEDSAN-1 with `start=10`",
        "san_deadlines": "SAN-2, corrected",
        "substitution": "DYNAMNEWS-1 with `library=true`",
        "table_allocation": "TABLEALLOCATION-1, corrected",
    },
    "From the papers": {
        "assembly_line": "Glynn and Sanders, Example 5.1",
        "bank_tellers": "Joshi, Unal, White and Morris",
        "launch_fleet": "Joshi, Unal, White and Morris",
        "mm1": "Glynn and Sanders, Example 2.1",
        "network": "Barton",
        "queue_drain": "Glynn and Sanders, Example 4.5",
        "reliability": "Arsham",
    },
    "Planning families": dict.fromkeys(
        [
            *("call_shifts", "hospital_beds", "microgrid", "portfolio", "project_deadline"),
            *("redundancy", "repair_shops", "spare_parts", "tolerance_stack"),
        ],
        "this project",
    ),
    "Others made for the suites": dict.fromkeys(
        ["appointments", "controller", "operation", "replacement", "systems"], "this project"
    ),
    "Noisy test functions": {
        "constrained_sphere": "this project",
        "ellipsoid": "a classic function, with our noise",
        "integer_quadratic": "this project; our nearest to the library's EXAMPLE-2",
        "rastrigin": "a classic function, with our noise",
        "rosenbrock": "a classic function, with our noise",
        "sphere": "a classic function, with our noise; our nearest to the library's EXAMPLE-1",
    },
}
AXES = {
    "amusement_park": (4, 5),
    "assembly_line": (0, 10),
    "contamination": (1, 2),
    "hotel": (4, 5),
    "iron_ore": (0, 3),
    "launch_fleet": (1, 2),
    "portfolio": (1, 2),
    "routing": (1, 2),
    "substitution": (4, 5),
    "table_allocation": (0, 1),
}
"""The two variables to draw, where they are not the first two."""
OPENING = """\
# Catalogue

Every built-in problem at its default parameters. `simopt describe NAME` gives the parameters, and
[Problems](problems.md) the assumptions and how each optimum was found.
`python -m benchmarks catalogue` writes this page.

A picture shows the objective along one or two variables, with the others at the optimum, or at the
start where none is known. Where the variables have a fixed sum, the others make room in proportion.
Darker is better, grey is infeasible, the circle marks the start and the star the optimum. Without a
formula the values come from a small common sample, so their level is rough.
"""


def entry(name: str, source: str) -> str:
    problem, module = simopt.get_problem(name), import_module(f"simopt.problems.{name}")
    form, best = formulate(problem), problem.optimum
    kinds = Counter(type(kind).__name__.lower() for kind in form.layout.variables.values())
    names = [f"`{key}`" for key in problem.variables]
    names = names if len(names) <= 4 else [names[0], "...", names[-1]]
    limits = {"stochastic": len(form.stochastic), "deterministic": len(form.rules)}
    optimum = "not known"
    if best is not None:
        optimum = f"{best.value:,.6g}, {'exact' if best.exact else 'best known'}"
        if best.source.startswith("standard error"):
            optimum += f", with a {best.source.partition(';')[0]}"
    facts = {
        "Source": source,
        "Variables": f"{', '.join(f'{n} {kind}' for kind, n in kinds.items())}: {', '.join(names)}",
        "Constraints": ", ".join(f"{n} {kind}" for kind, n in limits.items() if n) or "none",
        "Budget": f"{problem.budget:,}" + (", with gradients" if problem.gradients else ""),
        "Minimum" if form.sign > 0 else "Maximum": optimum,
    }
    about = textwrap.fill(
        " ".join(inspect.getdoc(module).split("\n\n")[:2]).replace("\n", " "), 100
    )
    listed = "\n".join(f"- {key}: {text}" for key, text in facts.items())
    return (
        f"### `{name}`\n\n{about}\n\n{listed}\n\n![The objective of {name}](catalogue/{name}.png)\n"
    )


def page() -> str:
    if missing := set(built_in("problem")).difference(*GROUPS.values()):
        raise LookupError(f"add {missing.pop()} to GROUPS in benchmarks/catalogue.py")
    parts = [OPENING]
    for group, sources in GROUPS.items():
        parts += [f"## {group}\n", *(entry(name, source) for name, source in sources.items())]
    return "\n".join(parts)


def line(layout, axis: int, centre: np.ndarray) -> np.ndarray:
    """Values around the start and the optimum, within the bounds."""
    ends = np.array([layout.start[axis], centre[axis]])
    reach = max(np.ptp(ends) / 2, abs(centre[axis]) / 2) or np.inf
    whole = not isinstance(kind := list(layout.variables.values())[axis], simopt.Real)
    whole |= isinstance(kind, simopt.Integer)
    reach = max(reach, 4) if whole else reach
    low, high = (
        max(ends.min() - reach, layout.low[axis]),
        min(ends.max() + reach, layout.high[axis]),
    )
    if whole:
        return np.arange(np.ceil(low), high + 0.5, np.ceil((high - low + 1) / LINES))
    return np.linspace(low, high, LINES if layout.size > 1 else 4 * LINES)


def judged(form, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    PostReplicator(form, 0, 2)(points[:1])
    began = time.process_time()
    PostReplicator(form, 0, 20)(points[:: len(points) // 10 + 1])
    each = (time.process_time() - began) / 200
    means = PostReplicator(form, 0, int(np.clip(SECONDS / each / len(points), *REPLICATIONS)))(
        points
    )
    return means.means[:, 0], is_feasible(means.means)


def draw(name: str) -> None:
    form = formulate(simopt.get_problem(name))
    layout, best = form.layout, reference_point(form)
    centre, axes = (
        layout.start if best is None else best,
        list(AXES.get(name, (0, 1))[: layout.size]),
    )
    lines = [line(layout, axis, centre) for axis in axes]
    grids = np.meshgrid(*lines)
    points = np.tile(centre, (grids[0].size, 1))
    points[:, axes] = np.column_stack([grid.ravel() for grid in grids])
    if any(getattr(rule, "equal_to", None) for rule in form.declared.constraints):
        others = np.setdiff1d(np.arange(layout.size), axes)
        room = np.clip(1 - points[:, axes].sum(1, keepdims=True), 0, None)
        points[:, others] *= room / centre[others].sum()
    values, feasible = (part.reshape(grids[0].shape) for part in judged(form, points))
    figure = Figure(figsize=(3.9, 2.5), layout="constrained")
    ax, names = plotting.axes(figure.add_subplot()), list(layout.variables)
    goal = str(form.response or "cost" if form.sign > 0 else form.response or "value")
    goal = "objective" if form.declared.known_term or goal == "value" else goal
    marks = [(layout.start, "o", 5), *([] if best is None else [(best, "*", 10)])]
    look = {"mfc": "white", "mec": plotting.INK, "mew": 0.7, "clip_on": False, "zorder": 5}
    if len(axes) == 1:
        ax.plot(lines[0], np.where(feasible, values, np.nan), color=plotting.COLOURS[0])
        ax.plot(lines[0], values, color="#c4c8ce", zorder=1)
        for point, marker, size in marks:
            ax.plot(point[0], np.interp(point[0], lines[0], values), marker, ms=size, **look)
        plotting.label(ax, x=names[axes[0]], y=goal)
    else:
        shown = np.ma.array(values, mask=~feasible)
        shares = np.linspace(0, 1, 9) ** 1.5
        levels = np.unique(np.quantile(shown.compressed(), shares if form.sign > 0 else 1 - shares))
        colours = "YlGnBu_r" if form.sign > 0 else "YlGnBu"
        mesh = ax.pcolormesh(*lines, shown, cmap=colours, norm=BoundaryNorm(levels, 256))
        bar = figure.colorbar(mesh, format=lambda v, _: f"{float(f'{v:.4g}'):,g}")
        bar.ax.tick_params(labelsize=plotting.SMALL_TEXT, length=0)
        bar.set_label(goal, size=plotting.TEXT)
        bar.outline.set_visible(False)
        ax.set_facecolor("#d5d8dd")
        ax.grid(False)
        for axis, values in zip((ax.xaxis, ax.yaxis), lines, strict=True):
            axis.set_major_locator(MaxNLocator(5, integer=not (values % 1).any()))
        for point, marker, size in marks:
            ax.plot(*point[axes], marker, ms=size, **look)
        plotting.label(ax, x=names[axes[0]], y=names[axes[1]])
    save_small(figure, DOCS / "catalogue" / f"{name}.png")


def save_small(figure: Figure, path: Path) -> None:
    figure.savefig(whole := io.BytesIO(), dpi=110)
    path.parent.mkdir(exist_ok=True)
    Image.open(whole).convert("RGB").quantize(64).save(path, optimize=True)


if __name__ == "__main__":
    (DOCS / "catalogue.md").write_text(page(), encoding="utf-8")
    for name in sys.argv[1:] or built_in("problem"):
        draw(name)
