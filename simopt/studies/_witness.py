"""A few replications of each problem, by which a store knows that its model has not changed and
a worker that it has the same one."""

import dataclasses
import os
import time
from typing import Any

import numpy as np

from .._basics.errors import InputError, SimulationError
from .._identity import digests, files_read
from .._modelling import Formulation
from .._simulators import (
    MOST_REPLAYS,
    Replayer,
    Request,
    Witness,
    different_on_workers,
    replays_for,
)
from ..stats._streams import Purpose, stream_key
from ._facts import ProblemFacts

Values = dict[str, list[float]]


def testimony(problem: Formulation, budget: int) -> dict[str, Any]:
    """On a worker: the fields `witness` and `files` of the problem's facts, if its start runs."""
    if not problem.needed or problem.broken_rules(problem.layout.start):
        return {}
    began = time.time()
    with files_read() as paths:
        attempt = problem.simulator.attempt(_request(problem, replays_for(budget)))
    if attempt.failures:
        return {}
    files: dict[str, str] = {}
    for path, digest in digests(paths, began).items():  # by name alone, so that folders may move
        files[os.path.basename(path)] = files.get(os.path.basename(path), "") + digest
    values = {name: attempt.outputs[name][0].tolist() for name in problem.needed}
    return {"witness": values, "files": files}


def vouched(problem: Formulation, facts: ProblemFacts, said: dict[str, Any]) -> ProblemFacts:
    """The facts with a worker's testimony, once this process has made the same replications."""
    witness = _witness(problem, said["witness"])
    replayer = Replayer(problem.simulator, witness.request.n + MOST_REPLAYS)
    try:
        difference = replayer.first_difference([witness])
    finally:
        problem.simulator.close()
    if difference:
        raise InputError(f"{facts.label}: {different_on_workers(difference)}. Nothing was run")
    values = None if replayer.unrepeatable else said["witness"]
    return dataclasses.replace(facts, witness=values, files=said["files"])


def check_worker(problem: Formulation, values: Values) -> None:
    """On any other worker, before its first run of the problem."""
    witness = _witness(problem, values)
    replayer = Replayer(problem.simulator, witness.request.n + MOST_REPLAYS)
    if difference := replayer.first_difference([witness]):
        raise SimulationError(f"this worker's model is not that of the others: {difference} here")


def _request(problem: Formulation, n: int) -> Request:
    key = stream_key(0, Purpose.WITNESS)
    return Request(problem.layout, problem.layout.start[None], key, 0, n, problem.needed)


def _witness(problem: Formulation, values: Values) -> Witness:
    outputs = {name: np.array([column]) for name, column in values.items()}
    return Witness(_request(problem, len(values[problem.needed[0]])), outputs)
