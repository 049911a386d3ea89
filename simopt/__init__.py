"""Simulation optimization with chance constraints.

import simopt

result = simopt.solve("launch_fleet", "auto", seed=1)
print(result.x, result.verdict)
"""

from typing import TYPE_CHECKING

from ._basics import install as _install
from ._basics import lazy as _lazy

__version__ = "0.2.0"

_install.refuse_shared_namespace()
__path__.extend(_install.checkout_paths())

_HOMES = {
    "Alternative": "_confirmation.outcome",
    "Batch": "_modelling.batch",
    "Choice": "_modelling.variables",
    "DeterministicConstraint": "_modelling.constraints",
    "Estimate": "stats._estimate",
    "Evaluation": "_evaluation.evaluate",
    "Frontier": "_frontier.result",
    "FrontierPoint": "_frontier.result",
    "Handles": "search._solver",
    "InputError": "_basics.errors",
    "Integer": "_modelling.variables",
    "Likelihood": "_modelling.gradients",
    "LinearConstraint": "_modelling.linear",
    "MeanConstraint": "_modelling.constraints",
    "Optimum": "_modelling.problem",
    "Pathwise": "_modelling.gradients",
    "Pilot": "_evaluation.pilot",
    "ProbabilityConstraint": "_modelling.constraints",
    "Problem": "_modelling.problem",
    "Program": "_programs.program",
    "Quantile": "_modelling.measures",
    "Ratio": "_modelling.measures",
    "Real": "_modelling.variables",
    "Regenerative": "_modelling.gradients",
    "Result": "_solving.result",
    "Results": "studies._results",
    "Run": "search._run",
    "Sample": "search._sample",
    "Score": "_modelling.gradients",
    "Seeded": "_modelling.randomness",
    "Selection": "_selection.select",
    "SimoptError": "_basics.errors",
    "SimulationError": "_basics.errors",
    "Solver": "search._solver",
    "Study": "studies._study",
    "Table": "_files.tables",
    "TailMean": "_modelling.measures",
    "Uncontrollable": "_modelling.variables",
    "Vector": "_modelling.vector",
    "check": "_contract.suite",
    "evaluate": "_evaluation.evaluate",
    "frontier": "_frontier.frontier",
    "get_problem": "_registry.lookup",
    "get_solver": "_registry.lookup",
    "kernels": "",
    "load": "studies._results",
    "metamodels": "",
    "pilot": "_evaluation.pilot",
    "read_table": "_files.tables",
    "reports": "",
    "run": "studies._running",
    "search": "",
    "seek": "sensitivity._seeking.seek",
    "select": "_selection.select",
    "sensitivity": "",
    "solve": "_solving.solve",
    "stats": "",
    "studies": "",
}

if TYPE_CHECKING:
    from . import kernels as kernels
    from . import metamodels as metamodels
    from . import reports as reports
    from . import search as search
    from . import sensitivity as sensitivity
    from . import stats as stats
    from . import studies as studies
    from ._basics.errors import InputError as InputError
    from ._basics.errors import SimoptError as SimoptError
    from ._basics.errors import SimulationError as SimulationError
    from ._confirmation.outcome import Alternative as Alternative
    from ._contract.suite import check as check
    from ._evaluation.evaluate import Evaluation as Evaluation
    from ._evaluation.evaluate import evaluate as evaluate
    from ._evaluation.pilot import Pilot as Pilot
    from ._evaluation.pilot import pilot as pilot
    from ._files.tables import Table as Table
    from ._files.tables import read_table as read_table
    from ._frontier.frontier import frontier as frontier
    from ._frontier.result import Frontier as Frontier
    from ._frontier.result import FrontierPoint as FrontierPoint
    from ._modelling.batch import Batch as Batch
    from ._modelling.constraints import DeterministicConstraint as DeterministicConstraint
    from ._modelling.constraints import MeanConstraint as MeanConstraint
    from ._modelling.constraints import ProbabilityConstraint as ProbabilityConstraint
    from ._modelling.gradients import Likelihood as Likelihood
    from ._modelling.gradients import Pathwise as Pathwise
    from ._modelling.gradients import Regenerative as Regenerative
    from ._modelling.gradients import Score as Score
    from ._modelling.linear import LinearConstraint as LinearConstraint
    from ._modelling.measures import Quantile as Quantile
    from ._modelling.measures import Ratio as Ratio
    from ._modelling.measures import TailMean as TailMean
    from ._modelling.problem import Optimum as Optimum
    from ._modelling.problem import Problem as Problem
    from ._modelling.randomness import Seeded as Seeded
    from ._modelling.variables import Choice as Choice
    from ._modelling.variables import Integer as Integer
    from ._modelling.variables import Real as Real
    from ._modelling.variables import Uncontrollable as Uncontrollable
    from ._modelling.vector import Vector as Vector
    from ._programs.program import Program as Program
    from ._registry.lookup import get_problem as get_problem
    from ._registry.lookup import get_solver as get_solver
    from ._selection.select import Selection as Selection
    from ._selection.select import select as select
    from ._solving.result import Result as Result
    from ._solving.solve import solve as solve
    from .search._run import Run as Run
    from .search._sample import Sample as Sample
    from .search._solver import Handles as Handles
    from .search._solver import Solver as Solver
    from .sensitivity._seeking.seek import seek as seek
    from .stats._estimate import Estimate as Estimate
    from .studies._results import Results as Results
    from .studies._results import load as load
    from .studies._running import run as run
    from .studies._study import Study as Study
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
