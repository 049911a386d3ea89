"""The argument parser that every benchmark uses."""

import argparse
import sys
from collections.abc import Collection
from pathlib import Path


def program() -> str:
    """The command that runs the present benchmark, without its options."""
    return f"python -m benchmarks {Path(sys.argv[0]).stem}"


class Parser(argparse.ArgumentParser):
    """Its help is the benchmark's docstring, as written."""

    def __init__(self, description: str) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(program(), description=description, formatter_class=formatter)

    def add_parts(self, names: Collection[str]) -> None:
        def part(name: str) -> str:
            if name not in names:
                raise argparse.ArgumentTypeError(f"choose from {', '.join(names)}")
            return name

        listed = f"of {', '.join(names)}; by default all"
        self.add_argument("parts", nargs="*", type=part, help=listed)

    def add_seeds(self, count: int, first: int | None = None) -> None:
        self.add_argument("--seeds", type=int, default=count, help="how many")
        if first is not None:
            self.add_argument("--first-seed", type=int, default=first)
