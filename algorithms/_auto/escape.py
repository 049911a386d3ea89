"""Long steps along a region's flattest directions: a valley's floor, or a plateau.

There the slope is too slight to show within the region, and it would creep or stand still.
"""

import math

import numpy as np

from simopt.search import Floats

from .fit import Fit, one_thread
from .region import Region
from .survey import distinct, halving

LENGTHS = np.array([-12.0, -5.0, -2.0, 2.0, 5.0, 12.0])  # radii
CHECK_SHARE, CONVINCING = 0.3, 1.5  # of the replications; standard errors


def escape(region: Region, replications: int) -> bool:
    """Move the region to a distant point that is shown to be better, if there is one."""
    run, view, fit = region.run, region.view, region.fit
    n = int(CHECK_SHARE * replications / 2)
    if fit is None or view.size < 2 or n < 4:
        return False
    steps = np.vstack([np.outer(LENGTHS, direction) for direction in _flattest(fit)])
    here = region.x
    far = view.points(view.snap(region.best + steps * fit.radius))
    points = distinct([here, *(run.space.snap(run.pull_back(x, here)) for x in far)])
    leaders = halving(run, points, replications - 2 * n)
    if not leaders or (leaders[0].x == here).all():
        return False
    run.refresh()
    old, new = run.sample_many([here, leaders[0].x], n)
    if not old.allowed or not new.allowed:
        return False
    gains = old.values[0] - new.values[0]
    if gains.mean() <= CONVINCING * gains.std(ddof=1) / math.sqrt(n):
        return False
    region.move_to(new.x)
    return True


def _flattest(fit: Fit) -> list[Floats]:
    """The direction of least curvature and the axis of least effect, in radii."""
    k = len(fit.radius)
    axes = np.eye(k)
    up, down = (fit.around[1:, 0] - fit.around[0, 0]).reshape(2, k)
    with one_thread():
        directions = np.linalg.eigh(fit.curvature())[1]
    return [directions[:, 0], axes[np.argmin(np.abs(up) + np.abs(down))]]
