"""Renew the output and the pictures that the manual shows: python -m benchmarks tutorials

A page's examples run in order, in one folder. A block marked `file=NAME` is added to that file; a
`python` block runs; so does each `simopt` line of a `bash` block. A block marked `text output`
holds what the one before it printed. Pictures of pages need Chromium on the PATH.
"""

import contextlib
import inspect
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import types
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

from simopt.cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+)| (output))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r"\]\((?:docs/)?pictures/(\w+)\.png\)")
SCREENS = {"plan": "plan/plan.html", "frontier": "curve/frontier.html"}


def outputs(page: Path, examples: Path = ROOT / "examples") -> Iterator[tuple[str, str]]:
    """Run a page's examples in the current folder. Gives each output as shown, and as it is now."""
    shutil.copytree(examples, "examples")
    script, printed = types.ModuleType("__main__"), io.StringIO()
    with mock.patch.object(sys, "path", [os.getcwd(), *sys.path]):
        original, sys.modules["__main__"] = sys.modules["__main__"], script
        try:
            for language, name, is_output, text in BLOCK.findall(page.read_text("utf-8")):
                if is_output:
                    yield text, re.sub(r" +$", "", printed.getvalue(), flags=re.MULTILINE)
                elif name:
                    with open(name, "a", encoding="utf-8") as file:
                        file.write(text)
                else:
                    with contextlib.redirect_stdout(printed := io.StringIO()):
                        run(language, text, script, page.name)
        finally:
            sys.modules["__main__"] = original


def run(language: str, text: str, script: types.ModuleType, name: str) -> None:
    if language == "python" and "import salabim" in text:
        # It looks up the module of every frame in each replication. So give it a short stack,
        # and spare it a search of all modules for one that has no file.
        known = mock.patch.dict(inspect.modulesbyfile, {f"<{name}>": "__main__"})
        with known, ThreadPoolExecutor(1) as thread:
            thread.submit(exec, compile(text, f"<{name}>", "exec"), vars(script)).result()
    elif language == "python":
        exec(compile(text, f"<{name}>", "exec"), vars(script))
    elif language == "bash":
        for line in text.replace("\\\n", " ").splitlines():
            if line.startswith("simopt "):
                try:
                    main(shlex.split(line, comments=True)[1:])
                except SystemExit as stop:
                    if stop.code:
                        raise RuntimeError(f"exit code {stop.code}: {line}") from None


def photograph(page: str, picture: str) -> None:
    flags = "--headless --disable-gpu --disable-background-networking --hide-scrollbars"
    flags += " --run-all-compositor-stages-before-draw"  # or a busy machine leaves blank patches
    flags += " --window-size=1000,820" + " --no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--screenshot={picture}", Path(page).resolve().as_uri()]
    subprocess.run(command, check=True, capture_output=True)


def renew(page: Path) -> None:
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        printed = iter([now for _, now in outputs(page)])
        new = BLOCK.sub(lambda b: f"```text output\n{next(printed)}```" if b[3] else b[0], text)
        page.write_text(new, "utf-8")
        for name in PICTURE.findall(text):
            if name in SCREENS:
                photograph(SCREENS[name], f"{name}.png")
            if Path(f"{name}.png").exists():
                shutil.copy(f"{name}.png", ROOT / "docs" / "pictures")


if __name__ == "__main__":
    for path in PAGES:
        if "```text output" in path.read_text("utf-8"):
            renew(path)
