"""A process group that cannot outlive this process, even after `kill -9`.

The group's leader does nothing but wait on a pipe that only this process can write to. The system
closes the pipe however this process ends, and the leader then kills the group. Ctrl-C at a
terminal does not reach the group, so its owner decides what happens.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable

from .._basics.garbage import collect_seldom

HAS_GROUPS = hasattr(os, "killpg")
WATCH = "import os\ntry: os.read(0, 1)\nfinally: os.killpg(0, 9)"


class ProcessGroup:
    """Processes join with `process_group=self.group`, which is None where there are no groups."""

    def __init__(self) -> None:
        self.group: int | None = None
        self._leader = None
        if HAS_GROUPS:
            self._leader = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", WATCH],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            self.group = self._leader.pid
        self._finish = weakref.finalize(self, _kill_group, self._leader, os.getpid())

    def kill(self) -> None:
        """End every process in the group. It cannot be used again."""
        self._finish()


def start_worker(parent: int, group: int | None, prepare: Callable[[], None] | None) -> None:
    """A worker's first step. Until then it can outlive `parent`, so this module imports little."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if group is None:
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    else:
        _join(parent, group)
    collect_seldom()
    if prepare is not None:
        prepare()


def _join(parent: int, group: int) -> None:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # a background group may still print
    try:
        os.setpgid(0, group)
    except OSError:  # the group has been killed already
        os._exit(1)
    if os.getppid() != parent:
        os._exit(1)


def _exit_with(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        os._exit(1)


def _kill_group(leader: "subprocess.Popen[bytes] | None", owner: int) -> None:
    if leader is None or os.getpid() != owner:  # a forked copy does not own the group
        return
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader.pid, signal.SIGKILL)
    leader.communicate()
