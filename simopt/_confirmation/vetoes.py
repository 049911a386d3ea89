"""What was seen near a design, which its test may have missed."""

import numpy as np

from .._basics.arrays import Floats
from ..search._limits.model import LocalModel
from ..search._limits.noise import nearby_values

MISFIT = 0.5
"""Of the change in a response across the scatter's width."""


def overshoots_near(x: Floats, model: LocalModel, row: int) -> Floats:
    """What the fit could be off by is no rare event, even with no noise at all, and counts as 0."""
    nearby = nearby_values(model, row, model.predict(x[None])[0][row, 0])
    plain = nearby < 1 + MISFIT * np.linalg.norm(model.slopes[row])
    return np.where(plain, 0.0, (nearby - 1) * model.scales.depth[row])
