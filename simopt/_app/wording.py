"""Messages that were written for a terminal or for Python, in a page's own terms."""

import re

KEPT_IN = r"[/\\](?:tables[/\\][0-9a-f]{12}|operations[/\\]\d+[/\\]records)[/\\]"
"""The folders in which uploads are kept."""
OPTION = re.compile(r"(?<![\w-])--[a-z]{2}|\b(dayfirst|encoding|decimal|header|sheet|totals)=")
CLAUSE = re.compile(r"(?<=[.;])(?=\s)")
BYTES = re.compile(r"(\\x[0-9a-f]{2}.{0,12}){4}|codec can't decode|contains NUL")
NOT_TEXT = "the model reads this file as text, which it is not; save the table as CSV, in UTF-8"
LONGEST = 1500


def plain(message: object, work: object = "") -> str:
    """Without the folders of uploads, advice to use an option, or a file's bytes."""
    text = re.sub(
        rf"(?:{re.escape(str(work))}|[^\s'\"(]+){KEPT_IN}", "", str(message)[: 10 * LONGEST]
    )
    if BYTES.search(text):
        return NOT_TEXT + "".join(re.findall(r"\nat .*, line \d+.*", text)[-1:])
    first, *others = CLAUSE.split(text)
    text = first + "".join(clause for clause in others if not OPTION.search(clause))
    return text.rstrip("; ") if len(text) <= LONGEST else text[:LONGEST] + "…"
