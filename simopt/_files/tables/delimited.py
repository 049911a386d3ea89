"""Text split into cells, with the separator found from the text itself."""

import csv
import io
import re
from collections.abc import Sequence

from ..._basics.errors import InputError
from .cells import Cell, Grid, is_datum, is_number, name_key

SEPARATORS = ("\t", ";", "|", ",")
"""A comma comes last, because it may be a decimal mark."""
UNSPLIT = "\x1f"
"""The separator of a single column: a character that text does not hold."""
ASIDES = ("# ", "```")
"""How a comment begins, and the fence around a table copied from Markdown."""
SNIFFED_LINES = 200
SNIFFED_CHARACTERS = 1_000_000


def split_text(text: str, source: str, wanted: Sequence[str], decimal: str | None) -> Grid:
    """The cells of CSV, TSV or space-separated text whose header may hold the `wanted` names."""
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's hint
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _separator(text, source, wanted, decimal)
    if '"' in text and separator != " ":
        text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[Cell]] = []
    lines, line = [], 1
    try:
        for row in reader:
            cells: list[Cell] = [cell.strip() for cell in row]
            if any(cells) and not (row[0].startswith(ASIDES) and not any(cells[1:])):
                rows.append(cells)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, row {line}: a quotation mark is not closed, or a cell is too long ({error})"
        ) from None
    return Grid(source, rows, lines, None if separator in "\t;" else ".")


def _separator(text: str, source: str, wanted: Sequence[str], decimal: str | None) -> str:
    head = text[:SNIFFED_CHARACTERS].split("\n")
    lines = [line.strip(" ") for line in head if line.strip(" \t,;")][:SNIFFED_LINES]
    keys = {name_key(name) for name in wanted}

    def split(separator: str) -> list[list[str]]:
        try:
            rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            return [[cell.strip() for cell in row] for row in rows]
        except csv.Error:
            return []

    def merit(separator: str) -> tuple[bool, int, bool]:
        rows = split(separator)
        body = rows[len(rows) // 2 :]  # clear of any title
        named = (len(keys & set(map(name_key, row))) for row in rows if keys and len(row) > 1)
        found = max(named, default=0)
        splits = found > 1 or 2 * sum(len(row) > 1 for row in body) >= max(len(body), 1)
        return splits, found, any(is_number(cell) for row in body for cell in row)

    best = max(SEPARATORS, key=merit)
    if merit(best)[0]:
        return UNSPLIT if best == "," and _one_column(lines, source, decimal) else best
    body = lines[len(lines) // 2 :]
    spaced = all(" " in line and all(map(is_number, line.split())) for line in body)
    return " " if body and spaced and not all(map(is_number, body)) else UNSPLIT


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
