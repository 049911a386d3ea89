"""The garbage collector's settings, for the processes that simopt starts or owns."""

import atexit
import gc

ALLOCATIONS_A_COLLECTION = 50_000


def collect_seldom() -> None:
    """Imports leave many objects and no garbage: search them seldom, and not at all on exit."""
    gc.set_threshold(ALLOCATIONS_A_COLLECTION)
    atexit.register(gc.freeze)
