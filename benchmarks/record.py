"""Put a benchmark's figures on their page, so that no one copies a number by hand.

A page of docs/measurements explains the method, and marks each table's place with two lines:

    <!-- table: NAME -->
    <!-- end -->

`record(NAME, rows)` saves the rows in benchmarks/results/NAME.json and writes the table.
`python -m benchmarks record` writes every table again from the saved rows.
"""

import json
import re
import sys
from pathlib import Path

from .arguments import program

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks" / "results"
PAGES = ROOT / "docs" / "measurements"
PLACE = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(rows: list[dict[str, str]]) -> str:
    """A Markdown table, with the first row's keys as its heading."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    cells = [[str(cell).replace("|", "\\|") for cell in line] for line in lines]
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def filled(page: str) -> str:
    """A page's text, with each table as its saved rows give it."""

    def fill(place: re.Match[str]) -> str:
        path = RESULTS / f"{place[2]}.json"
        if not path.exists():
            return place[0]
        saved = json.loads(path.read_text(encoding="utf-8"))
        return f"{place[1]}\n{table(saved['rows'])}\nFrom `{saved['command']}`.\n\n{place[3]}"

    return PLACE.sub(fill, page)


def write_pages() -> None:
    for path in PAGES.glob("*.md"):
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")


def record(name: str, rows: list[dict[str, str]], command: str = "") -> None:
    """Print the rows, save them with the running command, and write them on their page."""
    print(table(rows), flush=True)
    command = command or " ".join([program(), *sys.argv[1:]])
    text = json.dumps({"command": command, "rows": rows}, indent=1, ensure_ascii=False)
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text(text + "\n", encoding="utf-8")
    write_pages()


if __name__ == "__main__":
    write_pages()
