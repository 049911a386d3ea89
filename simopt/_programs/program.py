"""An external program as a simulator."""

import contextlib
import os
import sys
import threading
import time
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from .._basics.errors import InputError, one_of, positive
from .._declarations import Layout, Point, plain
from .._simulators import (
    Attempt,
    Failed,
    Habits,
    Outputs,
    Piece,
    ReplicationError,
    Request,
    Simulator,
    collect,
    collect_each,
)
from . import files as program_files
from . import protocol
from .draws import as_files, check_draws, draws_at
from .process import Slot

MODES = ("once", "lines")
TIME_LIMIT = 3600.0
LONGEST_TIME_LIMIT = 1e9
IDLE_SECONDS = 20.0


@dataclass(frozen=True, eq=False)
class Program(Simulator):
    """A simulation in any language, run without a shell.

    simulation = simopt.Program(["./queue", "--rate", "{rate}", "--seed", "{seed}"])

    In mode "once" it starts for each replication and prints a number or a JSON object. In mode
    "lines" it stays alive, reads {"id", "x", "seed"} from a line and answers {"id", ...responses}.
    """

    command: Sequence[str]
    """The program and its arguments. Without placeholders, mode "once" adds each variable's
    value and then the seed. `{python}` is this Python."""
    _: KW_ONLY
    mode: Literal["once", "lines"] = "once"
    time_limit: float = TIME_LIMIT
    """Seconds for one replication."""
    folder: str | os.PathLike[str] = "."
    """Where it runs."""
    files: Sequence[str] = ()
    """Patterns for the files that it reads, beyond those that the command names."""
    draws: Mapping[str, int] | None = None
    """For each of the problem's `inputs`, the values or cycles that one replication needs. In mode
    "lines" they are a list in "x"; otherwise `{name}` is a file with a number on each line."""

    def __post_init__(self) -> None:
        for name, example in (("command", '["./model", "{seed}"]'), ("files", '["*.csv"]')):
            items = getattr(self, name)
            if not isinstance(items, list | tuple) or not all(
                isinstance(item, str | int | float | os.PathLike) for item in items
            ):
                raise InputError(f"{name} must be a list like {example}, not {items!r}")
            object.__setattr__(self, name, tuple(map(protocol.spelled, items)))
        if not self.command or not self.command[0] or "\0" in "".join((*self.command, *self.files)):
            raise InputError(f"command must name a program, not {list(self.command)!r}")
        one_of("mode", self.mode, MODES)
        limit = min(positive("time_limit", self.time_limit), LONGEST_TIME_LIMIT)
        object.__setattr__(self, "time_limit", limit)
        object.__setattr__(self, "folder", Path(self.folder).absolute())

    def _identity(self) -> Any:
        command = [program_files.relative(item, Path(self.folder)) for item in self.command]
        parts = command, self.mode, self.time_limit, program_files.digests(self._files())
        return (*parts, self.draws) if self.draws else parts

    def __getstate__(self) -> dict[str, Any]:
        """The files travel too, for a worker that cannot see the folder."""
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"_bundle": program_files.bundle(self._files())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        carried, folder = state.pop("_bundle"), state["folder"]
        vars(self).update(state)
        if not all(os.path.isfile(folder / name) for name in carried):
            copy = program_files.unbundle(carried)
            there, here = os.path.join(folder, ""), os.path.join(copy.name, "")
            command = tuple(item.replace(there, here) for item in self.command)
            vars(self).update(folder=Path(copy.name), command=command, _copy=copy)

    def _files(self) -> dict[str, Path]:
        return program_files.program_files(self.command, self.files, Path(self.folder))

    @cached_property
    def _habits(self) -> Habits:
        return Habits()

    @cached_property
    def _idle(self) -> list[Slot]:
        slots: list[Slot] = []
        weakref.finalize(self, _close, slots)
        return slots

    @cached_property
    def _executable(self) -> str:
        (name,) = protocol.filled(self.command[:1], {"python": sys.executable})
        return program_files.executable(name, Path(self.folder))

    def _arguments(self, layout: Layout) -> Callable[[Point, int], list[str]]:
        """The checked way from a point and a seed to a command line."""
        names = [*layout.vectors, *layout.names, *check_draws(self.draws, layout)]
        used = protocol.placeholders(self.command[1:], [*names, "seed", "python"])
        varying = used - {"python"}
        if reserved := {"seed", "python"}.intersection(names):
            raise InputError(f"a program's variable cannot be called {reserved.pop()!r}")
        if varying and self.mode == "lines":
            raise InputError(
                f'command: in mode "lines" {{{min(varying)}}} comes in each request, '
                "not as an argument"
            )
        owners = map(layout.owner, range(layout.size))
        wanted = [
            name for name, owner in zip(layout.variables, owners, strict=True) if owner not in used
        ]
        wanted += layout.records or ()
        if (varying or (layout.records and self.mode == "once")) and (
            missing := [n for n in (*wanted, "seed") if n not in used]
        ):
            raise InputError(f"command: no argument has {{{missing[0]}}}")
        program, appended = self._executable, self.mode == "once" and not varying

        def arguments(x: Point, seed: int) -> list[str]:
            values = layout.flat(x) | {"seed": seed}
            given = protocol.filled(self.command[1:], x | values | {"python": sys.executable})
            return [program, *given, *(map(protocol.spelled, values.values()) if appended else ())]

        return arguments

    def prepare(self, layout: Layout, gradients: bool = False) -> None:
        self._arguments(layout)
        self._files()

    def simulate(self, request: Request) -> Outputs:
        outputs = collect(request, self._answers(request, stop=True))
        self._compare(request, outputs)
        return outputs

    def attempt(self, request: Request) -> Attempt:
        return collect_each(request, self._answers(request, stop=False))

    def close(self) -> None:
        _close(self._idle)

    def _answers(self, request: Request, stop: bool) -> list[Any]:
        arguments, answers = self._arguments(request.layout), list[Any]()
        slot = self._take_slot()
        try:
            for row, salt in enumerate(request.salts()):
                x = plain(request.layout.inputs(request.points[row]))
                fixed = arguments(x, 0)
                for offset in range(request.n):
                    seed = protocol.seed_of(request.key, request.first + offset, salt)
                    drawn = draws_at(self.draws, request, offset, salt)
                    try:
                        if self.mode == "once":
                            with as_files(drawn) as paths:
                                answer = slot.run(arguments(x | paths, seed))
                        else:
                            answer = slot.ask(fixed, x | drawn, seed)
                        checked = collect(request.part(Piece([row], offset, 1)), [answer])
                        answer = {name: values[0, 0] for name, values in checked.items()}
                    except protocol.ProgramFailed as error:
                        answer = Failed(str(error))
                    except ReplicationError as error:
                        answer = Failed(slot.explained(error.cause, stop))
                    if stop and isinstance(answer, Failed):
                        raise request.failure(row, offset, answer.cause)
                    answers.append(answer)
        finally:
            slot.used = time.monotonic()
            self._idle.append(slot)
        return answers

    def _take_slot(self) -> Slot:
        """A slot in use is off the list, so that threads never share a program."""
        try:
            while (slot := self._idle.pop()).owner != os.getpid():
                continue
        except IndexError:
            slot = Slot(Path(self.folder), self.time_limit)
            threading.Thread(target=_retire, args=(slot, self._idle), daemon=True).start()
        return slot


def _close(slots: list[Slot]) -> None:
    with contextlib.suppress(IndexError):
        while True:
            slots.pop().close()


def _retire(slot: Slot, idle: list[Slot]) -> None:
    """End an unused program, which a cluster's worker or a notebook would keep for ever."""
    while not slot.closed.wait(IDLE_SECONDS / 2):
        if time.monotonic() - slot.used > IDLE_SECONDS:
            with contextlib.suppress(ValueError):  # it is in use
                idle.remove(slot)
                slot.close()
