"""Text and booktabs tables for LaTeX."""

import math
import re
from collections.abc import Sequence

from pylatexenc.latexencode import RULE_REGEX, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from ._sheets import Column, DisplayTable

LINES_A_PAGE = 45
PROSE_WIDTH, LONGEST_PROSE = 40, 300
"""Characters."""
OWN_RULES = [
    (re.compile(r"[][*]|-(?=-)"), r"{\g<0>}"),  # options after a line's end, and a dash's ligature
    (re.compile('"'), r"\\texttt{\\char34}"),
    # XeLaTeX and LuaLaTeX take any character; pdfLaTeX would stop, so it gets the code point.
    (
        re.compile("[^ -ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-žα-ωΑ-ΡΣ-Ω–—‘’“”…€−≤≥]"),
        lambda found: rf"\ifdefined\Umathchar {found[0]}\else U+{ord(found[0]):04X}\fi{{}}",
    ),
]
ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_REGEX, OWN_RULES), "defaults"],
    unknown_char_warning=False,
)


def escape(text: str) -> str:
    """`text` as LaTeX that prints it."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return str(ENCODER.unicode_to_latex(printable))


def table(sheet: DisplayTable) -> str:
    """The sheet as a `table*` for each page that it fills, scaled down if it is too wide.

    A `longtable` could be neither scaled nor used in a paper of two columns.
    """
    head = [r"\toprule", " & ".join(map(_heading, sheet.columns)) + r" \\", r"\midrule"]
    lines = ["% Needs booktabs and graphicx."]
    for number, body in enumerate(_pages(sheet)):
        caption = rf"\caption{{{escape(sheet.caption)}}}\label{{tab:{sheet.name}}}"
        if number:
            caption = r"\addtocounter{table}{-1}\caption[]{Continued.}"
            lines.append(r"\clearpage")  # LaTeX can hold back only a few dozen floats
        lines += [
            *(r"\begin{table*}[htbp]", r"\centering\small", caption, r"\smallskip"),
            rf"\sbox0{{\begin{{tabular}}{_layout(sheet.columns)}",
            *(*head, *body, r"\bottomrule", r"\end{tabular}}"),
            r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi",
            r"\end{table*}",
        ]
    return "\n".join([*lines, ""])


def _pages(sheet: DisplayTable) -> list[list[str]]:
    """The rows, a page at a time. A problem's rows stand under its name."""
    columns, rows = sheet.columns, sheet.rows
    grouped = "problem" in sheet.frame and columns[0].heading != "Problem"
    groups = sheet.frame["problem"].tolist() if grouped else [""] * len(rows)
    pages: list[list[str]] = [[]]
    room, named = LINES_A_PAGE, ""
    for group, row in zip(groups, rows, strict=True):
        cells = [text if len(text) <= LONGEST_PROSE else text[:LONGEST_PROSE] + "…" for text in row]
        prose = (len(text) for text, c in zip(cells, columns, strict=True) if c.kind == "prose")
        height = max(math.ceil(max(prose, default=0) / PROSE_WIDTH), 1)
        if height + 2 * (group != named) > room:
            pages.append([])
            room, named = LINES_A_PAGE, ""
        if group != named:
            name = rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{escape(group)}}}}} \\"
            pages[-1] += [r"\addlinespace", name] if pages[-1] else [name]
            room, named = room - 2, group
        pages[-1].append(" & ".join(map(escape, cells)) + r" \\")
        room -= height
    return pages


def _layout(columns: Sequence[Column]) -> str:
    kinds = {"number": "r", "prose": r"p{0.42\linewidth}"}
    return "{@{}" + "".join(kinds.get(column.kind, "l") for column in columns) + "@{}}"


def _heading(column: Column) -> str:
    """On two lines where it is longer than the numbers under it."""
    first, _, last = column.heading.rpartition(" ")
    if column.kind != "number" or not first or "interval" in last or len(column.heading) < 10:
        return escape(column.heading)
    return rf"\shortstack[r]{{{escape(first)}\\\smash{{{escape(last)}}}\vphantom{{l}}}}"
