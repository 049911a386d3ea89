"""Text split into cells, with the separator found from the text itself."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice

from ..._basics.errors import InputError
from .cells import MOST_CELLS, MOST_ROWS, Cell, Grid, is_datum, is_number, name_key
from .header import names_in

SEPARATORS = ("\t", ";", "|", ",")
"""A comma comes last, because it may be a decimal mark."""
UNSPLIT = "\x1f"
"""The separator of a single column: a character that text does not hold."""
ASIDES = ("# ", "```")
"""How a comment begins, and the fence around a table copied from Markdown."""
QUOTED = re.compile(r'(?:^|(?<=[,;|\t]))"(?:[^"]++|"")*+"', re.MULTILINE)
SNIFFED_LINES = 200
SNIFFED_CHARACTERS = 1_000_000


def split_text(text: str, source: str, wanted: Sequence[str], decimal: str | None) -> Grid:
    """The cells of CSV, TSV or space-separated text whose header may hold the `wanted` names."""
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's hint
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _separator(text, source, wanted, decimal)
    rows = text.count("\n") + 1
    if rows > MOST_ROWS + SNIFFED_LINES or rows + text.count(separator) > MOST_CELLS:
        raise InputError(
            f"{source} has more than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells; "
            "keep only the columns needed, or give simopt.stats.analyze an array"
        )
    try:
        return _unquoted(_grid(text, source, separator))
    except InputError:
        if separator == " ":
            raise
    # Spaces after a closing quotation mark break the format, but leave no doubt.
    trimmed = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    return _grid(trimmed, source, separator)


def _unquoted(grid: Grid) -> Grid:
    """A spreadsheet that opened a file as one column saves each whole row as one quoted cell."""
    if len(grid.rows) < 2 or any(any(row[1:]) for row in grid.rows):
        return grid
    texts = [str(row[0]) for row in grid.rows[-SNIFFED_LINES:]]
    head = [str(row[0]) for row in grid.rows[:SNIFFED_LINES] if not is_datum(row[0])]
    shared = [mark for mark in SEPARATORS if all(mark in text for text in (*head[-1:], *texts))]
    if not shared or not head or all(map(is_number, texts[1:])):
        return grid
    lines = [""] * grid.lines[-1]
    for line, row in zip(grid.lines, grid.rows, strict=True):
        lines[line - 1] = str(row[0])
    return _grid("\n".join(lines), grid.source, shared[0])


def _grid(text: str, source: str, separator: str) -> Grid:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Sequence[Cell]] = []
    lines, comments, line = array("q"), [], 1
    try:
        for row in reader:
            cells = tuple(map(str.strip, row))
            if row and row[0].startswith(ASIDES) and not any(cells[1:]):
                comments.append(line)
            elif any(cells):
                rows.append(cells)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, row {line}: a quotation mark is not closed, or a cell is too long ({error})"
        ) from None
    return Grid(source, rows, lines, None if separator in "\t;" else ".", source, None, comments)


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, because `StringIO` takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + SNIFFED_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _separator(text: str, source: str, wanted: Sequence[str], decimal: str | None) -> str:
    head = text[:SNIFFED_CHARACTERS]
    records = QUOTED.sub(lambda cell: cell[0].replace("\n", " "), head).split("\n")
    lines = [line.strip(" ") for line in records if line.strip(" \t,;")][:SNIFFED_LINES]
    keys = {name_key(name) for name in wanted}

    def split(separator: str) -> list[list[str]]:
        """By records, in which a quoted cell may hold line breaks."""
        reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
        rows = ([cell.strip() for cell in row] for row in reader)
        try:
            return list(islice(filter(any, rows), SNIFFED_LINES))
        except csv.Error:
            return []

    def merit(separator: str) -> tuple[bool, int, int]:
        rows = split(separator)
        filled = [k for k, row in enumerate(rows) if any(map(is_number, row))]
        body = rows[: filled[-1] + 1] if filled else rows  # clear of any notes
        body = body[len(body) // 2 :]  # and of any title
        found = max((len(keys & names_in(row)) for row in rows if keys and len(row) > 1), default=0)
        splits = found > 1 or 2 * sum(len(row) > 1 for row in body) >= max(len(body), 1)
        return splits, found, bool(filled) + _is_regular(rows, filled)

    best = max(SEPARATORS, key=merit)
    if merit(best)[0]:
        return UNSPLIT if best == "," and _one_column(lines, source, decimal) else best
    body = lines[len(lines) // 2 :]
    spaced = all(" " in line and all(map(is_number, line.split())) for line in body)
    return " " if body and spaced and not all(map(is_number, body)) else UNSPLIT


def _is_regular(rows: list[list[str]], filled: list[int]) -> bool:
    """Whether the rows with numbers, and the one above them, all have as many cells."""
    return bool(filled) and len({len(rows[k]) for k in (max(filled[0] - 1, 0), *filled)}) == 1


def _one_column(lines: list[str], source: str, decimal: str | None) -> bool:
    """Whether the commas of lines such as 12,5 lie inside numbers."""
    first = next((i for i, line in enumerate(lines) if is_datum(line)), len(lines))
    body = lines[first:]
    if not body or 2 * sum(map(is_number, body)) <= len(body):
        return False
    if first:
        return "," not in lines[first - 1] or any("," not in line for line in body)
    if decimal:
        return decimal == ","
    if any("," not in line or re.search(r",0\d", line) for line in body):
        return True
    if any("." in line for line in body):
        return False
    raise InputError(
        f"{source}: {body[0]!r} could be one number with a decimal comma, or two columns; "
        "add a header that names the column or columns"
    )
