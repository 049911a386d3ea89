"""Many normal variates at once, for a model whose time goes mostly on them."""

from typing import Any

import numpy as np

from ._compile import jit
from ._draws import uniform
from ._normal import CENTRE, central_quantile, normal_quantile


@jit
def fill_normals(stream: Any, drawn: Any) -> None:
    """The numbers that `normal` gives one by one, but faster: the tails are set aside without a
    branch, and the processor works out several of the rest at once."""
    places, chances, tails = np.empty(len(drawn), np.uint64), np.empty(len(drawn)), np.uint64(0)
    for place in range(len(drawn)):
        drawn[place] = chances[tails] = chance = uniform(stream)
        places[tails] = place
        tails += np.uint64(abs(chance - 0.5) > CENTRE)
    for place in range(len(drawn)):
        drawn[place] = central_quantile(drawn[place] - 0.5)
    for tail in range(tails):
        drawn[places[tail]] = normal_quantile(chances[tail])
