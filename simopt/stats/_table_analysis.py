"""From a table of output, as a simulation tool wrote it, to its analysis."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .._basics.errors import InputError
from .._files import PLAIN, Table, missing_among, number, read_table
from ._analysis import Analysis, analyze
from ._by_setting import AnalysisBySetting, Setting
from ._estimate import Estimate, estimate
from ._experiment import Experiment, members, read_experiment
from ._output_columns import filled, output_columns

MOST_SETTINGS = 1000
SIMMER_RESOURCES = ("resource", "time", "server", "queue")
"""These columns mark simmer's table of resources, which has a row for each change."""


def analyze_table(
    table: str | os.PathLike[str] | Table,
    column: str | Sequence[str] = (),
    *,
    by: str | Sequence[str] | None = None,
    replication: str | None = None,
    time: str | None = None,
    drop_missing: bool = False,
    wide: bool = False,
    cycle: str | None = None,
    length: str | None = None,
    **options: Any,
) -> Analysis | AnalysisBySetting:
    """`analyze` a column of a table: for each setting, where other columns hold settings.

    Args:
        column: The output, where the table has several; or with `wide`, the replications.
        by: The columns of settings. By default they are found; `[]` pools all rows.
        replication: The column that says which run a row belongs to. Usual names are found.
        time: The column of times, where each value holds until the next row of its run.
        drop_missing: Leave out the rows whose output is empty or NA.
        wide: Each column is one replication.
        cycle: The column whose value changes where a regenerative cycle begins.
        length: The column of cycle lengths, where each row is one cycle's total.
        options: Those of `analyze`.
    """
    wanted = [column] if isinstance(column, str) else list(column)
    table = table if isinstance(table, Table) else read_table(table, columns=wanted)
    names = [table.name(name) for name in wanted]
    marks = [table.name(name) for name in (time, cycle, length) if name is not None]
    if by is not None:
        by = [table.name(name) for name in ([by] if isinstance(by, str) else by)]
    replication = replication and table.name(replication)
    if wide or len(names) > 1:
        if not wide or marks or replication or by:
            raise InputError("give one --column; or --wide alone, if each column is a replication")
        return analyze(
            [filled(table, n) for n in names or output_columns(table, [], True)], **options
        )

    experiment = read_experiment(table, [*names, *marks], replication, by)
    taken = [*marks, *filter(None, [experiment.run_column]), *experiment.settings]
    (name,) = names or output_columns(table, taken, wide=False)
    if time is None and all(mark in table for mark in SIMMER_RESOURCES):
        time = table.name("time")
    notes = [f"Each value counts for as long as it lasts, by the column {time}."] if time else []
    if missing := missing_among(table.cells(name)):
        kept = np.array([cell not in missing for cell in table.cells(name)])
        table = _without_missing(table, name, kept, drop_missing)
        experiment = experiment.among(kept)
        notes.append(
            f"Warning: {len(kept) - len(table):,} of {len(kept):,} rows had no {name}, and were "
            "left out. If they are entities that had not finished, the slowest are missing, and "
            "a mean time is too low."
        )
    output = _Output(table, name, experiment, time, cycle, length, options)
    if not np.ptp(experiment.groups):
        found = output.at(np.arange(len(table)))[0]
        return replace(found, notes=(*found.notes, *notes))
    return _by_setting(output, notes)


def _without_missing(table: Table, name: str, kept: Flags, allowed: bool) -> Table:
    rows = np.flatnonzero(~kept).tolist()
    if not allowed or not kept.any():
        raise InputError(
            f"{table.where(rows[0], name)} has no value ({len(rows):,} such in all); to leave "
            "those rows out, say --drop-missing. That may bias the mean, as when the entities "
            "that had not finished are the slowest"
        )
    return table.without(dict.fromkeys(rows, f"no {name}"))


