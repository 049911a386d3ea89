"""Where in the user's own code a model failed."""

import os
import sys
import traceback
from types import FrameType

from .._identity import is_installed

FAULTS = (Exception, SystemExit)
"""What a model may raise. One that calls `sys.exit` has failed, whatever its exit code."""


def is_users(frame: FrameType) -> bool:
    """Whether the frame runs code that is not installed, and is neither Python's nor ours."""
    file = frame.f_code.co_filename  # that of a compiled library is its source's, with no folder
    return not (_is_ours(frame) or is_installed(file) or file.endswith((".pyx", ".pxi")))


def _is_ours(frame: FrameType) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package == "simopt" or package in sys.stdlib_module_names - {"__main__"}


def raised(error: BaseException, advice: str = "") -> str:
    """Continues "the simulation …". A later line names the user's file and line."""
    what = f"raised {type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        what = f"called sys.exit({'' if error.code is None else repr(error.code)})"
    return what + advice + place_of(error)


def place_of(error: BaseException) -> str:
    """A line that names the last of the user's own lines to run, or else the installed model's."""
    frames = traceback.walk_tb(error.__traceback__)
    foreign = [(frame, line) for frame, line in frames if not _is_ours(frame)]
    places = [(frame, line) for frame, line in foreign if is_users(frame)] or foreign[:1]
    if not places:
        return ""
    frame, line = places[-1]
    return f"\nat {os.path.basename(_file(frame))}, line {line}, in {frame.f_code.co_name}"


def _file(frame: FrameType) -> str:
    """Code that was sent to a worker has lost its file's name, but its module has not."""
    file = frame.f_code.co_filename
    return str(frame.f_globals.get("__file__", file)) if file.startswith("<") else file
