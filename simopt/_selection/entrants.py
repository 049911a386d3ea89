"""The designs that a user lists for comparison: in Python, or in a table."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._declarations import Choice, Integer, PointLike
from .._files import Table, name_key, read_table, readings
from .._modelling import Formulation

Designs = Iterable[PointLike] | Mapping[str, PointLike] | str | os.PathLike[str]
LABEL_COLUMNS = ("name", "design", "label")


def encode_designs(problem: Formulation, designs: Designs, most: int) -> dict[str, Floats]:
    """The codes of each design, by its name or its number from 1."""
    named: Iterable[tuple[Any, Any]]
    if isinstance(designs, str | os.PathLike):
        named = _from_table(problem, designs, most)
    elif hasattr(designs, "iterrows"):  # a DataFrame
        frame: Any = designs
        named = enumerate(frame.to_dict("records"), 1)
    elif isinstance(designs, Mapping):
        named = designs.items()
    elif isinstance(designs, Iterable):
        named = enumerate(designs, 1)
    else:
        raise InputError(f"designs must be a list, a dict by name, or a table's path: {designs!r}")
    layout = problem.layout
    encoded: dict[str, Floats] = {}
    owners: dict[bytes, str] = {}
    for label, x in named:
        name = str(label)
        if len(encoded) == most:
            raise InputError(f"there are more than {most:,} designs; use solve for so many")
        try:
            codes = layout.encode(x) + 0.0
        except InputError as error:
            raise InputError(f"design {name}: {error}") from None
        if (codes[layout.size :] != layout.start[layout.size :]).any():
            raise InputError(f"design {name} sets a parameter that is not a variable")
        if name in encoded:
            raise InputError(f"two designs are called {name!r}")
        if (twin := owners.setdefault(codes.tobytes(), name)) != name:
            raise InputError(f"designs {twin} and {name} are the same")
        encoded[name] = codes
    if not encoded:
        raise InputError("there are no designs to choose from")
    return encoded


def _from_table(
    problem: Formulation, path: str | os.PathLike[str], most: int
) -> list[tuple[Any, dict[str, Any]]]:
    fixed = [name for name, kind in problem.variables.items() if kind.low == kind.high]
    movable = [name for name in problem.variables if name not in fixed]
    table = read_table(path, columns=movable, optional=fixed)
    if len(table) > most:
        raise InputError(f"{table.source} has more than {most:,} designs; use solve for so many")
    values: dict[str, list[Any]] = {}
    for name, kind in problem.variables.items():
        if name not in table.columns:
            values[name] = [kind._decode(kind._code_range()[0])] * len(table)
        elif isinstance(kind, Choice):
            values[name] = _options(table, name, kind)
        else:
            whole = isinstance(kind, Integer)
            values[name] = table.numbers(name, least=kind.low, most=kind.high, whole=whole).tolist()
    spare = [name for name in table.columns if name not in problem.variables]
    labelled = [name for name in spare if name_key(name) in LABEL_COLUMNS]
    if not labelled:
        labelled = [name for name in spare if _could_name_rows(table, name)]
        labelled = labelled if len(labelled) == 1 else []
    labels = table.texts(labelled[0]) if labelled else range(1, len(table) + 1)
    points = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
    return list(zip(labels, points, strict=True))


def _could_name_rows(table: Table, column: str) -> bool:
    cells = table.cells(column)
    return not table.is_numeric(column) and "" not in cells and len(set(cells)) == len(cells)


def _options(table: Table, column: str, choice: Choice) -> list[Any]:
    chosen = []
    for row, text in enumerate(table.texts(column)):
        numbers = readings(text).values()
        found = (
            [option for option in choice.options if str(option) == text]
            or [option for option in choice.options if option in numbers]
            or [o for o in choice.options if not numbers and name_key(str(o)) == name_key(text)]
        )
        if len(found) != 1:
            options = ", ".join(map(str, choice.options))
            raise InputError(f"{table.where(row, column)}: {text!r} is not one of {options}")
        chosen.append(found[0])
    return chosen
