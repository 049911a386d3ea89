"""Check the import rules that import-linter cannot state: python -m tools.faces

1. A built-in problem, solver or experiment uses only public names, as a stranger's would.
2. The framework imports no built-in.
3. A private package is imported through its face, the `__init__` that lists what it offers.
"""

import ast
import sys
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILT_INS = ("algorithms", "experiments", "problems")
FACELESS = ("_basics", "_display")
"""Their modules are independent of each other, so each is its own face."""


def imports(file: Path, package: str) -> Iterator[list[str]]:
    """The path of each name that is taken from simopt, less the word simopt."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (name.split(".")[1:] for name in names if name.startswith("simopt."))


def is_breach(importer: str, path: list[str]) -> bool:
    if path[0] == importer:
        return False
    if importer in BUILT_INS:
        return any(part.startswith("_") and not part.endswith("__") for part in path)
    has_face = path[0].startswith("_") and path[0] not in FACELESS
    is_namesake = path[1:2] == path[2:]  # a face cannot offer both a module and its function
    return path[0] in BUILT_INS or (has_face and len(path) > 2 and not is_namesake)


def breaches(root: Path) -> set[str]:
    """Each as "importing package -> module"."""
    found = set()
    for folder in (*(root / name for name in BUILT_INS), *root.glob("simopt/*/")):
        for file in folder.rglob("*.py"):
            package = ".".join(["simopt", *file.parent.relative_to(folder.parent).parts])
            wrong = (path for path in imports(file, package) if is_breach(folder.name, path))
            found |= {f"{folder.name} -> {'.'.join(path[:-1] or path)}" for path in wrong}
    return found


if __name__ == "__main__":
    if new := breaches(ROOT):
        sys.exit("\n".join(["These imports break a rule of tools/faces.py:", *sorted(new)]))
