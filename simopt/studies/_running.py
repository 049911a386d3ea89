"""Running a study into a folder."""

import contextlib
import os
import platform
import sys
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from .._basics.errors import InputError, whole
from .._files import command_line
from .._registry import catalogue
from ._study import KEYS, Study, as_table

if TYPE_CHECKING:
    from ._coordinator import Workers
    from ._facts import Session
    from ._results import Results

MOST_WORKERS = 1024
MADE_BY_HAND = "echo First run the Python code that made this study"
LIBRARIES = ("numpy", "scipy", "numba", "deap", "optuna", "cmaes")
EXTRAS = {"nomad": ["PyNomadBBO"], "botorch": ["botorch", "torch"], "nevergrad": ["nevergrad"]}


def run(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] = "out",
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    replace: bool = False,
    progress: bool = True,
) -> "Results":
    """Run what the folder `out` still lacks of a study, and give the folder's results.

    Args:
        study: A `Study`, a TOML file, or a built-in study's name.
        workers: How many local processes to use. The default is one a core.
        client: A `dask.distributed.Client` to run on instead.
        scheduler: The address of a Dask scheduler to run on instead.
        replace: Discard the stored runs of any problem or solver that has changed. Without it,
            such a change is an error.
        progress: Whether to write progress and failures to standard error.
    """
    if not isinstance(study, Study | str | os.PathLike):
        raise InputError(f"{study!r} is not a Study, a study file or the name of a study")
    study = study if isinstance(study, Study) else Study.read(study)
    folder = Path(out).expanduser().absolute()  # a model's file may change the current folder
    with contextlib.closing(_start_workers(study, workers, client, scheduler)) as pool:
        # The workers start up while this process imports the rest and builds the models.
        from ._coordinator import Coordinator
        from ._migration import migrate
        from ._plan import keep_judging, make_plan
        from ._progress import StudyProgress
        from ._results import load
        from ._writer import writing

        plan, reporter = make_plan(study), StudyProgress(progress)
        session = _session(study, os.fspath(out))
        with writing(folder) as writer:
            coordinator = Coordinator(plan, writer, pool, reporter)
            migrate(plan, writer)
            coordinator.take_testimony()
            notes = keep_judging(plan, writer.stored["problem"])
            members = [p.facts for p in plan.problems] + [s.facts for s in plan.solvers]
            for note in notes + writer.enrol(members, session, replace):
                reporter.note(note)
            if writer.sessions and (news := _upgrades(writer.sessions[-1], session)):
                reporter.note(f"Versions have changed since the last runs were stored: {news}.")
            held = [label for kind in writer.stored.values() for label in kind]
            if len(held) > len(members):
                labels = {member.label for member in members}
                others = ", ".join(label for label in held if label not in labels)
                reporter.note(f"{folder} also keeps earlier results for {others}.")
            coordinator.complete(session)
    return load(folder)


def _start_workers(
    study: Study, workers: int | None, client: Any, scheduler: str | None
) -> "Workers":
    if sum(choice is not None for choice in (workers, client, scheduler)) > 1:
        raise InputError("give only one of workers, client and scheduler")
    if client is not None or scheduler is not None:
        from ._workers import ClusterWorkers

        return ClusterWorkers(client, scheduler)
    from loky import cpu_count

    from ._workers import LocalWorkers

    count = cpu_count() if workers is None else whole("workers", workers, most=MOST_WORKERS)
    modules = []
    for kind, entries in (("problem", study.problems), ("solver", study.solvers)):
        names = (as_table(entry).get("name") for entry in entries)
        known = (n for n in names if isinstance(n, str) and n in catalogue.built_in(kind))
        modules += [f"{catalogue.PACKAGES[kind]}.{name}" for name in known]
    return LocalWorkers(min(count, study._size), modules)


def library_versions(solvers: Iterable[str]) -> dict[str, str]:
    """Of all that these solvers' results depend on."""
    from importlib import metadata

    versions = {"python": platform.python_version(), "simopt": __version__}
    for library in (*LIBRARIES, *(extra for name in solvers for extra in EXTRAS.get(name, ()))):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _session(study: Study, out: str) -> "Session":
    from ._facts import Session
    from ._plan import plain

    names = (plain(as_table(entry)["name"]) for entry in study.solvers)
    versions = library_versions(str(name).split("(")[0] for name in names)
    settings = {key: plain(getattr(study, key)) for key in KEYS}
    source = study._source if study._source.name and study._is_as_read else None
    if source is not None:
        command = command_line(["simopt", "run", source.name, "--out", out])
    elif not _is_plain([*study.problems, *study.solvers]):
        # Python objects have no name to write down, so only the code that made them will do.
        script = getattr(sys.modules["__main__"], "__file__", None)
        command = command_line(["python", *sys.argv]) if script else MADE_BY_HAND
    else:
        arguments = ", ".join(f"{key}={value!r}" for key, value in settings.items())
        command = f"simopt.run(simopt.Study({arguments}), out={out!r})"
    return Session(
        started=datetime.now(UTC).isoformat(timespec="seconds"),
        study=settings,
        text="" if source is None else source.text,
        command=command,
        versions=versions,
        platform=f"{platform.system()} {platform.release()} {platform.machine()}",
    )


def _is_plain(value: Any) -> bool:
    """Whether a study file could say it."""
    if isinstance(value, Mapping | list | tuple | range):
        return all(map(_is_plain, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, str | Real | os.PathLike | None)


def _upgrades(before: "Session", now: "Session") -> str:
    pairs = ((name, old, now.versions.get(name)) for name, old in before.versions.items())
    return ", ".join(f"{name} {old} to {new}" for name, old, new in pairs if new and old != new)
