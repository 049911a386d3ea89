"""The reference results that ship with the suites, as one more store beside a user's."""

import dataclasses
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._basics.errors import InputError, SimoptError
from . import _suites
from ._archive import Archive, stamp, unpack_runs
from ._changes import difference
from ._facts import ProblemFacts, SolverFacts
from ._history import History
from ._store import Record
from ._suites import Suite


def archive_path(suite: str, solver: str) -> Path:
    return _suites.folder() / suite / f"{solver}.zip"


def read_archive(suite: str, solver: str) -> Archive | None:
    path = archive_path(suite, solver)
    try:
        return Archive.read(path) if path.exists() else None
    except (OSError, zipfile.BadZipFile, zlib.error, LookupError, ValueError) as error:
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
        self._parts: dict[tuple[str, str], bytes] = {}
        stamps = {label: stamp(facts) for label, facts in problems.items()}
        suites = [Suite.read(name) for name in _suites.names()]
        for suite in suites:
            archives = (read_archive(suite.name, entry["name"]) for entry in suite.solvers)
            if sum([self._add(archive, stamps, own) for archive in archives if archive]):
                labels = {mark: label for label, mark in stamps.items()}
                self.suites.append((suite, [labels.get(stamp(facts)) for facts in posed(suite)]))
        if not self.suites:
            raise InputError(_why_none(problems, suites))
        covered = {problem for problem, _ in self._parts}
        self.left_out = [label for label in problems if label not in covered]

    def _add(
        self, archive: Archive, stamps: Mapping[str, str], own: Mapping[str, SolverFacts]
    ) -> bool:
        solver = archive.solver
        if solver.label in own and difference(own[solver.label], solver):
            solver = dataclasses.replace(solver, label=f"{solver.label} (reference)")
        shared = {label: mark for label, mark in stamps.items() if mark in archive.parts}
        for label, mark in shared.items():
            self._parts[label, solver.label] = archive.parts[mark]
            self.solvers[solver.label] = solver
            self.versions |= archive.versions
        return bool(shared)

    def holds(self, problem: str, solver: str) -> bool:
        return (problem, solver) in self._parts

    def records(self, problem: str, solver: str) -> Iterator[Record]:
        if self.holds(problem, solver):
            yield from unpack_runs(self._parts[problem, solver], solver)[0]

    def histories(self, problem: str, solver: str) -> list[History]:
        held = self.holds(problem, solver)
        return unpack_runs(self._parts[problem, solver], solver)[1] if held else []


def _why_none(problems: Mapping[str, ProblemFacts], suites: list[Suite]) -> str:
    """Name what differs from the suite that has most of these problems."""
    changes = {
        suite.name: [difference(problems[p.label], p) for p in posed(suite) if p.label in problems]
        for suite in suites
    }
    name = max(changes, key=lambda name: (len(changes[name]), -len(str(changes[name]))))
    cause = f"its problems are in no suite ({', '.join(changes)})"
    if change := next(filter(None, changes[name]), None):
        cause = f"beside the suite {name}, {change}"
    return (
        f"no reference results compare with this study: {cause}. Run a study file with "
        f'suite = "{name if change else "NAME"}" and no seed, budget or judging of its own, '
        "into a new folder"
    )
