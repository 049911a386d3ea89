"""Boxes cut by linear rules: which points lie inside, and the nearest one that does."""

from .integer_programs import contradiction
from .polytope import Polytope
from .projections import Rules

__all__ = ["Polytope", "Rules", "contradiction"]
