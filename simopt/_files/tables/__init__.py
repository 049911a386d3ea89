"""The one reader of users' tables: CSV, TSV and xlsx, as people really save them."""

from .reading import read_table
from .table import Table

__all__ = ["Table", "read_table"]
