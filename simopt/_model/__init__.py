"""One model of all the responses, one optimizer of it, and the search that they make."""

from .explorer import ROUND, Explorer
from .forecast import Forecast, Line
from .model import Model
from .opening import along
from .tuning import Tuning

__all__ = ["ROUND", "Explorer", "Forecast", "Line", "Model", "Tuning", "along"]
