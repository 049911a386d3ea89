"""`simopt new`."""

import os
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from .._basics.errors import InputError
from .._files import command_line

Template = Annotated[str, Parameter(help="fleet, calls, wards, emergency or line.")]
File = Annotated[Path | None, Parameter(help="The workbook to write; by default TEMPLATE.xlsx.")]


def command(template: Template, /, out: File = None) -> None:
    """Write a filled-in workbook of an operation, to change into your own."""
    from ..operations import Operation

    operation, path = Operation.template(template), (out or Path(f"{template}.xlsx")).expanduser()
    if os.path.lexists(path):
        raise InputError(f"{path} is there already; give another name, as in --out mine.xlsx")
    name = str(operation.write(path))
    print(f"Wrote {name}. Its numbers are made up, and its sheet help explains each column.")
    print(f"To check it: {command_line(['simopt', 'describe', name])}")
    print(f"For its plan: {command_line(['simopt', 'solve', name, '--out', 'plan'])}")
