from ._columns import COLUMNS as COLUMNS
from ._mistakes import Mistake as Mistake
from ._mistakes import MistakesError as MistakesError
from ._operation import Operation as Operation
from ._templates import TEMPLATES as TEMPLATES
