"""Suites: fixed lists of problems and settings, which results from anywhere can share."""

import json
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, unknown
from .._registry import catalogue
from ._changes import SETTINGS as JUDGING
from ._facts import ProblemFacts, Scale

SETTINGS = ("seed", "macroreplications", "postreplications", "budget", "checkpoints")
SCALES = "scales.json"


@dataclass(frozen=True)
class Suite:
    name: str
    version: int
    """Raised whenever a problem, a budget, a seed or a scale changes."""
    settings: dict[str, int]
    problems: list[dict[str, Any]]
    """Entries, as in a study file."""
    untuned: list[bool]
    """For each problem, whether `auto` was tuned on nothing like it."""
    homes: list[str]
    """For each problem, the SimOpt library's name for it, if any."""
    solvers: list[dict[str, Any]]
    """Those with reference results: each has a name, and may have options or macroreplications."""
    library: list[str]
    """The SimOpt library's solvers with reference results."""
    within: float | None
    """For ranking and selection: a good selection is less than this far from the best."""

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
        return cls(
            name=name,
            version=table["version"],
            settings={key: table[key] for key in SETTINGS if key in table},
            problems=problems,
            untuned=[entry.pop("untuned", False) for entry in problems],
            homes=[entry.pop("home", "") for entry in problems],
            solvers=solvers,
            library=table.get("library", []),
            within=table.get("within"),
        )

    @property
    def shipped(self) -> list[str]:
        """The labels of the solvers with reference results."""
        return [*(entry["name"] for entry in self.solvers), *self.library]

    @property
    def stamps(self) -> list[str]:
        """Of its problems, in order."""
        return list(frozen()["suites"].get(self.name, ()))

    def keys_under(self, given: dict[str, Any]) -> dict[str, Any]:
        """A study's keys: the suite's, except where `given` has its own for the whole study."""
        if "problems" in given:
            raise InputError("give suite or problems, not both")
        overridden = {key for key in ("budget", "postreplications") if given.get(key) is not None}
        problems = [{k: v for k, v in p.items() if k not in overridden} for p in self.problems]
        entries = [problem if len(problem) > 1 else problem["name"] for problem in problems]
        return self.settings | given | {"problems": entries}


def stamp(problem: ProblemFacts) -> str:
    """Equal where two studies pose and judge a problem alike."""
    facts = [problem.fingerprint, *(getattr(problem, name) for name in JUDGING)]
    facts += ["whole solves"] * problem.whole_solves
    return sha256(repr(facts).encode()).hexdigest()[:16]


def scaled(problem: ProblemFacts) -> ProblemFacts:
    """The problem with its frozen scale, if it is posed and judged exactly as in a suite."""
    fields = frozen()["scales"].get(stamp(problem))
    return replace(problem, scale=fields and Scale(**fields))


@cache
def frozen() -> dict[str, dict[str, Any]]:
    """The stamps of each of the "suites", and the "scales" by stamp."""
    return dict(json.loads((folder() / SCALES).read_text(encoding="utf-8")))


def folder() -> Path:
    return next(iter(catalogue.built_in("study").values())).with_name("suites")


def names() -> list[str]:
    return sorted(file.stem for file in folder().glob("*.toml"))
