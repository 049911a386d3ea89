from .axis import Axis as Axis
from .result import Frontier as Frontier
from .result import FrontierPoint as FrontierPoint
