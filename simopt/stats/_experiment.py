"""Which rows of an output table belong to which run, and which runs to which setting.

A setting is chosen, so its column is orderly where an output's is not: its values come in blocks,
or in turn, or once in every replication. docs/output-analysis.md states the rules for users.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._basics.arrays import Flags, Floats, Ints
from .._basics.errors import InputError
from .._files import Table, name_key, split_heading

NUMBERED_THROUGH = ("runid", "runnumber")
"""Mesa and NetLogo give every run of an experiment a number of its own."""
SEEDS = ("seed", "randomseed", "rng")
RUNS = ("replication", "replicate", "run", "rep", *NUMBERED_THROUGH, *SEEDS)
CLOCKS = {"t", "time", "clock", "step", "period", "minute", "hour", "day", "week", "month", "year"}
CLOCKS |= {"tick", "ticks", "endtime"}
SETTINGS = {"scenario", "setting", "configuration", "policy", "treatment", "resource", "key"}
"""The last two say which series a row of simmer's belongs to."""
BOOKKEEPING = {"name", "id", "agentid", "who", "entity", "customer", "index", "iteration", "date"}
BOOKKEEPING |= {"cycle", "batch", "weekday", "finished", "column1", *RUNS, *CLOCKS}
MOST_IN_TURN = 20
"""Text or a count that changes with every row, through more values than this, names entities."""
MOST_VALUES = 2000
"""A column that begins with so many different values is no setting."""
BY_CHANCE = 0.01


class Experiment(NamedTuple):
    settings: list[str]
    """Their columns."""
    run_column: str | None
    groups: Ints
    """Each row's setting, numbered in the order of first appearance."""
    runs: Ints
    """Each row's run. Without a `run_column` or a clock that starts again, a setting has one."""
    partners: Ints | None
    """Equal for the rows of runs that pair up across settings."""

    def among(self, rows: Flags) -> "Experiment":
        partners = None if self.partners is None else self.partners[rows]
        return self._replace(groups=self.groups[rows], runs=self.runs[rows], partners=partners)


def read_experiment(
    table: Table, outputs: Sequence[str], run_column: str | None, by: Sequence[str] | None
) -> Experiment:
    """`by` names the columns of settings; where it is None, they are found."""
    keys = {name_key(split_heading(name)[0]): name for name in table.columns if name not in outputs}
    run_column = run_column or next((keys[key] for key in RUNS if key in keys), None)
    clock = next((table.glance(keys[key]) for key in keys if key in CLOCKS), None)
    labels = None if run_column is None else _codes(table.texts(run_column))
    through = run_column is not None and name_key(run_column) in NUMBERED_THROUGH
    if by is None:
        spared = {*outputs, run_column, *(keys[key] for key in keys.keys() & BOOKKEEPING)}
        names = [n for n in table.columns if n not in spared and "seed" not in n.lower()]
        numbers = table.glance(run_column) if run_column and through else None
        by = _settings(table, names, labels, clock, numbers)
    groups = _combined(len(table), *(_codes(table.texts(name, blank="")) for name in by))
    if labels is None:
        again = [] if clock is None else [_restarts(clock, groups)]
        return Experiment(list(by), None, groups, _combined(len(table), groups, *again), None)
    shared = [keys[key] for key in (*SEEDS, "iteration") if key in keys and through]
    partners = _codes(table.cells(shared[0])) if shared else None if through else labels
    return Experiment(list(by), run_column, groups, _combined(len(table), groups, labels), partners)


