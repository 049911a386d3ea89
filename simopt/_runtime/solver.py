"""The solver interface."""

import dataclasses
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, get_type_hints

from annotated_types import Ge, Gt, Le, Lt

from .._basics.errors import InputError
from .._modelling import Formulation
from .space import Space

if TYPE_CHECKING:
    from .run import Run

Count = Annotated[int, Ge(1)]
Positive = Annotated[float, Gt(0), Lt(float("inf"))]
Share = Annotated[float, Gt(0), Le(1)]


@dataclass(frozen=True, kw_only=True)
class Handles:
    """The problems that a solver can work on."""

    real: bool = True
    integer: bool = True
    categorical: bool = True
    constraints: bool = True
    """Stochastic ones. The run itself keeps deterministic constraints."""
    needs_gradients: bool = False
    needs_easy_setting: bool = False
    max_dimension: int | None = None
    max_points: int | None = None
    """For a solver that visits every point."""
    needs_constraints: bool = False
    needs_package: str | None = None
    """A module that must be installed."""
    install: str = ""
    """The command that installs it."""


@dataclass(frozen=True)
class Solver(ABC):
    """A frozen dataclass of options with one method.

    @dataclass(frozen=True)
    class Guess(simopt.Solver):
        replications: int = 10

        def search(self, run):
            best = run.sample(run.start, self.replications)
            while True:
                trial = run.sample(run.space.random(run.rng), self.replications)
                if trial.objective < best.objective:
                    best = trial
                    run.recommend(best.x)
    """

    handles: ClassVar[Handles] = Handles()
    name: ClassVar[str]
    """The class's name in snake case, unless the class sets one."""
    departures: ClassVar[tuple[str, ...]] = ()
    """How it differs from the published method, as phrases for a report's methods paragraph."""

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    def __post_init__(self) -> None:
        """Check each option that is not at its default against its annotation."""
        for option, value in changed_options(self).items():
            object.__setattr__(self, option, _validated(type(self), option, value))

    @abstractmethod
    def search(self, run: "Run") -> None:
        """Ask `run` for replications and recommend points. The budget's end stops the loop."""

    def _is_scale_free(self, run: "Run") -> bool:
        """Whether it takes open and far too wide bounds as they are, with no first box, and limits
        on a tail mean from single replications."""
        return False


def changed_options(solver: Solver) -> dict[str, Any]:
    """The options that differ from their defaults."""
    values = ((field, getattr(solver, field.name)) for field in dataclasses.fields(solver))
    return {
        field.name: value
        for field, value in values
        if type(value) is not type(field.default) or value != field.default
    }


def _validated(solver: type[Solver], option: str, value: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    try:
        annotation = get_type_hints(solver, include_extras=True)[option]
    except NameError:  # an annotation that only a type checker can resolve
        return value
    # Wrapped in a tuple because pydantic takes no config for a bare dataclass.
    wrapped: Any = tuple[annotation]  # type: ignore[valid-type]
    try:
        adapter = TypeAdapter(wrapped, config=ConfigDict(arbitrary_types_allowed=True))
        return adapter.validate_python((value,))[0]
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Input ")
        raise InputError(f"option {option} of {solver.name} {cause}, not {value!r}") from None


def free_space(problem: Formulation) -> Space:
    """The space of the variables that can move."""
    coding = problem.coding
    return Space(
        coding.low, coding.high, coding.integer, coding.categorical, coding.rules, coding.orders
    )


def refusal(solver: Solver, problem: Formulation) -> str | None:
    """Why the solver cannot work on the problem, or None where it can."""
    handles, space = solver.handles, free_space(problem)
    present = {
        "real": not space.discrete.all(),
        "integer": (space.integer & ~problem.coding.two_way).any(),
        "categorical": (space.categorical | problem.coding.two_way).any(),
    }
    if handles.needs_package and find_spec(handles.needs_package) is None:
        command = handles.install or f"pip install {handles.needs_package}"
        return f"it needs {handles.needs_package}, which is not installed ({command})"
    for kind, occurs in present.items():
        if occurs and not getattr(handles, kind):
            return f"it does not handle {kind} variables"
    if problem.stochastic and not handles.constraints:
        return "it does not handle stochastic constraints"
    if handles.needs_constraints and not problem.stochastic:
        return "it needs a stochastic constraint"
    if handles.needs_gradients and not problem.differentiable:
        return "it needs gradients of the objective and constraints, and the problem declares none"
    if handles.needs_easy_setting and all(
        p.easy is None for p in problem.declared.uncontrollable.values()
    ):
        return "it needs an uncontrollable parameter with an easy setting"
    if handles.max_dimension is not None and space.dimension > handles.max_dimension:
        return f"it handles at most {handles.max_dimension} variables, not {space.dimension}"
    if handles.max_points is not None and space.size > handles.max_points:
        return f"it handles at most {handles.max_points:,} points, not {space.size:.3g}"
    return None
