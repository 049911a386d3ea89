"""From any solver's answer to the cheapest design that can be confirmed."""

from .alternatives import alternative_note
from .budget import confirmation_budget, smallest_test
from .estimation import at_start, estimate_design
from .findings import outcome_of_ladder, unproved_note
from .ladder import Ladder
from .outcome import Alternative, Outcome, Rung, ruled_out, search_estimate
from .outlook import further_saving, saved_since
from .rungs import Judged
from .tester import Test, Tester, staked

__all__ = [
    "Alternative",
    "Judged",
    "Ladder",
    "Outcome",
    "Rung",
    "Test",
    "Tester",
    "alternative_note",
    "at_start",
    "confirmation_budget",
    "estimate_design",
    "further_saving",
    "outcome_of_ladder",
    "ruled_out",
    "saved_since",
    "search_estimate",
    "smallest_test",
    "staked",
    "unproved_note",
]
