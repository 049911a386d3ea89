from .estimates import UNKNOWN as UNKNOWN
from .estimates import checks_of as checks_of
from .estimates import estimate_of as estimate_of
from .estimates import objective_of as objective_of
from .estimates import responses_at as responses_at
