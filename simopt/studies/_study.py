"""A study as its author gives it, in Python or in a TOML file."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, positive, unknown, whole
from .._files import parse_toml, read_text
from .._registry import catalogue
from ._faults import Faults, Source
from ._suites import Suite

LARGEST_FILE = 1_000_000
MOST_MEMBERS = 1_000
"""Problems, and solvers, once sweeps are spelled out."""
MOST_RUNS = 10_000_000
LONGEST_LABEL = 200
LONGEST_TIME_LIMIT = 365 * 86_400
RANGES = {
    "seed": (0, 2**63 - 1),
    "macroreplications": (1, 1_000_000),
    "postreplications": (2, 1_000_000),
    "budget": (1, 10**12),
    "checkpoints": (1, 1_000_000),
}
ENTRY_KEYS = {
    "problems": ("name", "budget", "postreplications", "parameters", "sweep", "label"),
    "solvers": ("name", "options", "label"),
}
SUITE_KEY = "suite"
PROGRAM_KEY = "command"
"""A problem entry with this key declares an external program, and has that format's keys."""


@dataclass(frozen=True)
class Study:
    """Solvers to compare on problems. `simopt.run` runs it.

    study = simopt.Study(
        problems=["mm1", {"name": "san", "budget": 5000}],
        solvers=["spsa", {"name": "nelder_mead", "options": {"replications": [10, 30]}}],
    )
    """

    problems: Sequence[Any]
    """Each a name, a `Problem`, or a dict of that `name` with `budget`, `postreplications`,
    `parameters`, `label`, and `sweep`, which gives a list of values for some parameters."""
    solvers: Sequence[Any]
    """Each a name, a `Solver`, or a dict of that `name` with `options` and `label`. An option
    given as a list is swept."""
    _: KW_ONLY
    seed: int = 0
    macroreplications: int = 10
    """Independent runs of each solver on each problem."""
    postreplications: int | None = None
    """Fresh replications that judge each recommendation, for problems whose entry gives no number.
    The default is each problem's own, or else 200."""
    budget: int | None = None
    """For problems whose entry gives none. The default is each problem's own."""
    checkpoints: int = 100
    """A run with more recommendations than this has only those judged that stand at this many
    points of its budget."""
    common_random_numbers: bool = True
    """In the search. Post-replications are always common."""
    whole_solves: bool = False
    """Whether a run is a whole `solve`, confirmation included, and not only a solver's search.
    Only designs that it confirms then count."""
    time_limit: float | None = None
    """Seconds after which a run is stopped and marked failed."""
    _source: Source = field(default_factory=Source, repr=False, compare=False)

    def __post_init__(self) -> None:
        faults = Faults(self._source)
        for key in KEYS:
            with faults.at(key):
                object.__setattr__(self, key, _checked(key, getattr(self, key), faults))
        faults.report()
        for key in ENTRY_KEYS:
            with faults.at(key):
                members = sum(map(sweep_size, getattr(self, key)))
                whole(f"the number of {key}, sweeps included,", members, most=MOST_MEMBERS)
        faults.report()
        with faults.at("solvers"):
            whole("the number of runs", self._size, most=MOST_RUNS)
        faults.report()

    @classmethod
    def read(cls, study: str | os.PathLike[str]) -> "Study":
        """The study in a TOML file, or the built-in or installed one of that name."""
        given = os.fspath(study)
        if isinstance(study, str) and given in catalogue.built_in("study"):
            return _read_file(catalogue.built_in("study")[given], given)
        path = Path(given).expanduser()
        if path.is_file() or path.suffix or len(path.parts) != 1 or not isinstance(study, str):
            return _read_file(path, given)
        if given not in catalogue.installed("study"):
            files = sorted(file.name for file in Path().glob("*.toml"))
            raise unknown("study", given, [*catalogue.names("study"), *files])
        return _read_installed(given)

    @classmethod
    def of_suite(cls, suite: str, solvers: Sequence[Any], **keys: Any) -> "Study":
        """`solvers` on a built-in suite's problems, with its settings except for any `keys`."""
        for key in keys:
            if key not in KEYS:
                raise unknown("key", key, KEYS)
        return cls(solvers=solvers, **Suite.read(suite).keys_under(keys))

    @property
    def _is_as_read(self) -> bool:
        """False for a changed copy, which its file no longer reproduces."""
        return all(getattr(self, key) == value for key, value in self._source.settings)

    @property
    def _size(self) -> int:
        """The number of runs, skipped ones included."""
        problems, solvers = (sum(map(sweep_size, getattr(self, key))) for key in ENTRY_KEYS)
        return problems * solvers * self.macroreplications


KEYS = tuple(item.name for item in dataclasses.fields(Study) if item.compare)


