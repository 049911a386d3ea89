"""Why the results of one problem or solver cannot stand beside those of another."""

from ._facts import ProblemFacts, SolverFacts

SETTINGS = ("budget", "seed", "postreplications", "checkpoints", "common_random_numbers")


def difference(old: ProblemFacts | SolverFacts, new: ProblemFacts | SolverFacts) -> str | None:
    """What differs between two members with one label, or None where they are the same."""
    kind = "problem" if isinstance(old, ProblemFacts) else "solver"
    causes = [
        f"{name} ({getattr(old, name)} and {getattr(new, name)})"
        for name in SETTINGS
        if getattr(old, name, None) != getattr(new, name, None)
    ]
    if old.fingerprint != new.fingerprint:
        before, after = (
            m.options if isinstance(m, SolverFacts) else m.parameters for m in (old, new)
        )
        causes += [
            f"{name} ({before.get(name, 'not set')} and {after.get(name, 'not set')})"
            for name in before | after
            if before.get(name) != after.get(name)
        ] or ["its code or data"]
    return f"{kind} {old.label} differs in {', '.join(causes)}" if causes else None


def python_hint(versions: set[str]) -> str:
    """A sentence for where fingerprints come from several Python versions."""
    minors = sorted({".".join(version.split(".")[:2]) for version in versions})
    if len(minors) < 2:
        return ""
    return (
        f" Code is compared as bytecode, so the same code differs between Python "
        f"{' and '.join(minors)}: use one version throughout."
    )