class _Output:
    """One column of numbers, to be analysed a setting at a time."""

    def __init__(
        self,
        table: Table,
        name: str,
        experiment: Experiment,
        time: str | None,
        cycle: str | None,
        length: str | None,
        options: dict[str, Any],
    ) -> None:
        self.table, self.experiment = table, experiment
        self.name = name if table.has_header else "output"
        self._values, self._options = table.numbers(name, percent=True), options
        self._times = None if time is None else table.numbers(time)
        self._marks: dict[str, Any] = {}
        if cycle is not None:
            self._marks["cycles"] = np.array(table.texts(cycle))
        if length is not None:
            self._marks["lengths"] = table.numbers(length, least=0)

    def at(self, rows: Ints) -> tuple[Analysis, dict[int, float]]:
        """The analysis of these rows; and each run's mean by its partner, if it has just one."""
        runs = [rows[part] for part in members(self.experiment.runs[rows])]
        if self._marks or self._options.get("regenerates_at") is not None:
            runs = [np.concatenate(runs)]  # cycles are independent, whichever run they are from
        series = [self._series(run) for run in runs]
        marks = {key: values[runs[0]] for key, values in self._marks.items()}
        output = series if len(series) > 1 else series[0]
        found = analyze(output, **{"name": self.name, **marks, **self._options})
        if self.experiment.partners is None:
            return found, {}
        partners = self.experiment.partners[[run[0] for run in runs]].tolist()
        means = {k: float(s[found.warmup :].mean()) for k, s in zip(partners, series, strict=True)}
        return found, means if len(means) == len(runs) else {}

    def _series(self, run: Ints) -> Floats:
        """With times, as averages over so many equal intervals."""
        if self._times is None:
            return self._values[run]
        times = self._times[run]
        if (backs := np.diff(times) < 0).any() or times[0] == times[-1]:
            where = self.table.where(int(run[backs.argmax() + 1] if backs.any() else run[0]))
            raise InputError(f"{where}: the times of a run must rise, and span some time")
        area = np.append(0, np.cumsum(self._values[run][:-1] * np.diff(times)))
        edges, width = np.linspace(times[0], times[-1], len(run), retstep=True)
        return np.asarray(np.diff(np.interp(edges, times, area)) / width)


def _by_setting(output: _Output, notes: list[str]) -> AnalysisBySetting:
    table, experiment = output.table, output.experiment
    groups, texts = (
        members(experiment.groups),
        {n: table.texts(n, blank="") for n in experiment.settings},
    )
    advice = "Name other settings with --by, or say --pool for one mean of all rows"
    if len(groups) > MOST_SETTINGS:
        raise InputError(f"{table.source} has more than {MOST_SETTINGS:,} settings. {advice}")
    settings: list[Setting] = []
    for rows in groups:
        values = {name: _value(column[rows[0]]) for name, column in texts.items()}
        try:
            found, means = output.at(rows)
        except InputError as error:
            label = ", ".join(f"{name} {value}" for name, value in values.items())
            raise InputError(f"{table.source}, at {label}: {error}. {advice}") from None
        if not settings:
            first = means
        paired = _difference(means, first, found.mean.confidence) if settings else None
        settings.append(Setting(values, found, paired))
    for note in dict.fromkeys(note for setting in settings for note in setting.analysis.notes):
        where = [setting.label for setting in settings if note in setting.analysis.notes]
        notes.append(note if len(where) == len(settings) else f"{note} (At {'; '.join(where)}.)")
    if any(setting.difference is not None for setting in settings):
        notes.append("Differences are taken run by run. Each interval holds by itself.")
    return AnalysisBySetting(output.name, tuple(settings), tuple(notes))


def _difference(means: dict[int, float], first: dict[int, float], level: float) -> Estimate | None:
    """Over the runs that both settings have."""
    differences = [means[key] - first[key] for key in means if key in first]
    return estimate(differences, level) if len(differences) > 1 else None


def _value(text: str) -> Any:
    return number(text) if PLAIN.fullmatch(text) else text
