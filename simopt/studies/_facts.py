"""What a store says of its problems and solvers, and of the sessions that wrote to it.

Each class is stored as a JSON object with these field names. A later release may add a field
with a default, but never rename one or change its meaning.
"""

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from .._files import to_json

FIRST_SCHEME, SCHEME = 1, 2


@dataclass(frozen=True)
class Contour:
    """A two-variable problem on a grid. Rows follow `y` and columns `x`, as in Matplotlib."""

    x: Sequence[float]
    y: Sequence[float]
    objective: Sequence[Sequence[float | None]]
    """None where a deterministic constraint is broken."""
    feasible: Sequence[Sequence[bool]]


@dataclass(frozen=True, kw_only=True)
class Scale:
    """What a suite's version fixes of a problem, so that no score depends on who else took part."""

    start: float
    """The objective at gap 1: the start's or, if that is infeasible, a poor feasible design's."""
    best: float
    """The objective at gap 0. The problem's own judge finds that design feasible."""
    targets: Sequence[float]
    """The gaps that are scored, the loosest first."""
    basis: str
    """"known optimum" or "best known"."""
    starts_feasible: bool
    resolution: float = 0.0
    """The 95% error that post-replication leaves in a gap near the finest target."""
    start_deviations: Sequence[float] = field(default=(), repr=False)
    best_deviations: Sequence[float] = field(default=(), repr=False)
    """The two designs' batch means less their objectives; see `History.batches`."""
    selection: bool = False
    """Whether the one target marks a good selection."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "targets", tuple(self.targets))


@dataclass(frozen=True, kw_only=True)
class ProblemFacts:
    """A problem as a study ran it. Objectives are in the problem's own sense and units."""

    label: str
    """Its name in the results."""
    name: str
    parameters: dict[str, Any]
    fingerprint: str
    scheme: int = SCHEME
    """How the fingerprint was worked out: 1 by the first release, and 2 since."""
    revision: int = 1
    """Of a built-in problem; 0 for any other. The first release's facts all read as 1."""
    sense: str
    """"minimize" or "maximize"."""
    budget: int
    variables: Sequence[dict[str, Any]]
    """Each has name, kind ("real", "integer", "choice"), low, high, and for a choice options.
    A vector's entries stand one by one, and an open side is None."""
    constraints: Sequence[str]
    """The stochastic constraints, in the order of their excesses."""
    deterministic_constraints: Sequence[str]
    assumptions: str
    start: dict[str, Any]
    optimum: float | None
    """The declared best feasible objective."""
    optimum_is_exact: bool
    """False for a best known value, or none."""
    optimum_source: str
    optimum_x: dict[str, Any] | None
    judged_exactly: bool
    """Whether formulas gave the objective and every excess, with no post-replication."""
    seed: int
    postreplications: int
    checkpoints: int
    common_random_numbers: bool
    whole_solves: bool = False
    scale: Scale | None = None
    """Where it is posed and judged exactly as in a suite."""
    sweep: str | None = None
    """A name that the members of one sweep share; None outside a sweep."""
    swept: dict[str, Any] = field(default_factory=dict)
    """This member's values of the parameters that the sweep varies."""
    witness: dict[str, list[float]] | None = field(default=None, repr=False)
    """The responses in a few replications at the start, which the same model gives again. None for
    a built-in problem, and for a model that does not repeat itself."""
    files: dict[str, str] = field(default_factory=dict, repr=False)
    """A hash of each data file that the model read in them, by the file's name."""
    surveyed: bool = False
    """Whether the fields below have been worked out."""
    start_objective: float | None = None
    """As judged, like each history's first entry. None where the start is not allowed or fails."""
    start_feasible: bool = False
    optimum_objective: float | None = None
    """`optimum_x` judged like a recommendation. It shares the recommendations' post-replication
    error, so a gap to it is more precise than a gap to `optimum`."""
    optimum_batches: Sequence[float] = ()
    """The batch means behind `optimum_objective`; see `History.batches`."""
    contour: Contour | None = field(default=None, repr=False)
    """Only for two numeric variables, and only where formulas or a kernel make it cheap."""

    def __post_init__(self) -> None:
        if isinstance(grid := self.contour, dict):
            object.__setattr__(self, "contour", _known(Contour, grid))
        if isinstance(scale := self.scale, dict):
            object.__setattr__(self, "scale", _known(Scale, scale))

    @property
    def sign(self) -> int:
        """The factor that turns the objective into one to minimize."""
        return -1 if self.sense == "maximize" else 1

    @property
    def is_selection(self) -> bool:
        """Whether a run is scored by the system that it selects."""
        return self.scale is not None and self.scale.selection

    def decode(self, codes: Sequence[float]) -> dict[str, Any]:
        """One row of `History.points`, by name."""
        x: dict[str, Any] = {}
        for variable, code in zip(self.variables, codes, strict=True):
            value = float(code) if variable["kind"] == "real" else int(code)
            x[variable["name"]] = variable["options"][value] if "options" in variable else value
        return x


@dataclass(frozen=True, kw_only=True)
class SolverFacts:
    """A solver as a study ran it."""

    label: str
    """Its name in the results."""
    name: str
    options: dict[str, Any]
    """Every option, defaults included."""
    fingerprint: str
    scheme: int = SCHEME
    revision: int = 1
    """These two are as in `ProblemFacts`."""
    sweep: str | None = None
    """A name that the members of one sweep share; None outside a sweep."""
    swept: dict[str, Any] = field(default_factory=dict)
    """This member's values of the options that the sweep varies."""
    departures: Sequence[str] | None = None
    """How it differs from the published method. None where the store does not say."""


@dataclass(frozen=True, kw_only=True)
class Session:
    """One call of `simopt run` or `simopt.run` that added to a store."""

    started: str
    """UTC, in ISO 8601."""
    study: dict[str, Any]
    """Every key of the study, defaults included. A Python object stands as its name."""
    text: str
    """The study file as given; empty for a study made in Python."""
    command: str
    """The command or call that reproduces it."""
    versions: dict[str, str]
    """Of Python, simopt and the libraries that results depend on."""
    platform: str


Facts = TypeVar("Facts", ProblemFacts, SolverFacts, Session, Contour, Scale)


def dump_facts(facts: ProblemFacts | SolverFacts | Session) -> str:
    return to_json(dataclasses.asdict(facts))


def parse_facts(kind: type[Facts], text: str) -> Facts:
    fields = dict(json.loads(text))
    # The second release wrote no scheme, but both kinds of fingerprint.
    scheme = SCHEME if fields.get("first_fingerprint") else FIRST_SCHEME
    return _known(kind, {"scheme": scheme} | fields)


def _known(kind: type[Facts], fields: dict[str, Any]) -> Facts:
    """Fields that a later release added are left out."""
    known = {item.name for item in dataclasses.fields(kind)}
    return kind(**{name: value for name, value in fields.items() if name in known})
