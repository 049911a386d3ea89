"""A table of past runs, or a saved design with its responses filled in."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from .. import operations
from .._basics.arrays import Floats
from .._basics.errors import InputError, unknown
from .._declarations import Choice, Integer, Real, Variable
from .._files import Table, defused, name_key, read_table
from .._modelling import Problem, formulate
from ._ranges_file import read_ranges
from ._region import MOST_OPTIONS, Domain
from ._runs import PHASE, REPLICATIONS, STDERR, Design
from ._simulating import problem_of

RUN_NUMBERS = (
    "run",
    "runno",
    "runnumber",
    "id",
    "no",
    "nr",
    "#",
    "row",
    "index",
    "trial",
    "column1",
)
REMARKS = ("note", "remark", "comment")
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")


def is_table(source: object) -> bool:
    """Whether `source` names a table and not a problem."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    named = path.name.partition("#")[0].lower().endswith(TABLE_ENDINGS)
    if path.suffix.lower() == ".xlsx" and operations.holds_operation(path):
        return False
    return named or (path.suffix not in ("", ".py") and path.is_file())


def read_design(
    path: str | os.PathLike[str],
    *,
    responses: Sequence[str] = (),
    inputs: Sequence[str] = (),
    variables: Mapping[str, Variable] | None = None,
    problem: str | Problem | None = None,
) -> Design:
    """Read runs from a CSV, TSV or xlsx file, one a row. A repeated point is a replication.

    A saved design says which columns are `inputs` and which `responses`. For another table, name
    the responses, and the inputs too if it has more other columns than responses. An input spans
    the values in its column unless `variables`, `problem` or a saved design's NAME.variables.json
    gives its range; with `problem`, new points and checks can be simulated. A row with an empty
    response is still to be run.
    """
    model = None if problem is None else problem_of(problem, None)
    declared = dict(formulate(model).variables if model else variables or {})
    if model and (inputs or variables):
        raise InputError("the problem names the inputs and their ranges; give it or them, not both")
    responses = [responses] if isinstance(responses, str) else list(responses)
    inputs = [inputs] if isinstance(inputs, str) else list(inputs)
    wanted = list(dict.fromkeys([*inputs, *declared, *responses]))
    plain = [name for name in wanted if defused(name) == name]  # a saved design guards the others
    table = read_table(path, columns=plain, header=True)
    saved = {} if model else read_ranges(Path(path))
    if not inputs and PHASE not in table and all(_column(table, name) in table for name in saved):
        inputs = [name for name in saved if name not in responses]
    named = bool(inputs) or PHASE in table
    inputs, responses = _roles(table, list(declared) if model else inputs, responses, declared)
    declared = saved | declared

    kinds = {name: declared.get(name) or _variable(table, name, named) for name in inputs}
    x = np.column_stack([_codes(table, name, kind) for name, kind in kinds.items()]) + 0.0
    y = np.array([_numbers(table, name) for name in responses]).reshape(-1, len(table)).T
    errors = [_numbers(table, name + STDERR, least=0, optional=True) for name in responses]
    counts, phases = (
        np.nan_to_num(_numbers(table, name, 0, optional=True, whole=True), nan=1).astype(np.int64)
        for name in (REPLICATIONS, PHASE)
    )
    region = Domain(kinds, model, formulate(model).rules if model else ())
    done = np.isfinite(y).all(axis=1)
    stderr = np.array(errors).reshape(-1, len(table)).T
    runs = Design("table", tuple(responses), x, y, stderr, counts * done, phases, region)
    guessed = [name for name, kind in kinds.items() if name not in declared and type(kind) is Real]
    if whole := [name for name in guessed if not (x[:, inputs.index(name)] % 1).any()]:
        runs = runs._noting(
            f"taken as real, though only whole numbers occur: {', '.join(whole)}; "
            "declare any that must be whole as integer variables"
        )
    for name, kind in kinds.items():
        if name not in declared and isinstance(kind, Choice) and (alike := _alike(kind)):
            runs = runs._noting(f"taken as different options of {name}: {alike}")
    for flags, complaint in (
        (~done, "without responses, taken as still to be run"),
        (~region.allows(x), "outside the allowed region, left out of the forward fit"),
    ):
        if flags.any():
            where = table.where(int(flags.argmax()))
            runs = runs._noting(f"rows {complaint}: {flags.sum()} (the first is {where})")
    return runs


