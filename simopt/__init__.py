"""Simulation optimization with chance constraints.

import simopt

result = simopt.solve("launch_fleet", "auto", seed=1)
print(result.x, result.verdict)
"""

from typing import TYPE_CHECKING

from . import _install, _lazy

__version__ = "0.1.0"

_install.refuse_shared_namespace()
__path__.extend(_install.checkout_paths())

_HOMES = {
    "Batch": "modelling.batch",
    "Choice": "modelling.variables",
    "DeterministicConstraint": "modelling.constraints",
    "Estimate": "stats._estimate",
    "Evaluation": "decisions.evaluation",
    "Handles": "search._solver",
    "InputError": "_errors",
    "Integer": "modelling.variables",
    "Likelihood": "modelling.gradients",
    "MeanConstraint": "modelling.constraints",
    "Optimum": "modelling.problem",
    "Pathwise": "modelling.gradients",
    "Pilot": "decisions.sizing",
    "ProbabilityConstraint": "modelling.constraints",
    "Problem": "modelling.problem",
    "Program": "modelling.program",
    "Real": "modelling.variables",
    "Regenerative": "modelling.gradients",
    "Result": "decisions.result",
    "Results": "studies._results",
    "Run": "search._run",
    "Sample": "search._sample",
    "Score": "modelling.gradients",
    "Selection": "decisions.selection",
    "SimoptError": "_errors",
    "SimulationError": "_errors",
    "Solver": "search._solver",
    "Study": "studies._study",
    "Table": "_tables",
    "Uncontrollable": "modelling.variables",
    "check": "decisions.contract",
    "evaluate": "decisions.evaluation",
    "get_problem": "_registry",
    "get_solver": "_registry",
    "kernels": "",
    "load": "studies._results",
    "metamodels": "",
    "pilot": "decisions.sizing",
    "read_table": "_tables",
    "reports": "",
    "run": "studies._running",
    "search": "",
    "seek": "sensitivity._seek",
    "select": "decisions.selection",
    "sensitivity": "",
    "solve": "decisions.solving",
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
    from ._errors import InputError as InputError
    from ._errors import SimoptError as SimoptError
    from ._errors import SimulationError as SimulationError
    from ._registry import get_problem as get_problem
    from ._registry import get_solver as get_solver
    from ._tables import Table as Table
    from ._tables import read_table as read_table
    from .decisions.contract import check as check
    from .decisions.evaluation import Evaluation as Evaluation
    from .decisions.evaluation import evaluate as evaluate
    from .decisions.result import Result as Result
    from .decisions.selection import Selection as Selection
    from .decisions.selection import select as select
    from .decisions.sizing import Pilot as Pilot
    from .decisions.sizing import pilot as pilot
    from .decisions.solving import solve as solve
    from .modelling.batch import Batch as Batch
    from .modelling.constraints import DeterministicConstraint as DeterministicConstraint
    from .modelling.constraints import MeanConstraint as MeanConstraint
    from .modelling.constraints import ProbabilityConstraint as ProbabilityConstraint
    from .modelling.gradients import Likelihood as Likelihood
    from .modelling.gradients import Pathwise as Pathwise
    from .modelling.gradients import Regenerative as Regenerative
    from .modelling.gradients import Score as Score
    from .modelling.problem import Optimum as Optimum
    from .modelling.problem import Problem as Problem
    from .modelling.program import Program as Program
    from .modelling.variables import Choice as Choice
    from .modelling.variables import Integer as Integer
    from .modelling.variables import Real as Real
    from .modelling.variables import Uncontrollable as Uncontrollable
    from .search._run import Run as Run
    from .search._sample import Sample as Sample
    from .search._solver import Handles as Handles
    from .search._solver import Solver as Solver
    from .sensitivity._seek import seek as seek
    from .stats._estimate import Estimate as Estimate
    from .studies._results import Results as Results
    from .studies._results import load as load
    from .studies._running import run as run
    from .studies._study import Study as Study
else:
    __all__ = sorted(_HOMES)
    __getattr__, __dir__ = _lazy.exports(__name__, _HOMES)
