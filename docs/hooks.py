"""MkDocs hooks: add the README, the examples, and the references that come from the code."""

import contextlib
import inspect
import io
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import simopt
from simopt.cli import COMMANDS, main

ROOT = Path(__file__).parent.parent
MODULES = [simopt, *filter(inspect.ismodule, (getattr(simopt, name) for name in simopt.__all__))]
OUTSIDE = re.compile(r"\]\((?:\.\./)?(examples/[^)]*|LICENSE|CITATION\.cff)\)")
"""Links to files of the checkout that are not in docs/. Each gets a page."""


def on_config(config: MkDocsConfig) -> None:
    sections = {title: pages for entry in config.nav[1:] for title, pages in entry.items()}
    sections["Measurements"] += sorted(
        f"measurements/{page.name}" for page in (ROOT / "docs" / "measurements").glob("*.md")
    )
    python = next(entry for entry in sections["Reference"] if isinstance(entry, dict))
    python["Python"] += [f"python/{module.__name__}.md" for module in MODULES]


def on_files(files: Files, config: MkDocsConfig) -> None:
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    contributing = (ROOT / "CONTRIBUTING.md").read_text("utf-8").replace("](docs/", "](")
    pages = {"index.md": readme, "commands.md": commands()}
    pages |= {f"python/{module.__name__}.md": names(module) for module in MODULES}
    texts = [readme, *(file.content_string for file in files.documentation_pages())]
    linked = {f"{path}.md": listing(path) for text in texts for path in OUTSIDE.findall(text)}
    for path, text in (pages | linked | {"CONTRIBUTING.md": contributing}).items():
        files.append(file := File.generated(config, path, content=text))
        if path not in pages:
            file.inclusion = type(file.inclusion).NOT_IN_NAV


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = re.sub(r"^```(\w+) file=(\S+)$", r'```\1 title="\2"', markdown, flags=re.MULTILINE)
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
        f'````{file.suffix[1:] or "text"} title="{file.name}"\n{file.read_text("utf-8")}````'
        for file in found
        if file.is_file() or file == target
    )
    return "\n\n".join([f"# {path}", *blocks])
