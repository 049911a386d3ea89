"""`simopt describe`."""

from typing import Annotated

from cyclopts import Parameter

from ._arguments import AsJson, Settings, parse_pairs
from ._output import show

Name = Annotated[
    str,
    Parameter(
        help="A name from `simopt list`, a workbook, a TOML file, file.py:name or module:name."
    ),
]


def command(name: Name, /, *, settings: Settings = (), json: AsJson = False) -> None:
    """Show a problem's variables and parameters, a solver's options, or a study."""
    from ._descriptions import describe

    show(describe(name, parse_pairs(settings, "--set")), json)
