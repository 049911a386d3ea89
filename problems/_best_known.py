"""The optima that benchmarks/references.py has found, which it keeps in best_known.json."""

import inspect
import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import simopt

FILE = Path(__file__).with_name("best_known.json")


@cache
def _found() -> dict[str, list[dict[str, Any]]]:
    return dict(json.loads(FILE.read_text(encoding="utf-8")))


def best_known(builder: Callable[..., Any], given: Mapping[str, Any]) -> simopt.Optimum | None:
    """The optimum of the problem that `builder` makes from the parameters in `given`, if any."""
    name = builder.__module__.rpartition(".")[2]
    defaults = {key: p.default for key, p in inspect.signature(builder).parameters.items()}
    for entry in _found().get(name, ()):
        setting = defaults | entry["parameters"]
        if all(np.array_equal(given[key], value) for key, value in setting.items()):
            exact, source = entry["stderr"] is None, f"python -m benchmarks references {name}"
            if not exact and entry["stderr"]:
                source = f"standard error {entry['stderr']:g}; {source}"
            return simopt.Optimum(entry["value"], tuple(entry["x"]), exact=exact, source=source)
    return None
