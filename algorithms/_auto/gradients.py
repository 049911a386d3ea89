"""Declared pathwise gradients at the answer, which correct the surface's slope there."""

import numpy as np

from .local import LocalSearch
from .model import one_thread

ROUNDS = 6


def follow_gradients(search: LocalSearch) -> None:
    """Spend the rest on Newton steps: slopes from the gradients, and curvature from the surface."""
    run, axes, model = search.run, search.axes, search.model
    if model is None:
        return
    reach, last_step, weight = 1.0, np.zeros(axes.size), 0.0
    sizes = run.remaining * np.arange(1, ROUNDS + 1) // sum(range(ROUNDS + 1))
    for n in sizes[sizes > 1].tolist():
        run.refresh()
        here, found = search.centre, run.gradient(search.x, n)
        if not found.sample.allowed:
            return
        # Early rounds were further from the answer, so they count for less than their size.
        weight += n**1.5
        miss = axes.slopes(found.mean)[0] * model.radius - model.slopes(here)
        model.tilt = model.tilt + miss * n**1.5 / weight
        with one_thread():
            search.move_to(axes.points(search.lowest(model, reach, here[None])))
        step = (search.centre - here) / model.radius
        if step @ last_step < 0:  # the surface is too flat
            reach = max(np.abs(step).max(), reach / 2) / 2
        last_step = step
