"""What makes replications: the interface, Python functions, and the policy for failures."""

from .answers import Failed, collect, collect_each
from .batch import Batch
from .batch_draws import BatchGenerator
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
from .simulator import (
    SOLE_RESPONSE,
    Attempt,
    Outputs,
    Piece,
    ReplicationError,
    Request,
    Sheet,
    Simulator,
)

__all__ = [
    "FAILED_SIMULATION",
    "POLICIES",
    "RETRIES",
    "SOLE_RESPONSE",
    "Attempt",
    "Batch",
    "BatchGenerator",
    "Failed",
    "Failure",
    "FunctionSimulator",
    "Habits",
    "Outputs",
    "Piece",
    "Policy",
    "Replicate",
    "ReplicationError",
    "Request",
    "Seeded",
    "Sheet",
    "Simulator",
    "Tally",
    "collect",
    "collect_each",
    "failure_note",
    "replicate",
    "review",
]
