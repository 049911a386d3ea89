"""Suites: fixed lists of problems and settings, which results from anywhere can share."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, unknown
from .._registry import catalogue

SETTINGS = ("seed", "macroreplications", "postreplications", "budget", "checkpoints")
UNTUNED = "untuned"


@dataclass(frozen=True)
class Suite:
    name: str
    version: int
    """Raised whenever a problem, a budget or a seed changes."""
    settings: dict[str, int]
    problems: list[dict[str, Any]]
    """Entries, as in a study file."""
    untuned: list[bool]
    """For each problem, whether `auto` was never tuned on it."""
    solvers: list[dict[str, Any]]
    """Those with reference results: each has a name, and may have its own macroreplications."""

    @classmethod
    def read(cls, name: Any) -> "Suite":
        if not isinstance(name, str):
            raise InputError(f"suite must be one name, as in suite = {names()[0]!r}, not {name!r}")
        if name not in names():
            raise unknown("suite", name, names())
        table = tomllib.loads((folder() / f"{name}.toml").read_text(encoding="utf-8"))
        problems, solvers = (
            [entry if isinstance(entry, dict) else {"name": entry} for entry in table[key]]
            for key in ("problems", "solvers")
        )
        untuned = [entry.pop(UNTUNED, False) for entry in problems]
        settings = {key: table[key] for key in SETTINGS if key in table}
        return cls(name, table["version"], settings, problems, untuned, solvers)

    def keys_under(self, given: dict[str, Any]) -> dict[str, Any]:
        """A study's keys: the suite's, except where `given` has its own for the whole study."""
        if "problems" in given:
            raise InputError("give suite or problems, not both")
        overridden = {key for key in ("budget", "postreplications") if given.get(key) is not None}
        problems = [{k: v for k, v in p.items() if k not in overridden} for p in self.problems]
        entries = [problem if len(problem) > 1 else problem["name"] for problem in problems]
        return self.settings | given | {"problems": entries}


def folder() -> Path:
    return next(iter(catalogue.built_in("study").values())).with_name("suites")


def names() -> list[str]:
    return sorted(file.stem for file in folder().glob("*.toml"))
