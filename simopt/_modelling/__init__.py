"""A problem: declarations and a simulator, put together in the form that solvers search."""

from .formulation import Formula, Formulation, Rule, formulate
from .problem import Optimum, Problem

__all__ = ["Formula", "Formulation", "Optimum", "Problem", "Rule", "formulate"]
