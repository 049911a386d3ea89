"""The search on a model of all the responses, for any solver to call."""

from .._model import Explorer, Tuning, is_too_large, scale_together, wander
from .._runtime import Run

__all__ = ["Tuning", "descend_limits"]


def descend_limits(run: Run, tuning: Tuning | None = None) -> None:
    """Search for the cheapest design that will pass the run's limits, on its whole budget."""
    if is_too_large(run):
        run.note("There are too many variables and limits to model, so it only scales them all.")
        run.recommend(scale_together(run, run.recommended))
        return
    explorer = Explorer(run, run.recommended, tuning or Tuning())
    explorer.open(int(explorer.tuning.opening * run.remaining))
    explorer.advance(run.remaining // 2)
    wander(explorer, int(explorer.tuning.wandering * run.remaining))
    explorer.advance(run.remaining)
