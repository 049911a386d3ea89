"""The `simopt` command. Each command is a function in its own module, imported when it runs."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._basics.errors import InputError, SimoptError
from .._basics.garbage import collect_seldom
from .._basics.install import refuse_shared_namespace
from ._output import results_alone
from ._process import anchored, keep_standard_output

COMMANDS = {
    "app": "Open the workbench in a browser.",
    "new": "Write a filled-in workbook of an operation, to change into your own.",
    "list": "Name the problems, solvers and studies.",
    "describe": "Show a problem's variables and parameters, a solver's options, or a study.",
    "evaluate": "Estimate the responses at one point.",
    "solve": "Find a good design and confirm it.",
    "frontier": "Find what each level of service costs.",
    "inputs": "Show a log of records: its profile, spread, correlation, trend and fits.",
    "history": "Check a model against what was observed, and a plan against recorded arrivals.",
    "check": "Run the contract suite on a solver.",
    "design": "Choose the points of an experiment, and run them.",
    "invert": "Find the design that gives the wanted responses, from a few dozen runs.",
    "pilot": "Find how many replications a wanted accuracy takes.",
    "select": "Choose the best of a few designs, with a stated probability.",
    "run": "Run a study, or what its folder still lacks of it.",
    "report": "Write a study's report, and its figures and tables for a paper.",
    "export": "Write a study's results as tidy CSV or Parquet.",
    "sensitivity": "Estimate how much each input moves a response.",
    "seek": "Find the inputs at which responses meet targets.",
    "whatif": "Estimate a response where inputs are different, or uncertain.",
    "analyze": "Estimate a mean from an output file, with its warm-up, run length and tests.",
}
MISTAKE, FAILURE, INTERRUPTED = 2, 1, 130


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and turn an explained error into a message and an exit code."""
    if arguments is None:  # the process is the command's own
        collect_seldom()
    try:
        refuse_shared_namespace()
    except ImportError as error:
        _stop(error, MISTAKE)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale lacks must still print
        sys.stdout.reconfigure(errors="backslashreplace")
    from cyclopts import App, CycloptsError, Parameter

    from .. import __version__
    from ._numbers import convert_exactly, with_negative_values

    app = App(
        name="simopt",
        help="Simulation optimization with chance constraints.",
        version=__version__,
        help_format="plaintext",
        result_action="return_value",
        default_parameter=Parameter(converter=convert_exactly),
    )
    for name, summary in COMMANDS.items():
        app.command(f"{__name__}._{name}:command", name=name, help=summary)
    given = anchored(with_negative_values(sys.argv[1:] if arguments is None else arguments))
    if arguments is None and "--json" in given:
        keep_standard_output()
    try:
        with warnings.catch_warnings(), results_alone(given):
            warnings.showwarning = _warn
            app(given, exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except (CycloptsError, InputError) as error:
        _stop(error, MISTAKE)
    except SimoptError as error:
        _stop(error, FAILURE)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _stop(error, MISTAKE)
    except MemoryError:
        _stop("there is not enough memory; ask for fewer replications or points", FAILURE)
    except KeyboardInterrupt:
        _stop("interrupted", INTERRUPTED)


def _warn(message: object, *_: object, **__: object) -> None:
    print(f"simopt: warning: {message}", file=sys.stderr)


def _stop(message: object, code: int) -> None:
    print(f"simopt: {message}", file=sys.stderr)
    raise SystemExit(code)
