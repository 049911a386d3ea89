"""The contents of one store, or of several that are comparable."""

import copy
import heapq
import itertools
import json
import math
import os
from array import array
from collections.abc import Iterable, Iterator
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.errors import InputError, one_of
from .._display.text import Printable, format_table
from ._changes import Member, difference, python_hint
from ._facts import ProblemFacts, Session, SolverFacts
from ._history import History
from ._migration import beside
from ._snapshot import Snapshot
from ._store import RUN_COLUMNS, Record, store_path

if TYPE_CHECKING:
    import pandas as pd

    from ._reference import Reference

SUMMARY_COLUMNS = (
    *("problem", "solver", "done", "failed", "skipped"),
    *("objective", "stderr", "feasible", "replications"),
)
LEADING_COLUMNS = ("problem", "solver", "macroreplication", "replications", "objective", "status")


def load(*folders: str | os.PathLike[str], reference: bool = False) -> "Results":
    """The results in a study's folder, or in several together.

    Folders must agree on each problem and solver that they share. A run in two counts once. With
    `reference`, the shipped results of the study's suite join them, and any problem that has none
    is left out.
    """
    if not folders:
        raise InputError("name the folder of at least one study")
    results = Results([store_path(Path(folder)) for folder in folders])
    if reference:
        results._add_reference()
    return results


