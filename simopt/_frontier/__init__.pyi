from .axis import Axis as Axis
from .frontier import MOST_LIMITS as MOST_LIMITS
from .result import Frontier as Frontier
from .result import FrontierPoint as FrontierPoint
