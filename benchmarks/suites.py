"""Make the reference results of the suites, their leaderboards and the README's claim.

    python -m benchmarks suites [SUITE ...] [--only SOLVER] [--redo SOLVER] [--up-to RUNS]
                                [--library LIBRARY/bin/python] [--check]

Only what is lacking runs: further macroreplications, and a solver on a problem where either has a
new revision or new settings. Runs are saved every minute, so the same command goes on after an
interruption. --redo discards a solver's runs on the suites named, and keeps its others as those of
the solver as it now is: name every suite on which it has changed. A solver whose extra is not
installed is left as it is, and so are the SimOpt library's without --library.
"""

import dataclasses
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import simopt
from simopt._modelling import formulate
from simopt._parallel.pool import pack
from simopt._runtime import refusal
from simopt.studies import _suites
from simopt.studies._archive import Archive, macroreplications, pack_runs
from simopt.studies._changes import difference
from simopt.studies._history import unpack
from simopt.studies._jobs import Job
from simopt.studies._plan import make_plan
from simopt.studies._reference import archive_path, read_archive
from simopt.studies._running import library_versions
from simopt.studies._store import Record
from simopt.studies._suites import Suite, stamp
from simopt.studies._work import perform

from .arguments import Parser
from .record import ROOT

BUILT_IN_RUNS, OUTSIDE_RUNS, AT_ONCE = 30, 10, 10
SAVE_EVERY = 60
"""Seconds. Each save compresses the whole archive again."""
LIBRARY_VERSION = "1.2.4"


@cache
def problems_of(suite: str) -> list:
    return make_plan(simopt.Study.of_suite(suite, "centre")).problems


@cache
def library_folder(python: str) -> tempfile.TemporaryDirectory:
    """It holds a file for each of the SimOpt library's solvers."""
    folder, bridge = tempfile.TemporaryDirectory(), ROOT / "examples/simopt_library/solvers.py"
    os.environ["MRG32K3A_BACKEND"] = "rust"  # the library's quicker generator
    subprocess.run([python, "-E", bridge, "--out", folder.name], check=True, capture_output=True)
    return folder


def entrant(suite: Suite, label: str, python: str | None = None):
    """A solver as a study would plan it, and the runs that it should have on each problem."""
    if label in suite.library:
        entry = {"name": str(Path(library_folder(python).name, f"{label}.toml"))}
    else:
        entry = dict(next(entry for entry in suite.solvers if entry["name"] == label))
    runs = entry.pop("macroreplications", None)
    (solver,) = make_plan(simopt.Study(["sphere"], [entry | {"label": label}])).solvers
    if label in suite.library:  # its own fingerprint depends on where the library is installed
        facts = dataclasses.replace(solver.facts, fingerprint=f"simoptlib {LIBRARY_VERSION}")
        solver = dataclasses.replace(solver, facts=facts)
    outside = label in suite.library or solver.solver.handles.needs_package
    return solver, runs or (OUTSIDE_RUNS if outside else BUILT_IN_RUNS)


def current(suite: Suite, label: str) -> dict[str, list[bytes]]:
    """A solver's shipped runs, unless it has changed since."""
    if (old := read_archive(label)) is None:
        return {}
    changed = label not in suite.library and difference(old.solver, entrant(suite, label)[0].facts)
    return {} if changed else old.parts


def stale(suite: Suite) -> dict[str, list[str]]:
    """The problems on which each solver has no run that still holds."""
    held = {label: current(suite, label) for label in suite.shipped}
    facts = [problem.facts for problem in problems_of(suite.name)]
    lacking = {k: [p.label for p in facts if stamp(p) not in parts] for k, parts in held.items()}
    return {label: problems for label, problems in lacking.items() if problems}


def job(problem, solver=None, numbers=()) -> Job:
    shared = {name: getattr(problem.facts, name) for name in Job._fields[3:8]}
    packed = solver and pack(solver)
    return Job(problem.packed, packed, numbers, **shared, time_limit=None, folders=[])


