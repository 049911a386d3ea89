"""Make the reference results of the suites, and their leaderboards.

    python benchmarks/suites.py [SUITE ...] [--workers N] [--only SOLVER] [--redo SOLVER] [--check]

Only what is stale runs: a solver on a problem where either has a new revision or new settings. Runs
are kept in --work as they end, so the same command goes on after an interruption. A solver whose
extra is not installed is left as it is.
"""

import contextlib
import dataclasses
import sqlite3
import sys
from importlib.util import find_spec
from pathlib import Path

import simopt
from simopt.studies import _suites
from simopt.studies._archive import Archive, macroreplications, pack_runs, stamp
from simopt.studies._changes import difference
from simopt.studies._plan import make_plan
from simopt.studies._reference import archive_path, read_archive
from simopt.studies._store import FILE_NAME
from simopt.studies._suites import Suite

from .arguments import Parser
from .leaderboards import write_leaderboards


@dataclasses.dataclass
class Shipped:
    """One solver's results on one suite."""

    name: str
    runs: int
    parts: dict[str, bytes]
    """Those that are still good."""
    stale: tuple[int, ...]
    """The positions of the other problems."""


def review(suite: Suite) -> list[Shipped]:
    plan = make_plan(simopt.Study.of_suite(suite.name, [entry["name"] for entry in suite.solvers]))
    stamps, found = [stamp(problem.facts) for problem in plan.problems], []
    for entry, solver in zip(suite.solvers, plan.solvers, strict=True):
        runs = entry.get("macroreplications", plan.study.macroreplications)
        old = read_archive(suite.name, entry["name"])
        parts = old.parts if old and not difference(old.solver, solver.facts) else {}
        good = {k: v for k, v in parts.items() if k in stamps and macroreplications(v) == runs}
        stale = tuple(position for position, mark in enumerate(stamps) if mark not in good)
        found.append(Shipped(entry["name"], runs, good, stale))
    return found


def forget(suite: Suite, solver: str, work: Path) -> None:
    archive_path(suite.name, solver).unlink(missing_ok=True)
    if (store := work / FILE_NAME).exists():
        with contextlib.closing(sqlite3.connect(store)) as database, database:
            database.execute("PRAGMA foreign_keys = ON")
            database.execute("DELETE FROM solvers WHERE label = ?", (solver,))


def is_installed(solver: str) -> bool:
    package = simopt.get_solver(solver).handles.needs_package
    return not package or find_spec(package) is not None


def refresh(suite: Suite, wanted: list[Shipped], work: Path, workers: int | None = None) -> None:
    """Solvers that lack the same runs share a study, and so its post-replications."""
    groups: dict[tuple, list[Shipped]] = {}
    for one in wanted:
        groups.setdefault((one.runs, one.stale), []).append(one)
    for (runs, stale), group in groups.items():
        study = simopt.Study.of_suite(suite.name, [s.name for s in group], macroreplications=runs)
        study = dataclasses.replace(study, problems=[study.problems[k] for k in stale])
        results = simopt.run(study, work, workers=workers, replace=True)
        for one in group:
            for planned in make_plan(study).problems:
                facts = results.problems[planned.facts.label]
                records = list(results._records(facts.label, one.name))[:runs]
                done = results.histories(facts.label, one.name)
                done = [run for run in done if run.macroreplication < runs]
                one.parts[stamp(facts)] = pack_runs(facts, records, done)
            ran = (s for s in results.sessions[::-1] if one.name in s.study["solvers"])
            archive = Archive(results.solvers[one.name], next(ran).versions, one.parts)
            archive.write(archive_path(suite.name, one.name))


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(_suites.names())}; all if none")
    parser.add_argument("--workers", type=int, help="processes; one a core by default")
    parser.add_argument("--work", type=Path, default=Path("out/suites"), help="the studies' folder")
    parser.add_argument("--only", action="append", default=[], help="run only this solver")
    parser.add_argument("--redo", action="append", default=[], help="discard this solver's results")
    parser.add_argument("--check", action="store_true", help="name what is stale, and run nothing")
    given, complete = parser.parse_args(), True
    if unknown := set(given.suites) - set(_suites.names()):
        parser.error(f"unknown suite {unknown.pop()!r}")
    suites = [Suite.read(name) for name in given.suites or _suites.names()]
    known = {entry["name"] for name in _suites.names() for entry in Suite.read(name).solvers}
    if unknown := {*given.only, *given.redo} - known:
        parser.error(f"no suite has the solver {unknown.pop()!r}")
    if given.check and given.redo:
        parser.error("--check changes nothing, so it does not go with --redo")
    for suite in suites:
        for solver in given.redo:
            forget(suite, solver, given.work / suite.name)
    for suite in suites:
        if not given.check:
            wanted = [one for one in review(suite) if one.stale and is_installed(one.name)]
            wanted = [one for one in wanted if one.name in given.only or not given.only]
            refresh(suite, wanted, given.work / suite.name, given.workers)
        if stale := [f"{one.name} on {len(one.stale)}" for one in review(suite) if one.stale]:
            print(f"{suite.name} has stale problems: {', '.join(stale)}", flush=True)
        elif not given.check:
            write_leaderboards(suite)
        complete &= not stale
    sys.exit(not complete)


if __name__ == "__main__":
    main()
