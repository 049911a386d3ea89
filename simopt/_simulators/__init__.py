"""What makes replications: the interface, Python functions, and the policy for failures."""

from .answers import ASYNC_ADVICE, Failed, collect, collect_each
from .batch import Batch
from .batch_draws import BatchGenerator
from .blame import FAULTS, place_of
from .failures import (
    FAILED_SIMULATION,
    POLICIES,
    RETRIES,
    Failure,
    Policy,
    Tally,
    failure_note,
    replicate,
)
from .function import FunctionSimulator, Replicate
from .randomness import Habits, Seeded, review
from .replay import (
    MOST_REPLAYS,
    TRIES,
    Difference,
    Replayer,
    Witness,
    different_on_workers,
    replays_for,
)
from .simulator import (
    SOLE_RESPONSE,
    Attempt,
    NoModel,
    Outputs,
    Piece,
    ReplicationError,
    Request,
    Sheet,
    Simulator,
)

__all__ = [
    "ASYNC_ADVICE",
    "FAILED_SIMULATION",
    "FAULTS",
    "MOST_REPLAYS",
    "POLICIES",
    "RETRIES",
    "SOLE_RESPONSE",
    "TRIES",
    "Attempt",
    "Batch",
    "BatchGenerator",
    "Difference",
    "Failed",
    "Failure",
    "FunctionSimulator",
    "Habits",
    "NoModel",
    "Outputs",
    "Piece",
    "Policy",
    "Replayer",
    "Replicate",
    "ReplicationError",
    "Request",
    "Seeded",
    "Sheet",
    "Simulator",
    "Tally",
    "Witness",
    "collect",
    "collect_each",
    "different_on_workers",
    "failure_note",
    "place_of",
    "replays_for",
    "replicate",
    "review",
]
