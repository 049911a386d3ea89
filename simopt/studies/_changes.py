"""Why the results of one problem or solver cannot stand beside those of another."""

import dataclasses
from typing import TypeVar

from ._facts import ProblemFacts, SolverFacts

Member = TypeVar("Member", bound=ProblemFacts | SolverFacts)
TOLERANCE = 1e-6
"""Of a value's size, between two processors or versions of a library."""
SETTINGS = ("budget", "seed", "postreplications", "checkpoints", "common_random_numbers")


def difference(old: ProblemFacts | SolverFacts, new: ProblemFacts | SolverFacts) -> str | None:
    """What differs between two members with one label, or None where they are the same."""
    kind = "problem" if isinstance(old, ProblemFacts) else "solver"
    causes = [
        f"{name} ({getattr(old, name)} and {getattr(new, name)})"
        for name in (*SETTINGS, "whole_solves")
        if getattr(old, name, None) != getattr(new, name, None)
    ]
    if is_superseded(old, new) or is_superseded(new, old):
        causes.append(f"revision ({old.revision} and {new.revision})")
    elif old.fingerprint != new.fingerprint:
        before, after = (
            m.options if isinstance(m, SolverFacts) else m.parameters for m in (old, new)
        )
        causes += [
            f"{name} ({before.get(name, 'not set')} and {after.get(name, 'not set')})"
            for name in before | after
            if before.get(name) != after.get(name)
        ] or ["its code or data"]
    elif isinstance(old, ProblemFacts) and isinstance(new, ProblemFacts):
        causes += _hidden_changes(old, new)
    return f"{kind} {old.label} differs in {', '.join(causes)}" if causes else None


def _hidden_changes(old: ProblemFacts, new: ProblemFacts) -> list[str]:
    """What a fingerprint cannot see."""
    if files := [name for name, mark in old.files.items() if new.files.get(name, mark) != mark]:
        return [f"the file {name}" for name in files]
    for name, then in (old.witness or {}).items():
        for a, b in zip(then, (new.witness or {}).get(name, ()), strict=False):
            if abs(a - b) > TOLERANCE * max(map(abs, then)):
                return [f"its data or settings ({name} was {a:.7g} and {b:.7g} in one replication)"]
    return []


def is_superseded(old: ProblemFacts | SolverFacts, new: ProblemFacts | SolverFacts) -> bool:
    """Whether `new` is a later revision of the same built-in problem or solver."""
    return old.name == new.name and 0 < old.revision < new.revision


def set_apart(old: Member) -> Member:
    """A superseded member, under a label that leaves its own to the later revision."""
    names = {key: getattr(old, key, None) for key in ("label", "sweep")}
    marked = {key: f"{name} (revision {old.revision})" for key, name in names.items() if name}
    return dataclasses.replace(old, **marked)  # type: ignore[arg-type]


def python_hint(versions: set[str]) -> str:
    """A sentence for where fingerprints come from several Python versions."""
    minors = sorted({".".join(version.split(".")[:2]) for version in versions})
    if len(minors) < 2:
        return ""
    return (
        f" Your own code is compared as bytecode, so the same code differs between Python "
        f"{' and '.join(minors)}: use one version throughout."
    )
