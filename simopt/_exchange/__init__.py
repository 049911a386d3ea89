"""A folder of tables that stands in for a model which runs elsewhere."""

from .desk import Desk, Diverged, Waiting
from .folder import Folder
from .record import Place
from .rows import shortened

__all__ = ["Desk", "Diverged", "Folder", "Place", "Waiting", "shortened"]
