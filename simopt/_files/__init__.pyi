from .numbers import PLAIN as PLAIN
from .numbers import number as number
from .tables import Table as Table
from .tables import read_table as read_table
from .tables.cells import is_missing as is_missing
from .tables.cells import name_key as name_key
from .tables.units import split_heading as split_heading
