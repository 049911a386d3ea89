"""The one command. It runs the module NAME of this package, or lists those that can be run."""

import ast
import runpy
import sys
from pathlib import Path

TOOLS = ("catalogue", "record", "references", "scales", "suites", "tutorials")
"""These write pages of the manual or data that is shipped. The others measure."""
ELSEWHERE = ("__main__", "speed_peer")


def programs() -> dict[str, str]:
    """Each module that can be run, and the first line of what it says of itself."""
    found, folder = {}, Path(__file__).parent
    for path in sorted(folder.rglob("*.py")):
        text = path.read_text("utf-8")
        if path.stem not in ELSEWHERE and '\nif __name__ == "__main__":' in text:
            name = ".".join(path.relative_to(folder).with_suffix("").parts)
            summary = (ast.get_docstring(ast.parse(text)) or "").partition("\n")[0]
            found[name] = summary.partition(": python -m")[0]
    return found


def listing(known: dict[str, str]) -> str:
    lines = ["usage: python -m benchmarks NAME [OPTION ...]"]
    for title, is_tool in (("Measurements", False), ("Tools", True)):
        lines += ["", f"{title}:"]
        lines += [f"  {name:16} {known[name]}" for name in known if (name in TOOLS) == is_tool]
    return "\n".join(lines)


def main() -> None:
    known = programs()
    name = sys.argv.pop(1) if len(sys.argv) > 1 else "--help"
    if name in ("-h", "--help"):
        print(listing(known))
    elif name in known:
        runpy.run_module(f"benchmarks.{name}", run_name="__main__", alter_sys=True)
    else:
        print(f"There is no benchmark {name!r}.\n{listing(known)}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
