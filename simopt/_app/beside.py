"""Plans and designs side by side."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .._plans import STANDINGS, TONES, beside_limit, figure, spoken
from . import designs
from .jobs import Job

Found = Mapping[str, Any]
Cell = tuple[str, str]
"""A text and its tone."""
BLANK: Cell = ("", "")


def side_by_side(jobs: Sequence[Job]) -> list[dict[str, Any]]:
    """The rows of a table with a column for each plan or trial."""
    results = [job.result() for job in jobs]
    limits = {limit["name"]: limit for job in jobs for limit in job.facts["limits"]}
    checks = dict.fromkeys(c["name"] for r in results if r for c in r["constraints"])
    variables = {v["name"]: v for job in jobs for v in job.facts["variables"]}

    def row(label: str, cell: Callable[..., Cell], *more: Any) -> dict[str, Any]:
        return {"label": label, "cells": [cell(r, *more) if r else BLANK for r in results]}

    rows = [
        row("Verdict", _verdict),
        row(jobs[0].facts["objective"], lambda r: (_estimate(r["objective"]), "")),
    ]
    for name in checks:
        limit = limits.get(name, {"label": spoken(name)})
        rows.append(row(limit["label"], _standing, name, limit.get("percent", False)))
    rows += [_marked(row(v["label"], _value, v)) for v in variables.values()][: designs.MOST_ROWS]
    return rows + _other_inputs(jobs)[: designs.MOST_ROWS]


def _verdict(result: Found) -> Cell:
    if (result.get("history") or {}).get("contradictions"):
        return "contradicted by history", "bad"
    return result["verdict"], TONES[result["verdict"]]


def _standing(result: Found, name: str, in_percent: bool) -> Cell:
    if (check := next((c for c in result["constraints"] if c["name"] == name), None)) is None:
        return BLANK
    word, tone = STANDINGS[check["verdict"]], TONES[check["verdict"]]
    if check["estimate"] is None or not check["n"]:
        return word, tone
    scale = 100 if in_percent else 1
    estimate = beside_limit(scale * check["estimate"], scale * check["limit"], 3)
    return f"{estimate}{'%' * in_percent} ({word})", tone


def _value(result: Found, variable: designs.Facts) -> Cell:
    try:
        return figure(designs.value_in(result["x"], variable), 6), ""
    except (LookupError, TypeError):  # another plan's variable
        return BLANK


def _marked(row: dict[str, Any]) -> dict[str, Any]:
    first = row["cells"][0][0]
    return row | {"cells": [(text, "moved" * (text != first)) for text, _ in row["cells"]]}


def _other_inputs(jobs: Sequence[Job]) -> list[dict[str, Any]]:
    """Those that differ, among jobs on one model or operation."""
    if len({(j.facts.get("key"), j.facts.get("operation")) for j in jobs if j.kind == "plan"}) > 1:
        return []
    inputs = [job.facts.get("inputs", {}) for job in jobs]
    labels = {key: label for own in inputs for key, (label, _) in own.items()}
    rows = (
        {"label": label, "cells": [(own.get(key, BLANK)[1], "") for own in inputs]}
        for key, label in labels.items()
    )
    return [_marked(row) for row in rows if len(set(row["cells"])) > 1]


def _estimate(estimate: Found) -> str:
    mean, low, high = (estimate[key] for key in ("mean", "low", "high"))
    if mean is None:
        return "unknown"
    noisy = low is not None and high is not None and low < high
    return f"{figure(mean, 5)} ± {figure((high - low) / 2, 2)}" if noisy else figure(mean, 6)
