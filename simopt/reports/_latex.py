"""Text and booktabs tables for LaTeX."""

import unicodedata
from collections.abc import Sequence

from ._sheets import Column, Sheet

LONGEST_FLOAT = 45
"""A table with more rows than this is a longtable, which can break across pages."""
LONGEST_PROSE = 300
SPECIAL = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # read as options after \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "–": r"\textendash{}",
    "±": r"$\pm$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "…": r"\dots{}",
}
GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
BEYOND_T1 = "ĦħĸĿŀŉŦŧſ"
"""The Latin letters below U+0180 that pdfLaTeX cannot set."""


def escape(text: str) -> str:
    """`text` as LaTeX that prints it."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return escaped.replace("--", "-{}-").replace("--", "-{}-")


def _character(character: str) -> str:
    if character in SPECIAL:
        return SPECIAL[character]
    if not character.isprintable():
        return " "
    if ord(character) < 0x180 and character not in BEYOND_T1:
        return character
    if character in GREEK or character in "λΛ":
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    # XeLaTeX and LuaLaTeX take any character; pdfLaTeX would stop, so it gets the code point.
    return rf"{{\ifdefined\Umathchar {character}\else U+{ord(character):04X}\fi}}"


def table(sheet: Sheet) -> str:
    """The sheet as a `table*` or `longtable`. A problem's rows stand under its name."""
    columns, rows = sheet.columns, sheet.rows
    grouped = "problem" in sheet.frame and columns[0].heading != "Problem"
    groups = sheet.frame["problem"].tolist() if grouped else [None] * len(rows)
    body = []
    for position, (group, row) in enumerate(zip(groups, rows, strict=True)):
        if group is not None and (position == 0 or group != groups[position - 1]):
            body += [r"\addlinespace"] * (position > 0)
            body.append(
                rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{escape(group)}}}}} \\*"
            )
        cells = [text if len(text) <= LONGEST_PROSE else text[:LONGEST_PROSE] + "…" for text in row]
        body.append(" & ".join(map(escape, cells)) + r" \\")
    head = [r"\toprule", " & ".join(map(_heading, columns)) + r" \\", r"\midrule"]
    caption = rf"\caption{{{escape(sheet.caption)}}}\label{{tab:{sheet.name}}}"
    layout = _layout(columns)
    if len(body) > LONGEST_FLOAT:
        lines = [
            r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
            rf"\begin{{longtable}}{layout}",
            *(caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead"),
            *(r"\bottomrule", r"\endfoot", *body, r"\end{longtable}", r"\endgroup"),
        ]
    else:
        lines = [
            *(r"\begin{table*}[htbp]", r"\centering\small", caption, r"\smallskip"),
            *(
                rf"\sbox0{{\begin{{tabular}}{layout}",
                *head,
                *body,
                r"\bottomrule",
                r"\end{tabular}}",
            ),
            r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi",
            r"\end{table*}",
        ]
    return "\n".join(["% Needs booktabs, graphicx and longtable.", *lines, ""])


def _layout(columns: Sequence[Column]) -> str:
    kinds = {"number": "r", "prose": r"p{0.42\linewidth}"}
    return "{@{}" + "".join(kinds.get(column.kind, "l") for column in columns) + "@{}}"


def _heading(column: Column) -> str:
    """On two lines where it is longer than the numbers under it."""
    first, _, last = column.heading.rpartition(" ")
    if column.kind != "number" or not first or "interval" in last or len(column.heading) < 10:
        return escape(column.heading)
    return rf"\shortstack[r]{{{escape(first)}\\\smash{{{escape(last)}}}\vphantom{{l}}}}"