def _roles(
    table: Table, inputs: list[str], responses: list[str], declared: Mapping[str, Variable]
) -> tuple[list[str], list[str]]:
    """The inputs and responses, where the caller has left either to the table."""
    columns = [_plain(name) for name in table.columns]
    if PHASE in table:
        saved = columns[: table.columns.index(table.name(PHASE))]
        inputs = inputs or saved
        rest = [name for name in columns[len(saved) :] if name not in inputs]
        rest = [name for name in rest if _is_data(table, name)]
        rest = [name for name in rest if not _is_remark(table, name, saved=True)]
        paired = [name for name in rest if defused(name + STDERR) in table]
        responses = responses or paired or rest
    elif not responses:
        raise InputError(f"say which columns of {table.source} are responses: {', '.join(columns)}")
    elif not inputs:
        taken = [_plain(table.name(_column(table, name))) for name in responses]
        inputs = [name for name in columns if name not in taken and _is_data(table, name)]
        inputs = [name for name in inputs if name in declared or not _is_remark(table, name)]
        if len(inputs) > len(responses) and set(inputs) != set(declared):
            raise InputError(
                f"say which columns of {table.source} are inputs; it has {', '.join(inputs)}"
            )
    if not inputs:
        raise InputError(f"{table.source} has no column left to be an input")
    for name in declared:
        if name not in inputs:
            raise unknown("input", name, inputs)
    return inputs, responses


def _is_data(table: Table, name: str) -> bool:
    bookkeeping = [table.name(other) for other in (PHASE, REPLICATIONS) if other in table]
    return name not in bookkeeping and not name.lower().endswith(STDERR)


def _is_remark(table: Table, name: str, saved: bool = False) -> bool:
    """Whether a column numbers the runs, or holds notes: text that is sparse or seldom repeats."""
    column = table.name(_column(table, name))
    cells = table.cells(column)
    filled = [cell for cell in cells if cell != ""]
    if table.resembles_numbers(column):
        values = table.glance(column)
        rises = values is not None and bool((np.diff(values) > 0).all())
        return rises and name_key(name) in RUN_NUMBERS
    if saved or not filled:  # in a saved design, an empty column is a response still to be run
        return bool(filled) or not saved
    sparse = 2 * len(filled) < len(cells)
    return (
        sparse or name_key(name).removesuffix("s") in REMARKS or 2 * len(set(filled)) > len(cells)
    )


def _plain(text: str) -> str:
    """Text without the apostrophe that kept a spreadsheet from running it."""
    return text[1:] if defused(text[1:]) == text else text


def _column(table: Table, name: str) -> str:
    return name if name in table.columns or defused(name) not in table else str(defused(name))


def _numbers(
    table: Table, name: str, least: float = -math.inf, optional: bool = False, whole: bool = False
) -> Floats:
    if optional and _column(table, name) not in table:
        return np.full(len(table), np.nan)
    return table.numbers(
        _column(table, name), blank=math.nan, least=least, whole=whole, percent=True
    )


def _variable(table: Table, name: str, named: bool) -> Variable:
    if table.is_numeric(column := _column(table, name)):
        values = table.numbers(column)
        return Real(float(values.min()), float(values.max()))
    options = list(dict.fromkeys(map(_plain, table.texts(column))))
    if len(options) > (MOST_OPTIONS if named else len(table) / 2):
        raise InputError(
            f"{table.source}: the column {name!r} is text that seldom repeats, so it cannot be an "
            "input; say which columns are"
        )
    return Choice(*options)


def _alike(choice: Choice) -> str:
    """Two options that differ only in case, spacing or punctuation, as a slip of typing does."""
    seen: dict[str, str] = {}
    for option in choice.options:
        if (twin := seen.setdefault(name_key(option), option)) != option:
            return f"{twin!r} and {option!r}"
    return ""


def _codes(table: Table, name: str, variable: Variable) -> Floats:
    column = _column(table, name)
    if not isinstance(variable, Choice):
        return table.numbers(column, whole=isinstance(variable, Integer))
    spelled = {str(option): code for code, option in enumerate(variable.options)}
    for option, code in list(spelled.items()):  # as a spreadsheet may write them back
        spelled.setdefault(option.upper(), code)
        spelled.setdefault(option.removesuffix(".0"), code)
    texts = [_plain(text) for text in table.texts(column)]
    for row, text in enumerate(texts):
        if text not in spelled:
            cause = unknown("option", text, map(str, variable.options))
            raise InputError(f"{table.where(row, column)}: {cause}")
    return np.array([spelled[text] for text in texts], dtype=np.float64)
