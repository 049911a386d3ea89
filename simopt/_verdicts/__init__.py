"""The one place where a verdict is given, and the audit of the model that it relies on."""

from .allowances import Nearby, tail_shape
from .audit import UNAUDITED, Audit, Trust
from .notes import Kind, Note
from .risks import (
    SMALLEST_TEST,
    fewest_replications,
    is_approximate,
    is_guarded,
    tested_risk,
    unseen_rate,
)
from .tester import Judgement, event_allowed_for, judge, withheld

__all__ = [
    "SMALLEST_TEST",
    "UNAUDITED",
    "Audit",
    "Judgement",
    "Kind",
    "Nearby",
    "Note",
    "Trust",
    "event_allowed_for",
    "fewest_replications",
    "is_approximate",
    "is_guarded",
    "judge",
    "tail_shape",
    "tested_risk",
    "unseen_rate",
    "withheld",
]