class Results(Printable):
    """What a store held when `simopt.load` opened it. Large parts are read when asked for.

    Problems and solvers go by their labels, in the order in which they joined the study.
    `problems` and `solvers` hold their facts, such as sense, budget, optimum and options.
    `sessions` has each call that added runs: the study, its command, versions and platform.
    """

    def __init__(self, stores: Iterable[Path]) -> None:
        self._stores = [Snapshot(path) for path in stores]
        self._reference: Reference | None = None
        self._unselected: Results | None = None
        self.folders = tuple(store.path.parent for store in self._stores)
        self.problems: dict[str, ProblemFacts] = {}
        self.solvers: dict[str, SolverFacts] = {}
        self.sessions: list[Session] = []
        """The calls that added runs, each folder's oldest first: study, command and versions."""
        for store, other in itertools.permutations(self._stores, 2):
            store.make_way_for(other)
        for store in self._stores:
            self.sessions += store.sessions
            changes = [_join(self.problems, problem) for problem in store.problems.values()]
            changes += [_join(self.solvers, solver) for solver in store.solvers.values()]
            if any(changes):
                raise InputError(
                    f"{store.path.parent} is not comparable with the studies before it: "
                    f"{'; '.join(filter(None, changes))}."
                    + python_hint({session.versions["python"] for session in self.sessions})
                )

    def _add_reference(self) -> None:
        from ._reference import Reference
        from ._suites import scaled

        self._reference = reference = Reference(self.problems, self.solvers)
        self.solvers |= {k: v for k, v in reference.solvers.items() if k not in self.solvers}
        kept = (facts for label, facts in self.problems.items() if label not in reference.left_out)
        self.problems = {facts.label: scaled(facts) for facts in kept}

    @property
    def _sources(self) -> "list[Snapshot | Reference]":
        """Of two copies of a run, the earlier source's counts."""
        return [*self._stores, *filter(None, [self._reference])]

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """One row a run.

        problem, solver, macroreplication (from 0), replications (spent), objective, status
        ("done", "failed", "skipped"), message (why it failed or was skipped, else the solver's
        notes), stderr, feasible, x (a dict), distinct_points, most_replications (at one point),
        solver_seconds, simulation_seconds, postreplication_seconds, stop_reason, details (a dict).
        Objective, stderr, feasible and x describe the final recommendation as judged afterwards.
        A run that is not done has NaN, NaN, False and None there, and counts of 0.
        """
        import pandas as pd

        rows = []
        for problem, solver in self._pairs():
            decode = self.problems[problem].decode
            for record in self._records(problem, solver):
                x = decode(np.frombuffer(record.x, "<f8").tolist()) if record.x else None
                decoded = record._replace(x=x, details=json.loads(record.details))  # type: ignore[arg-type]
                rows.append((problem, solver, *decoded[:-1]))
        frame = pd.DataFrame(rows, columns=["problem", "solver", *RUN_COLUMNS])
        floats = ["objective", "stderr", *(name for name in RUN_COLUMNS if "seconds" in name)]
        frame = frame.astype(dict.fromkeys(floats, float) | {"feasible": bool})
        return frame[list(dict.fromkeys([*LEADING_COLUMNS, *RUN_COLUMNS]))]

    def histories(self, problem: str, solver: str | None = None) -> list[History]:
        """The recommendations and post-replications of one problem's finished runs, ordered by
        solver and macroreplication. Each call reads them anew, so that memory holds one problem."""
        one_of("problem", problem, self.problems)
        histories = []
        for label in self.solvers if solver is None else [one_of("solver", solver, self.solvers)]:
            copies = (h for store in self._sources[::-1] for h in store.histories(problem, label))
            found = {history.macroreplication: history for history in copies}
            histories += [found[number] for number in sorted(found)]
        return histories

    def recommendations(self, problem: str | None = None) -> "pd.DataFrame":
        """One row a judged recommendation, of one problem or of all.

        problem, solver, macroreplication, replications, objective, stderr, feasible, then
        `x.NAME` for each variable and `excess.NAME` for each stochastic constraint.
        """
        import pandas as pd

        labels = self.problems if problem is None else [problem]
        tables = [_columns(self.histories(label), self.problems[label]) for label in labels]
        frames = [pd.DataFrame(table) for table in tables]
        filled = [frame for frame in frames if len(frame)] or frames or [pd.DataFrame()]
        return pd.concat(filled, ignore_index=True)

    def select(
        self, *, problems: Iterable[str] | None = None, solvers: Iterable[str] | None = None
    ) -> "Results":
        """These results for some problems and solvers, in the order given."""
        chosen = copy.copy(self)
        chosen._unselected = self._unselected or self
        vars(chosen).pop("runs", None)
        for kind, labels in (("problem", problems), ("solver", solvers)):
            if labels is not None:
                held = getattr(self, f"{kind}s")
                wanted = [labels] if isinstance(labels, str) else labels
                setattr(chosen, f"{kind}s", {k: held[one_of(kind, k, held)] for k in wanted})
        return chosen

    def to_frame(self) -> "pd.DataFrame":
        """One row a problem and solver: counts of runs by status, the mean final objective of
        those that ended feasible, its standard error (from macroreplications and
        post-replications), the share that ended feasible and the mean replications."""
        import pandas as pd

        return pd.DataFrame(self._summary(), columns=list(SUMMARY_COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        rows = [dict(zip(SUMMARY_COLUMNS, row, strict=True)) for row in self._summary()]
        folders = [str(folder) for folder in self.folders]
        return {"folders": folders, "summary": rows, "assumptions": self._assumptions()}

    def __str__(self) -> str:
        rows = []
        for problem, solver, done, failed, skipped, *means in self._summary():
            counts = {"done": done, "failed": failed, "skipped": skipped}
            runs = ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
            objective, stderr, feasible, replications = means
            spread = "" if math.isnan(stderr) else f"{stderr:.2g}"
            shown = [
                objective if feasible else "",
                spread,
                f"{feasible:.0%}",
                f"{replications:,.0f}",
            ]
            rows.append([problem, solver, runs, *(shown if done else [""] * len(shown))])
        table = format_table(["problem", "solver", "runs", *SUMMARY_COLUMNS[-4:]], rows)
        return "\n\n".join([table, *(f"{k}: {text}" for k, text in self._assumptions().items())])

    def _assumptions(self) -> dict[str, str]:
        return {k: facts.assumptions for k, facts in self.problems.items() if facts.assumptions}

    def _pairs(self) -> Iterator[tuple[str, str]]:
        return ((problem, solver) for problem in self.problems for solver in self.solvers)

    def _records(self, problem: str, solver: str) -> Iterator[Record]:
        """One pair's runs in order. Of two copies, one that is done wins."""
        each = (source.records(problem, solver) for source in self._sources)
        copies = heapq.merge(*each, key=itemgetter(0))
        for _, same in itertools.groupby(copies, key=itemgetter(0)):
            yield min(same, key=lambda record: record.status != "done")

    def _summary(self) -> list[tuple[Any, ...]]:
        rows = []
        for pair in self._pairs():
            counts, finals = dict.fromkeys(("done", "failed", "skipped"), 0), array("d")
            for record in self._records(*pair):
                counts[record.status] += 1
                if record.status == "done":
                    values = (record.objective, record.stderr, record.feasible, record.replications)
                    finals.extend(math.nan if value is None else value for value in values)
            table = np.reshape(finals, (-1, 4))
            others = table[:, 2:].mean(axis=0).tolist() if len(table) else [math.nan] * 2
            kept = table[table[:, 2] > 0]
            mean, shared = kept[:, :2].mean(axis=0).tolist() if len(kept) else [math.nan] * 2
            # All runs share their post-replications, so that error does not average out.
            between = kept[:, 0].std(ddof=1) / math.sqrt(len(kept)) if len(kept) > 1 else math.nan
            if any(counts.values()):
                rows.append((*pair, *counts.values(), mean, math.hypot(between, shared), *others))
        return rows


def _join(held: dict[str, Member], member: Member) -> str | None:
    """Add a member, or say how it differs from the one with its label."""
    old = held.setdefault(member.label, member)
    if old.scheme < member.scheme:
        held[member.label] = member  # its fingerprint tells more versions apart
    elif getattr(member, "scale", None) and not getattr(old, "scale", None):
        held[member.label] = member  # the other was stored before its suite had scales
    return difference(beside(old, member), beside(member, old))


def _columns(histories: list[History], facts: ProblemFacts) -> dict[str, Any]:
    def joined(name: str, *shape: int) -> Any:
        parts = [getattr(history, name) for history in histories]
        return np.concatenate(parts) if parts else np.empty((0, *shape))

    lengths = np.array([len(history.spent) for history in histories], dtype=int)
    table = {
        "problem": [facts.label] * lengths.sum(),
        "solver": np.repeat(np.array([h.solver for h in histories], dtype=object), lengths),
        "macroreplication": np.repeat([h.macroreplication for h in histories], lengths),
        "replications": joined("spent"),
        **{name: joined(name) for name in ("objective", "stderr", "feasible")},
    }
    points, excess = (
        joined("points", len(facts.variables)),
        joined("excess", len(facts.constraints)),
    )
    for variable, codes in zip(facts.variables, points.T, strict=True):
        kept = ~np.isnan(codes)  # reference results keep few points
        values = codes if variable["kind"] == "real" or not kept.all() else codes.astype(int)
        if options := variable.get("options"):
            values = [options[int(c)] if k else None for c, k in zip(codes, kept, strict=True)]
        table[f"x.{variable['name']}"] = values
    return table | {
        f"excess.{name}": e for name, e in zip(facts.constraints, excess.T, strict=True)
    }
