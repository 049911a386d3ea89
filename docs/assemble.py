"""Gather the manual in build/manual, for Zensical to make a site of. `make docs` runs both.

To the pages in docs/ it adds the README, the changelog, the examples that are linked, and the
references that come from the code.
"""

import contextlib
import inspect
import io
import re
import shutil
from pathlib import Path
from typing import Any

import yaml

import simopt
from simopt.cli import COMMANDS, main

ROOT = Path(__file__).parent.parent
DOCS, BUILD = ROOT / "docs", ROOT / "build"
MODULES = [simopt, *filter(inspect.ismodule, (getattr(simopt, name) for name in simopt.__all__))]
AT_THE_ROOT = {"README": "index", "CHANGELOG": "CHANGELOG", "CONTRIBUTING": "CONTRIBUTING"}
OUTSIDE = re.compile(r"\]\((?:\.\./)?(examples/[^)]*?|LICENSE|CITATION\.cff)/?\)")
"""Links to files of the checkout that are not in docs/. Each gets a page."""


def assemble() -> None:
    pages = {path.relative_to(DOCS).as_posix(): read(path) for path in sorted(DOCS.rglob("*.md"))}
    for name, page in AT_THE_ROOT.items():
        pages[f"{page}.md"] = read(ROOT / f"{name}.md").replace("](docs/", "](")
    pages["commands.md"] = commands()
    pages |= {f"python/{module.__name__}.md": names(module) for module in MODULES}
    config = yaml.safe_load(read(ROOT / "mkdocs.yml"))
    if unlisted := set(pages) - set(complete(config["nav"], list(pages))):
        raise SystemExit(f"add to the nav in mkdocs.yml: {', '.join(sorted(unlisted))}")
    linked = {path for text in pages.values() for path in OUTSIDE.findall(text)}
    pages = {path: for_the_site(text) for path, text in pages.items()}
    pages |= {f"{path}.md": listing(path) for path in linked}

    manual = BUILD / config["docs_dir"]
    shutil.rmtree(manual, ignore_errors=True)
    shutil.copytree(DOCS, manual, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    for path, text in pages.items():
        (manual / path).parent.mkdir(parents=True, exist_ok=True)
        (manual / path).write_text(text, "utf-8")
    (BUILD / "mkdocs.yml").write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")


def read(path: Path) -> str:
    return path.read_text("utf-8")


def complete(nav: list[Any], pages: list[str]) -> list[str]:
    """Fill each empty section with the pages in the folder of its name; gives all that it lists."""
    listed = []
    for entry in nav:
        ((title, item),) = entry.items() if isinstance(entry, dict) else [("", entry)]
        if item == []:
            item += [page for page in pages if page.startswith(f"{title.lower()}/")]
        if isinstance(item, str) and item not in pages:
            raise SystemExit(f"the nav in mkdocs.yml names {item}, which is no page")
        listed += [item] if isinstance(item, str) else complete(item, pages)
    return listed


def for_the_site(markdown: str) -> str:
    markdown = re.sub(r"^```(\w+) file=(\S+)$", r'```\1 title="\2"', markdown, flags=re.MULTILINE)
    markdown = re.sub(r"\]\(\.\./(?=(CHANGELOG|CONTRIBUTING)\.md)", "](", markdown)
    return OUTSIDE.sub(r"](\1.md)", markdown.replace("```text output", '```text title="Output"'))


def commands() -> str:
    """Every command's help."""
    parts = ["# Command line"]
    for name in COMMANDS:
        with contextlib.redirect_stdout(shown := io.StringIO()):
            main([name, "--help"])
        parts.append(f"## {name}\n\n```text\n{shown.getvalue()}```")
    return "\n\n".join(parts)


def names(module: Any) -> str:
    """A public module's names, for mkdocstrings to fill in."""
    public = [name for name in module.__all__ if not inspect.ismodule(getattr(module, name))]
    entries = (f"::: {module.__name__}.{name}" for name in public if not name.startswith("_"))
    return "\n\n".join([f"# {module.__name__}", *entries])


def listing(path: str) -> str:
    """A file, or those of a folder, as code. A missing one stops the build."""
    target = ROOT / path
    found = sorted(target.glob("[!._]*.*")) if target.is_dir() else [target]
    blocks = (
        f'````{file.suffix[1:] or "text"} title="{file.name}"\n{read(file)}````'
        for file in found
        if file.is_file() or file == target
    )
    return "\n\n".join([f"# {path}", *blocks])


if __name__ == "__main__":
    assemble()
