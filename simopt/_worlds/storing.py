"""An outlook on disk, beside the checkpoint whose replications were made in its worlds."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._basics.errors import InputError
from .._basics.writing import write_whole
from .._identity import fingerprint
from .._modelling import Formulation
from .cases import Case
from .outlook import Outlook
from .scenarios import Scenario


def identity_of(problem: Formulation, scenarios: Sequence[Scenario], purpose: str) -> str:
    """An outlook serves any problem with the same simulation, records, limits and scenarios."""
    from .._registry import simulation_identity

    limits = [(constraint.name, constraint.risk) for constraint in problem.stochastic]
    settings = problem.layout.start[problem.layout.size :]
    objective = problem.measured is None
    return fingerprint(
        simulation_identity(problem), limits, settings, objective, repr([*scenarios]), purpose
    )


def beside(checkpoint: str | os.PathLike[str], ending: str) -> Path:
    if not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be a file's name, not {checkpoint!r}")
    return Path(f"{Path(checkpoint).expanduser()}.{ending}")


def save(outlook: Outlook, path: Path, identity: str, spent: dict[str, int]) -> None:
    def plain(case: Case) -> list[Any]:
        return [case.scenario.name, {k: w.tolist() for k, w in case.world.items()}, case.limits]

    kept = vars(outlook) | {
        "binding": [plain(case) for case in outlook.binding],
        "others": [(plain(case), n) for case, n in outlook.others],
        "codes": outlook.codes.tolist(),
    }
    write_whole(path, json.dumps(kept | {"identity": identity, "spent": spent}), private=True)


def load(
    path: Path, identity: str, scenarios: Sequence[Scenario]
) -> tuple[Outlook, dict[str, int]] | None:
    """With the replications that it took. None if there is none for this problem."""

    def case(name: str, world: dict[str, Any], limits: list[int]) -> Case:
        scenario = next(s for s in scenarios if s.name == name)
        return Case(scenario, {k: np.array(w) for k, w in world.items()}, tuple(limits))

    try:
        kept = json.loads(path.read_bytes())
        if kept["identity"] != identity:
            return None
        binding = [case(*entry) for entry in kept["binding"]]
        others = [(case(*entry), int(n)) for entry, n in kept["others"]]
        codes = np.array(kept["codes"], dtype=np.float64)
        return Outlook(
            binding,
            others,
            kept["shares"],
            kept["wanted"],
            codes,
            int(kept["budget"]),
            kept["purpose"],
        ), kept["spent"]
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError, StopIteration):
        raise InputError(
            f"{path} should hold the worlds of the checkpoint beside it, and cannot be read. "
            "Remove it: the same call, with the same budget and seed, finds them again"
        ) from None
