"""Commands as a user would type them."""

import re
import shlex
import subprocess
import sys
from collections.abc import Sequence

CMD_SIGNS = re.compile(r"[&|<>^(),;=]")


def command_line(arguments: Sequence[str]) -> str:
    """The arguments, quoted for this system's shell: cmd.exe on Windows."""
    if sys.platform != "win32":
        return shlex.join(arguments)
    return " ".join(map(_for_cmd, arguments))


def _for_cmd(argument: str) -> str:
    quoted = subprocess.list2cmdline([argument])
    if quoted.startswith('"') or not CMD_SIGNS.search(argument):
        return quoted
    return '"' + re.sub(r"(\\+)$", r"\1\1", quoted) + '"'
