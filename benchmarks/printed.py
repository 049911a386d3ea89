"""Record the tables of programs that only print them: python -m benchmarks printed [NAME ...]

A program's first table is saved as NAME, its second as NAME-2, and so on.
"""

import re
import subprocess
import sys

from .arguments import Parser
from .record import ROOT, record

PROGRAMS = {
    "gradients": "-m benchmarks gradients",
    "coverage-gradients": "-m benchmarks intervals --only gradients seek what_if",
    "coverage-output": "-m benchmarks intervals --only output rare",
    "arsham": "-m simopt.experiments.arsham_2013",
    "rates": "-m simopt.experiments.convergence_rates",
    "barton": "-m simopt.experiments.barton_inverse",
    "joshi": "-m simopt.experiments.joshi_1996 --runs 20 --budgets 5000 --solver genetic",
    "simulators": "-m benchmarks simulators",
    "durability": "-m benchmarks durability --kills 20 --macroreplications 20",
    "scale": "-m benchmarks scale --runs 10000 --dask",
}


def tables(text: str) -> list[list[dict[str, str]]]:
    """The Markdown tables in a text."""
    found = []
    for block in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        header, _, *rows = ([c.strip() for c in r.split("|")[1:-1]] for r in block.splitlines())
        # Spaces keep equal headings apart, and do not show.
        header = [name + " " * header[:place].count(name) for place, name in enumerate(header)]
        found.append([dict(zip(header, row, strict=True)) for row in rows])
    return found


if __name__ == "__main__":
    parser = Parser(__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(PROGRAMS)}; by default all")
    names = parser.parse_args().names or list(PROGRAMS)
    if set(names) - set(PROGRAMS):
        parser.error(f"choose from {', '.join(PROGRAMS)}")
    for name in names:
        command = [sys.executable, *PROGRAMS[name].split()]
        printed = subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
        for number, rows in enumerate(tables(printed), 1):
            record(name + f"-{number}" * (number > 1), rows, f"python {PROGRAMS[name]}")
