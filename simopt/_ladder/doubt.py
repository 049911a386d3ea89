"""How far the model is trusted: a test that goes much worse than forecast widens its errors."""

import numpy as np

from .._basics.arrays import Floats
from .._model import Model

MOST_AT_ONCE, MOST = 3.0, 8.0


class Doubt:
    def __init__(self, surprise: float) -> None:
        """A level that is `surprise` standard errors above its forecast is still no news."""
        self.factor, self._surprise = 1.0, surprise
        self._forecast: tuple[Floats, Floats, Floats, float] | None = None

    def expect(self, x: Floats, levels: Floats) -> None:
        """Call as a test begins, with draws of its design's levels: shape (limits, draws)."""
        self._forecast = x, levels.mean(1), levels.std(1) + 1e-12, self.factor

    def compare(self, model: Model) -> None:
        if self._forecast is not None:
            x, means, errors, then = self._forecast
            count = model.count
            score = ((model.levels(x[None])[:count, 0] - means[:count]) / errors[:count]).max()
            widened = then * min(float(score) / self._surprise, MOST_AT_ONCE)
            self.factor = float(np.clip(widened, self.factor, MOST))
