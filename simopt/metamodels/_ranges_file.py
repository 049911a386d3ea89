"""The file beside a saved design that keeps what its table cannot: kinds and ranges of inputs."""

import json
from pathlib import Path
from typing import Any

from .._basics.errors import InputError
from .._basics.writing import write_whole
from .._declarations import Choice, Integer, Real, Variable
from .._files import read_text, to_json
from ._region import Domain

ENDING = ".variables.json"
KINDS = {"real": Real, "integer": Integer}


def write_ranges(region: Domain, table: Path) -> Path:
    """Each variable as {kind: [low, high]} or {"choice": options}, with a fixed one narrowed."""
    entries: dict[str, dict[str, list[Any]]] = {}
    for (name, variable), low, high in zip(
        region.variables.items(), region.low.tolist(), region.high.tolist(), strict=True
    ):
        if isinstance(variable, Choice):
            entries[name] = {"choice": list(variable.options[int(low) : int(high) + 1])}
        else:
            kind = "integer" if isinstance(variable, Integer) else "real"
            entries[name] = {kind: [variable._decode(low), variable._decode(high)]}
    return write_whole(table.with_suffix(ENDING), to_json(entries, indent=2) + "\n")


def read_ranges(table: Path) -> dict[str, Variable]:
    """What `write_ranges` left beside the table; nothing if the file is not there."""
    path = table.with_suffix(ENDING)
    if not path.is_file():
        return {}
    try:
        return {name: _variable(entry) for name, entry in json.loads(read_text(path)).items()}
    except (AttributeError, InputError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} does not describe the variables ({error}); mend it, or delete it to take "
            "their ranges from the table"
        ) from None


def _variable(entry: dict[str, list[Any]]) -> Variable:
    ((kind, values),) = entry.items()
    return Choice(list(values)) if kind == "choice" else KINDS[kind](*values)
