"""`simopt app`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from .._basics.errors import InputError

LIBRARIES = ("starlette", "uvicorn", "python_multipart", "tomli_w")


def command(
    *models: Annotated[str, Parameter(name="MODEL")],
    folder: Path = Path("simopt-work"),
    port: int | None = None,
    browser: bool = True,
) -> None:
    """Open the workbench in a browser. The first line printed is its address.

    Args:
        models: Problems and solvers of your own to offer, as file.py, file.py:name or
            package.module:name; or the folders of studies to open.
        folder: Where jobs and uploaded tables are kept.
        port: The port on the loopback address; 0 takes any. The default is 8642 if that is free.
        browser: Open the address in a browser.
    """
    if missing := [name for name in LIBRARIES if find_spec(name) is None]:
        raise InputError(f"the workbench needs {missing[0]}: pip install 'simopt-bench[app]'")
    from .._app import serve

    serve(models, folder, port, browser)
