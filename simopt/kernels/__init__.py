"""Compiled simulations.

def replicate(x, parameters, rng, out):
    (rate,) = parameters
    out[0] = exponential(rng[0], 1 / rate) + x[0]

simulation = Kernel(replicate, responses=["time"], parameters=(2.0,), sources=1)

`x` holds the variables' codes, `rng[k]` is the stream of source k, and `out` takes the responses.
"""

from ._compile import jit, scratch
from ._draws import discrete, exponential, gamma, normal, poisson_table, triangular, uniform
from ._inputs import arrivals, recorded
from ._kernel import Kernel
from ._many_normals import fill_normals

__all__ = [
    "Kernel",
    "arrivals",
    "discrete",
    "exponential",
    "fill_normals",
    "gamma",
    "jit",
    "normal",
    "poisson_table",
    "recorded",
    "scratch",
    "triangular",
    "uniform",
]
