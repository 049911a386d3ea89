"""One model of all the responses, one optimizer of it, and the search that they make."""

from .explorer import ROUND, Explorer
from .forecast import Forecast, Line
from .model import Model
from .opening import along
from .racing import hold_coarse, wander
from .rivals import coarse_axes
from .scaling import is_too_large, scale_together
from .tuning import Tuning

__all__ = [
    "ROUND",
    "Explorer",
    "Forecast",
    "Line",
    "Model",
    "Tuning",
    "along",
    "coarse_axes",
    "hold_coarse",
    "is_too_large",
    "scale_together",
    "wander",
]
