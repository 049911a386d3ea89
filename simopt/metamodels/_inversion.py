"""The answer to an inverse query."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._declarations import Point
from .._display.text import Printable, format_point, format_table
from .._evaluation import Evaluation, constraint_table
from ._fitting import Metamodel
from ._runs import Design

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 96


@dataclass(frozen=True, repr=False, eq=False)
class Inversion(Printable):
    """A design for the targets, what a check made of it, and what stands in its way."""

    x: Point
    targets: Mapping[str, float]
    verdict: str
    """"met" or "missed" where the check shows it; else "undecided"; "unchecked" without one."""
    method: str
    """What gave x: "inverse fit", "forward fit" or "goal seeking"."""
    predicted: Mapping[str, float]
    """The forward fit at x."""
    errors: Mapping[str, float]
    """Its errors near x: cross-validated, or the runs' standard errors where those are greater."""
    tolerances: Mapping[str, float]
    """How far each mean may lie from its target."""
    check: Evaluation | None
    """Fresh replications at x. The intervals of the targeted responses hold together."""
    findings: Mapping[str, str]
    """What was found and what to do about it, by kind: "fold", "dependent", "unreachable",
    "more_responses", "fewer_responses", "extrapolation", "held", "refinement", "check",
    "constraints"."""
    alternatives: tuple[Point, ...]
    """Other points, well away from x, at which the forward fit meets the targets too."""
    replications: int
    """Those made for this answer: the design's, the refinement's and the check's."""
    design: Design = field(repr=False)
    forward: Metamodel = field(repr=False)
    inverse: Metamodel | None = field(repr=False)
    """None where the map has no inverse to fit."""

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for name, target in self.targets.items():
            record = {"response": name, "target": target, "tolerance": self.tolerances[name]}
            record |= {"predicted": self.predicted[name], "error": self.errors[name]}
            if self.check:
                estimate = self.check.responses[name]
                record |= {"simulated": estimate.mean, "low": estimate.low, "high": estimate.high}
            records.append(record)
        return records

    def __str__(self) -> str:
        lines = [f"x: {format_point(self.x)}", f"verdict: {self.verdict}"]
        runs = int(self.design._done.sum())
        lines.append(f"from: {self.method}, on a design of {runs:,} runs")
        lines += [f"replications: {self.replications:,}"] if self.replications else []
        lines += [f"also: {format_point(other)}" for other in self.alternatives]
        records = self._records()
        cells = [["-" if v != v else v for v in record.values()] for record in records]
        parts = ["\n".join(lines), format_table(list(records[0]), cells)]
        parts += [constraint_table(self.check.constraints)] if self.check else []
        parts += [str(model) for model in (self.forward, self.inverse) if model]
        parts += [textwrap.fill(text, WIDTH) for text in self.findings.values()]
        problem = self.design._region.problem
        return "\n\n".join(filter(None, [*parts, problem.assumptions if problem else ""]))

    def to_frame(self) -> "pd.DataFrame":
        """One row a target."""
        import pandas as pd

        return pd.DataFrame(self._records())

    def to_dict(self) -> dict[str, Any]:
        return {
            "x": self.x,
            "verdict": self.verdict,
            "method": self.method,
            "targets": dict(self.targets),
            "tolerances": dict(self.tolerances),
            "predicted": dict(self.predicted),
            "errors": {name: None if math.isnan(e) else e for name, e in self.errors.items()},
            "check": self.check and self.check.to_dict(),
            "findings": dict(self.findings),
            "alternatives": list(self.alternatives),
            "replications": self.replications,
            "forward": self.forward.to_dict(),
            "inverse": self.inverse and self.inverse.to_dict(),
            "notes": list(self.design.notes),
        }
