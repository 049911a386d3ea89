"""The reference results that ship with the suites, as one more store beside a user's."""

import dataclasses
import lzma
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._basics.errors import InputError, SimoptError
from . import _suites
from ._archive import Archive, unpack_runs
from ._changes import difference
from ._facts import ProblemFacts, SolverFacts
from ._history import History
from ._store import Record
from ._suites import Suite, stamp


def archive_path(solver: str) -> Path:
    """The library's names are in capitals, which some file systems would not tell from ours."""
    stem = f"library_{solver.lower()}" if solver.isupper() else solver
    return _suites.folder() / "results" / f"{stem}.zip"


def read_archive(solver: str) -> Archive | None:
    path = archive_path(solver)
    try:
        return Archive.read(path) if path.exists() else None
    except (OSError, zipfile.BadZipFile, lzma.LZMAError, LookupError, ValueError) as error:
        raise SimoptError(f"{path} is damaged ({error}); install simopt-bench again") from error


def posed(suite: Suite) -> list[ProblemFacts]:
    """A suite's problems, as a study of this version would store them."""
    from ._plan import make_plan
    from ._study import Study

    return [problem.facts for problem in make_plan(Study.of_suite(suite.name, "spsa")).problems]


class Reference:
    """The shipped runs on those of `problems` that are posed exactly as in a suite."""

    def __init__(
        self, problems: Mapping[str, ProblemFacts], own: Mapping[str, SolverFacts]
    ) -> None:
        self.own = tuple(own)
        """The labels of the user's solvers."""
        self.solvers: dict[str, SolverFacts] = {}
        self.suites: list[tuple[Suite, list[str | None]]] = []
        """With the user's label for each of its problems, or None where the user has not run it."""
        self.versions: dict[str, str] = {}
        self._parts: dict[tuple[str, str], list[bytes]] = {}
        self._unpacked: dict[tuple[str, str], tuple[list[Record], list[History]]] = {}
        labels = {stamp(facts): label for label, facts in problems.items()}
        suites, left = [Suite.read(name) for name in _suites.names()], set(labels)
        # Suites share problems, so take the fewest that cover the study.
        while shared := max((left.intersection(suite.stamps) for suite in suites), key=len):
            suite = next(suite for suite in suites if shared <= set(suite.stamps))
            self.suites.append((suite, [labels.get(mark) for mark in suite.stamps]))
            for archive in filter(None, map(read_archive, suite.shipped)):
                self._add(archive, {labels[mark]: mark for mark in shared}, own)
            left -= shared
        if not self.suites:
            raise InputError(_why_none(problems, suites))
        self.left_out = [label for label, facts in problems.items() if stamp(facts) in left]

    def _add(
        self, archive: Archive, stamps: Mapping[str, str], own: Mapping[str, SolverFacts]
    ) -> None:
        solver = archive.solver
        if solver.label in own and difference(own[solver.label], solver):
            solver = dataclasses.replace(solver, label=f"{solver.label} (reference)")
        for label, mark in stamps.items():
            if mark in archive.parts:
                self._parts[label, solver.label] = archive.parts[mark]
                self.solvers[solver.label] = solver
                self.versions |= archive.versions

    def holds(self, problem: str, solver: str) -> bool:
        return (problem, solver) in self._parts

    def records(self, problem: str, solver: str) -> Iterator[Record]:
        return iter(self._runs(problem, solver)[0])

    def histories(self, problem: str, solver: str) -> list[History]:
        return self._runs(problem, solver)[1]

    def _runs(self, problem: str, solver: str) -> tuple[list[Record], list[History]]:
        if (pair := (problem, solver)) not in self._unpacked:
            self._unpacked[pair] = unpack_runs(self._parts.get(pair, []), solver)
        return self._unpacked[pair]


def _why_none(problems: Mapping[str, ProblemFacts], suites: list[Suite]) -> str:
    """Name what differs from the suite that has most of these problems."""
    changes = {
        suite.name: [difference(problems[p.label], p) for p in posed(suite) if p.label in problems]
        for suite in suites
        if {entry["name"] for entry in suite.problems} & {p.name for p in problems.values()}
    }
    name = max(changes, key=lambda k: (len(changes[k]), -len(str(changes[k]))), default="")
    cause = f"its problems are in no suite ({', '.join(suite.name for suite in suites)})"
    if change := next(filter(None, changes.get(name, ())), None):
        cause = f"beside the suite {name}, {change}"
    return (
        f"no reference results compare with this study: {cause}. Run a study file with "
        f'suite = "{name if change else "NAME"}" and no seed, budget or judging of its own, '
        "into a new folder"
    )
