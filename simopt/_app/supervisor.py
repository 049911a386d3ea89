"""Runs one job's command, apart from the server: `python -m simopt._app.supervisor FOLDER`.

It holds the folder's lock for as long as it lives, passes on a request to stop, and records the
exit code. So any later server can tell how the job stands from the folder alone.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from .._basics.writing import write_whole
from .._files import BusyError, locked
from .._parallel import HAS_GROUPS, ProcessGroup
from .jobs import EXIT, KILL, LOCK, MESSAGES, OUTPUT, PROGRESS, STOP, Job

WATCH_SECONDS, LOCK_SECONDS = 0.1, 2
NICENESS = 10
"""A study takes every core, and the browser should come first."""


def supervise(job: Job) -> int:
    # A server started in the background ignores Ctrl-C, and the command would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    folder, group = job.folder, ProcessGroup()
    environment = {"SIMOPT_PROGRESS_FILE": str(folder / PROGRESS), "PYTHONIOENCODING": "utf-8"}
    with (folder / OUTPUT).open("wb") as output, (folder / MESSAGES).open("wb") as messages:
        try:
            command = subprocess.Popen(
                [sys.executable, "-P", "-m", "simopt", *job.arguments],
                cwd=job.directory,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=messages,
                process_group=group.group,
            )
        except (OSError, ValueError) as error:
            messages.write(f"simopt: cannot start the command: {error}\n".encode())
            return 1
    asked = False
    while True:
        with contextlib.suppress(subprocess.TimeoutExpired):
            return command.wait(WATCH_SECONDS)
        stopping = (folder / STOP).exists()
        if (folder / KILL).exists() or not folder.exists() or (stopping and not HAS_GROUPS):
            command.kill()
        elif stopping and not asked:
            command.send_signal(signal.SIGINT)
            asked = True


def main(folder: Path) -> None:
    deadline = time.monotonic() + LOCK_SECONDS  # a server takes the lock for a moment, to look
    while time.monotonic() < deadline:
        with contextlib.suppress(BusyError), locked(folder / LOCK, "it is running"):
            code = supervise(Job.read(folder))
            if folder.exists():
                write_whole(folder / EXIT, f"{code}\n", private=True)
            return
        time.sleep(WATCH_SECONDS)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
