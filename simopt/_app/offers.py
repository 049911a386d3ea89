"""What a browser may pick. It sends a key; the name or path behind the key never comes from it."""

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from .._basics.errors import InputError
from .._registry import catalogue

STORE = "study.sqlite"
SEARCH_DEPTH, FOLDERS_SEARCHED = 2, 2_000


@dataclass(frozen=True)
class Offer:
    """A problem or a solver."""

    key: str
    name: str
    """What a command calls it."""
    summary: str
    own: bool = False
    """Whether it was named when the workbench was started."""


@dataclass(frozen=True)
class Offers:
    problems: dict[str, Offer]
    solvers: dict[str, Offer]
    folders: list[Path]
    """The study folders that were named."""
    home: Path
    """Where the workbench was started."""
    work: Path

    @classmethod
    def of(cls, named: Sequence[tuple[str, str]], work: Path) -> "Offers":
        """`named` gives the kind and the name of each argument."""
        folders = [Path(name).expanduser().resolve() for kind, name in named if kind == "folder"]
        return cls(_listed("problem", named), _listed("solver", named), folders, Path.cwd(), work)

    def studies(self) -> dict[str, Path]:
        """By key: the folders named, and those a little below the work and starting folders."""
        found = list(self.folders)
        level = [self.work, self.home]
        for _ in range(SEARCH_DEPTH + 1):
            found += [folder for folder in level if os.path.isfile(folder / STORE)]
            level = [inner for folder in level for inner in _inside(folder)][:FOLDERS_SEARCHED]
        others = (f for f in found if f in self.folders or not os.path.isfile(f / "job.json"))
        return {sha256(bytes(folder)).hexdigest()[:16]: folder for folder in others}


def _inside(folder: Path) -> list[Path]:
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        inner = (entry for entry in entries if entry.is_dir(follow_symlinks=False))
        return sorted(Path(entry.path) for entry in inner if not entry.name.startswith("."))
    return []


def _listed(kind: str, named: Sequence[tuple[str, str]]) -> dict[str, Offer]:
    known, offers = catalogue.names(kind), {}
    for name in dict.fromkeys(name for found, name in named if found == kind):
        if name in known:
            offers[name] = Offer(name, name, catalogue.summary(kind, name), own=True)
            continue
        short = re.sub(rf"\.(py|toml)\b|:{kind}$", "", os.path.basename(name))
        key = re.sub(r"\W+", "_", short)
        while key in known or key in offers:
            key += "_"
        offers[key] = Offer(key, name, f"From {name}", own=True)
    others = (name for name in known if name not in offers)
    return offers | {name: Offer(name, name, catalogue.summary(kind, name)) for name in others}


def classify(names: Sequence[str]) -> list[tuple[str, str]]:
    """Each name with its kind. This runs the files that are named."""
    from .._registry import find
    from .._runtime import Solver

    def kind_of(name: str) -> str:
        if os.path.isfile(Path(name).expanduser() / STORE):
            return "folder"
        if os.path.isdir(name) and name not in catalogue.names("problem"):
            raise InputError(f"{name} is not a study's folder: it has no {STORE}")
        try:
            found = find("problem", name)
        except InputError as error:
            try:
                found = find("solver", name)
            except InputError:
                raise error from None
        cls = found if isinstance(found, type) else type(found)
        return "solver" if issubclass(cls, Solver) else "problem"

    return [(kind_of(name), name) for name in names]