def as_table(entry: Any) -> Mapping[str, Any]:
    """An entry of `problems` or `solvers` in its long form."""
    return entry if isinstance(entry, Mapping) else {"name": entry}


def sweep_size(entry: Any) -> int:
    table = as_table(entry)
    lists = [value for value in table.get("options", {}).values() if isinstance(value, list)]
    return math.prod(map(len, [*lists, *table.get("sweep", {}).values()]))


def _read_file(path: Path, given: str) -> Study:
    text = read_text(path, most_bytes=LARGEST_FILE)
    table = parse_toml(text, given)
    source = Source(given, text, path.absolute().parent.resolve())
    faults = Faults(source)
    keys = {key: value for key, value in table.items() if key != SUITE_KEY}
    for key in table:
        with faults.at(key):
            if key == SUITE_KEY:
                keys = Suite.read(table[key]).keys_under(keys)
            elif key not in KEYS:
                raise unknown("key", key, [*KEYS, SUITE_KEY])
            else:
                _checked(key, table[key], faults)
    faults.report()
    for key in ENTRY_KEYS:
        if key not in keys:
            other = ", or a suite" * (key == "problems")
            raise InputError(f'{given} needs a list of {key}, as in {key} = ["name", ...]{other}')
    source = source._replace(suite=table.get(SUITE_KEY, ""))
    return _with_source(Study(**keys, _source=source), source)


def _with_source(study: Study, source: Source) -> Study:
    settings = tuple((key, getattr(study, key)) for key in KEYS)
    return dataclasses.replace(study, _source=source._replace(settings=settings))


def _read_installed(name: str) -> Study:
    """An entry point gives a `Study`, the path of its file, or a function that returns either."""
    try:
        found = catalogue.installed("study")[name].load()
        found = found() if callable(found) else found
    except Exception as error:
        raise InputError(f"cannot load study {name}: {type(error).__name__}: {error}") from error
    if isinstance(found, Study):
        return _with_source(found, found._source._replace(name=name))
    if not isinstance(found, str | os.PathLike):
        raise InputError(f"study {name} is {found!r}, not a Study or the path of a study file")
    return _read_file(Path(found), name)


def _checked(key: str, value: Any, faults: Faults) -> Any:
    if key in ENTRY_KEYS:
        return _entries(key, value, faults)
    if value is None and key in ("budget", "postreplications", "time_limit"):
        return None
    if key in RANGES:
        return whole(key, value, *RANGES[key])
    if key == "time_limit":
        return min(positive(key, value), LONGEST_TIME_LIMIT)
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value


def _entries(key: str, value: Any, faults: Faults) -> tuple[Any, ...]:
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    entries = (value,) if single else tuple(value)
    whole(f"the number of {key}", len(entries), most=MOST_MEMBERS)
    for position, entry in enumerate(entries):
        table = as_table(entry)
        program = key == "problems" and PROGRAM_KEY in table
        before = len(faults)
        for name in table:
            if program and name == "sweep":
                with faults.at(key, position, name):
                    raise InputError("a program has no parameters to sweep; give an entry for each")
            elif not program or name in ("label", "budget", "postreplications"):
                with faults.at(key, position, name):
                    _check_entry_key(key, name, table[name])
        with faults.at(key, position):
            if "name" not in table and not program and len(faults) == before:
                raise InputError("it needs a name")
            if len(faults) == before and not program:
                for name in table.get("sweep", {}).keys() & table.get("parameters", {}).keys():
                    raise InputError(f"{name} is in both parameters and sweep")
    return entries


def _check_entry_key(kind: str, key: str, value: Any) -> None:
    if key not in ENTRY_KEYS[kind]:
        error = unknown("key", key, [*ENTRY_KEYS[kind], *([PROGRAM_KEY] * (kind == "problems"))])
        if key in (*KEYS, SUITE_KEY):
            raise InputError(f"{key} belongs to the whole study: put it above the first [[table]]")
        if "did you mean" not in str(error):
            table = "options" if kind == "solvers" else "parameters"
            raise InputError(f"{error}. Its own settings go in {table} = {{ {key} = ... }}")
        raise error
    if key in RANGES:
        whole(key, value, *RANGES[key])
    elif key == "label":
        if not (isinstance(value, str) and value.strip() and value.isprintable()):
            raise InputError(f"label must be one line of text, not {value!r}")
        whole("a label's length", len(value), most=LONGEST_LABEL)
    elif key != "name":
        if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
            raise InputError(f"{key} must be a table, as in {key} = {{ name = 1 }}, not {value!r}")
        for name, values in value.items():
            if key == "sweep" and not isinstance(values, list | tuple | range):
                raise InputError(
                    f"the sweep of {name!r} must be a list like [1, 2], not {values!r}"
                )
            if (key == "sweep" or (key == "options" and isinstance(values, list))) and not values:
                raise InputError(f"the sweep of {name!r} has no values")
