"""What a page or a workbook calls a problem's variables, responses and limits."""

from dataclasses import asdict

from .._declarations import (
    ConstraintCheck,
    Measure,
    ProbabilityConstraint,
    Ratio,
    StochasticConstraint,
)
from .._display.text import SHARE
from .._modelling import Problem, formulate
from .._pages import Share

OBJECTIVE = "objective"


class InPercent(ConstraintCheck):
    """A check of a share or a chance, with its figures times 100."""


class Names:
    """Labels and units where the problem gives them, and otherwise its own names."""

    def __init__(self, problem: Problem) -> None:
        self._problem = formulate(problem)
        self._labels, self._units = dict(problem.labels or {}), dict(problem.units or {})
        self._percentages = SHARE in self._units.values()
        """Where shares are shown as percentages, so are chances."""

    def label(self, name: str | Measure) -> str:
        if str(name) in self._labels:
            return self._labels[str(name)]
        if isinstance(name, Ratio):
            return f"{self.label(name.numerator)} / {self.label(name.denominator)}"
        if isinstance(name, Measure):
            (response,) = name._responses
            return str(name).removesuffix(response) + self.label(response)
        whole, bracket, entry = name.partition("[")
        if bracket and whole in self._labels:
            return f"{self._labels[whole]} [{entry}"
        return name

    def unit(self, name: str | Measure) -> str:
        if isinstance(name, Measure) and not isinstance(name, Ratio):
            name = name._responses[0]
        return self._units.get(str(name)) or self._units.get(str(name).partition("[")[0], "")

    def heading(self, name: str | Measure) -> str:
        """The label, with any unit in brackets."""
        return with_unit(self.label(name), self.unit(name))

    @property
    def objective(self) -> str:
        problem, measured = self._problem, self._problem.measured
        if OBJECTIVE in self._labels:
            return self._labels[OBJECTIVE]
        if measured is None:
            return "Cost" if problem.sign > 0 else "Value"
        if problem.formula is not None or not (
            problem.declared.minimize or problem.declared.maximize
        ):
            return "Objective"
        plain = isinstance(measured, str) and measured not in self._labels
        return f"Mean {measured}" if plain else self.label(measured)

    @property
    def objective_unit(self) -> str:
        measured = self._problem.measured
        return self._units.get(OBJECTIVE) or ("" if measured is None else self.unit(measured))

    @property
    def objective_heading(self) -> str:
        return with_unit(self.objective, self.objective_unit)

    def condition(self, constraint: StochasticConstraint) -> str:
        """Such as "wait ≤ 10 min"."""
        label, unit = self.label(constraint.response), self.unit(constraint.response)
        low, high = constraint.at_least, constraint.at_most
        if unit == SHARE:
            low, high = (end and 100 * end for end in (low, high))
        text = f"{label} ≥ {low:,.10g}" if high is None else f"{label} ≤ {high:,.10g}"
        text = text if low is None or high is None else f"{low:,.10g} ≤ {text}"
        return f"{text}%" if unit == SHARE else f"{text} {unit}".strip()

    def limit(self, constraint: StochasticConstraint) -> str:
        if constraint.name in self._labels:
            return self._labels[constraint.name]
        if isinstance(constraint, ProbabilityConstraint) and self._percentages:
            return f"{self.condition(constraint)} in {100 * constraint.probability:.10g}% of runs"
        if isinstance(constraint, ProbabilityConstraint):
            return f"P({self.condition(constraint)}) ≥ {constraint.probability:g}"
        return "mean " * isinstance(constraint.response, str) + self.condition(constraint)

    def check(self, check: ConstraintCheck) -> str:
        """The limit or rule that was checked."""
        limits = (self.limit(c) for c in self._problem.stochastic if c.name == check.name)
        return next(limits, check.name.replace("<=", "≤").replace(">=", "≥"))

    def shown(self, check: ConstraintCheck) -> ConstraintCheck:
        """The check in the unit that a page shows."""
        for limit in (limit for limit in self._problem.stochastic if limit.name == check.name):
            chance = isinstance(limit, ProbabilityConstraint) and self._percentages
            if chance or self.unit(limit.response) == SHARE:
                fields = asdict(check)
                scaled = {
                    key: round(100 * fields[key], 10) for key in ("estimate", "bound", "limit")
                }
                return InPercent(**fields | scaled)
        return check

    def cells(self, check: ConstraintCheck, *values: float | None) -> list[float | None]:
        """Figures of the check for a workbook, as percentages where a page has them so."""
        in_percent = isinstance(self.shown(check), InPercent)
        return [Share(value) if in_percent and value is not None else value for value in values]

    def quantity(self, constraint: StochasticConstraint) -> str:
        """What a constraint's estimate is of."""
        if isinstance(constraint, ProbabilityConstraint):
            return f"P({self.condition(constraint)})"
        return self.heading(constraint.response)


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