def run_some(problem, solver, numbers: range) -> bytes:
    if reason := refusal(solver, formulate(problem.problem)):
        return pack_runs(problem.facts, [Record(0, "skipped", reason)], [])
    in_process = not hasattr(solver, "home")
    with patch("time.perf_counter", time.process_time if in_process else time.perf_counter):
        records = perform(job(problem, solver, numbers)).records
    # The rest of a failure's message is a traceback, with this machine's paths.
    records = [record._replace(message=record.message.rpartition("\n")[2]) for record in records]
    runs = [unpack("", r.macroreplication, r.history) for r in records if r.status == "done"]
    return pack_runs(problem.facts, records, runs)


def extend(suite: Suite, label: str, most: int, python: str | None = None) -> None:
    """Bring a solver's runs on each of the suite's problems up to `most`, or to its own number."""
    planned, wanted = entrant(suite, label, python)
    parts, solver, wanted = current(suite, label), planned.solver, min(wanted, most)
    if (package := solver.handles.needs_package) and find_spec(package) is None:
        return
    versions = library_versions([label]) | (
        {"simoptlib": LIBRARY_VERSION} if label in suite.library else {}
    )
    archive, saved, unsaved = Archive(planned.facts, versions, parts), time.monotonic(), False
    for problem, home in zip(problems_of(suite.name), suite.homes, strict=True):
        own = parts.setdefault(stamp(problem.facts), [])
        if label in suite.library:
            solver = dataclasses.replace(solver, home=home)
        goal = 1 if refusal(solver, formulate(problem.problem)) else wanted
        while (made := macroreplications(own)) < goal:
            own.append(run_some(problem, solver, range(made, min(made + AT_ONCE, goal))))
            if not (unsaved := time.monotonic() < saved + SAVE_EVERY):
                archive.write(archive_path(label))
                saved = time.monotonic()
    if unsaved:
        archive.write(archive_path(label))


def discard(label: str, suites: list[Suite], python: str | None = None) -> None:
    """Drop a solver's runs on these suites. Its others pass to the solver as it now is."""
    suites = [suite for suite in suites if label in suite.shipped]
    if old := read_archive(label):
        dropped = {mark for suite in suites for mark in suite.stamps}
        parts = {mark: part for mark, part in old.parts.items() if mark not in dropped}
        facts = entrant(suites[0], label, python)[0].facts
        old._replace(solver=facts, parts=parts).write(archive_path(label))


def prune() -> None:
    """Drop the runs that no suite has any more."""
    suites = [Suite.read(name) for name in _suites.names()]
    for path in archive_path("any").parent.glob("*.zip"):
        old = Archive.read(path)
        listing = [suite for suite in suites if old.solver.label in suite.shipped]
        kept = {mark for suite in listing for mark in suite.stamps}
        if old.parts.keys() - kept:
            old._replace(parts={k: part for k, part in old.parts.items() if k in kept}).write(path)


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(_suites.names())}; all if none")
    parser.add_argument("--only", action="append", default=[], help="run only this solver")
    parser.add_argument("--redo", help="discard this solver's runs on the suites, and run only it")
    parser.add_argument("--up-to", type=int, default=BUILT_IN_RUNS, help="the most runs of a pair")
    parser.add_argument("--library", help="the Python of an environment with simoptlib")
    parser.add_argument("--check", action="store_true", help="name what is stale, and run nothing")
    given = parser.parse_args()
    if unknown := set(given.suites) - set(_suites.names()):
        parser.error(f"unknown suite {unknown.pop()!r}")
    suites = [Suite.read(name) for name in given.suites or _suites.names()]
    only = {*given.only, *filter(None, [given.redo])}
    if unknown := only - {label for suite in suites for label in suite.shipped}:
        parser.error(f"no suite here has the solver {unknown.pop()!r}")
    if given.redo and given.check:
        parser.error("--check runs nothing, so it does not go with --redo")
    if not given.library and any(only.intersection(suite.library) for suite in suites):
        parser.error("the SimOpt library's solvers need --library")
    if given.redo:
        discard(given.redo, suites, given.library)
    for suite in [] if given.check else suites:
        print(suite.name, flush=True)
        for label in suite.shipped:
            if (label in only or not only) and (given.library or label not in suite.library):
                extend(suite, label, given.up_to, given.library)
    if lacking := {suite.name: found for suite in suites if (found := stale(suite))}:
        sys.exit(f"stale: {lacking}")
    if not given.check:
        from .leaderboards import write_leaderboards

        prune()
        write_leaderboards(suites)


if __name__ == "__main__":
    main()