def members(codes: Ints) -> list[Ints]:
    """The positions that have each code, in their order."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _settings(
    table: Table,
    names: list[str],
    labels: Ints | None,
    clock: Floats | None,
    run_numbers: Floats | None,
) -> list[str]:
    """First the columns that divide the rows of one label, then those that tell runs apart."""
    names = [name for name in names if len(set(table.cells(name)[:MOST_VALUES])) < MOST_VALUES]
    columns = {name: codes for name in names if (codes := _codes(table.cells(name))).any()}
    found, size = [name for name in columns if name_key(name) in SETTINGS], len(table)
    runs, twice = np.arange(size), [*columns, *columns]  # an inner factor may stand first
    if labels is None and clock is not None:
        labels = _restarts(clock, _combined(size, *(columns[name] for name in found)))
    if labels is not None:
        runs = _combined(size, labels, *(columns[name] for name in found))
        for name in twice if run_numbers is None else ():
            if name not in found and _divides(table, name, columns[name], runs, clock):
                found.append(name)
                runs = _combined(size, runs, columns[name])
    firsts = np.unique(runs, return_index=True)[1]
    steady = [name for name, codes in columns.items() if (codes[firsts][runs] == codes).all()]
    if run_numbers is not None:  # runs that are made in parallel end in any order
        firsts = firsts[np.argsort(run_numbers[firsts])]
    for name in twice:
        if name in steady and name not in found:
            groups = _combined(len(firsts), *(columns[other][firsts] for other in found))
            swept = labels is not None and _is_swept(table, name, firsts, size > 2 * len(firsts))
            if swept or _is_chosen(table, name, _codes(columns[name][firsts].tolist()), groups):
                found.append(name)
    return [name for name in columns if name in found]


def _divides(table: Table, name: str, codes: Ints, runs: Ints, clock: Floats | None) -> bool:
    """Whether the same few values recur in what seemed single runs, in blocks or in turn."""
    if 2 * codes.max() >= len(codes) or _names_entities(table, name, codes):
        return False
    parts = members(runs)
    if clock is not None and all((np.diff(clock[rows]) > 0).all() for rows in parts):
        return False
    if all(_stretches(codes[rows]).size == 1 for rows in parts):
        return False
    count = int(codes.max()) + 1
    if len(parts) > 1 and not any(np.ptp(np.bincount(codes[p], minlength=count)) for p in parts):
        return True  # every run has every value equally often, in whatever order
    if not all(_in_blocks(codes[rows]) or _in_turn(codes[rows]) for rows in parts):
        return False
    visits = np.bincount(np.concatenate([np.unique(codes[rows]) for rows in parts]))
    return bool(visits.min() >= min(max(len(parts) / 2, 2), len(parts)))


def _is_swept(table: Table, name: str, firsts: Ints, long_runs: bool) -> bool:
    """One run at each of a rising row of values: evenly spaced, or held through a long run."""
    values = table.glance(name)
    if values is None or len(firsts) < 2 or not ((steps := np.diff(values[firsts])) > 0).all():
        return False
    counts = values[firsts[0]] in (0, 1) and (steps == 1).all()
    return long_runs or (len(steps) > 1 and np.allclose(steps, steps[0]) and not counts)


def _is_chosen(table: Table, name: str, codes: Ints, groups: Ints) -> bool:
    """Whether a column with a value for each run, `codes`, was set and not observed."""
    counts = np.bincount(codes)
    if len(counts) < 2 or counts.min() < 2 or _names_entities(table, name, codes):
        return False
    if _in_turn(codes) or _in_blocks(codes):
        return True
    parts = [codes[rows] for rows in members(groups)]
    if groups.any() and all(_stretches(part).size == 1 for part in parts):
        return False  # it follows from the settings that are known
    if all(_in_blocks(part) and np.bincount(part, minlength=len(counts)).min() for part in parts):
        return True
    if counts.min() < counts.max():
        return False
    n, k = len(codes), len(counts)  # the multinomial chance of counts so even
    if math.lgamma(n + 1) - k * math.lgamma(n / k + 1) - n * math.log(k) < math.log(BY_CHANCE):
        return True
    raise InputError(
        f"{table.source}: the column {name!r} could hold settings or an output; say --by and its "
        "name for a mean at each of its values, or --pool for one mean (in Python, by=[])"
    )


def _names_entities(table: Table, name: str, codes: Ints) -> bool:
    if codes.max() < MOST_IN_TURN or _stretches(codes).size < len(codes):
        return False
    values = table.glance(name)
    return values is None or bool((np.diff(values[:MOST_IN_TURN]) > 0).all())


def _stretches(codes: Ints) -> Ints:
    """Where each stretch of one value begins."""
    return np.flatnonzero(np.diff(codes, prepend=-1))


def _in_blocks(codes: Ints) -> bool:
    """As 2 2 2 3 3 4 4 4: no value comes back."""
    return _stretches(codes).size == np.unique(codes).size


def _in_turn(codes: Ints) -> bool:
    """As 2 3 4 2 3 4, or 2 2 3 3 2 2 3 3."""
    starts, count = _stretches(codes), np.unique(codes).size
    lengths, values = np.diff(starts, append=len(codes)), codes[starts]
    whole = len(starts) % count == 0 and (lengths == lengths[0]).all()
    return bool(whole and (values[count:] == values[:-count]).all())


def _restarts(clock: Floats, groups: Ints) -> Ints:
    """For each row, how often the clock of its group has gone back to where it began."""
    counts = np.zeros(len(clock), dtype=np.int64)
    for rows in members(groups):
        times = clock[rows]
        backs = np.diff(times, prepend=times[0]) < 0
        if (times[backs] == times[0]).all():
            counts[rows] = backs.cumsum()
    return counts


def _codes(cells: Sequence[object]) -> Ints:
    """Equal cells get equal numbers, in the order of first appearance."""
    numbers = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(numbers.__getitem__, cells), np.int64, len(cells))


def _combined(size: int, *columns: Ints) -> Ints:
    """A code for each combination of codes, in the order of first appearance."""
    joint = np.zeros(size, dtype=np.int64)
    for codes in columns:
        _, firsts, inverse = np.unique(joint * size + codes, return_index=True, return_inverse=True)
        joint = firsts.argsort().argsort()[inverse]
    return joint
