"""The manual's examples run as written, its links lead somewhere, and no table is stale."""

import re
import runpy
import shlex
import shutil
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MEASUREMENTS = sorted((ROOT / "docs" / "measurements").glob("*.md"))
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python" and "import salabim" in text:
            # It reads the source of every frame in each replication, so give it a short stack.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(exec, compile(text, f"<{page.name}>", "exec"), vars(script)).result()
        elif language == "python":
            exec(compile(text, f"<{page.name}>", "exec"), vars(script))
        elif language == "bash":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("simopt "):
                    code, _, errors = cli(*shlex.split(line, comments=True)[1:])
                    assert code == 0, f"{line}\n{errors}"


@pytest.mark.parametrize("page", PAGES + MEASUREMENTS, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(BLOCK.sub("", page.read_text("utf-8"))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("page", MEASUREMENTS, ids=lambda page: page.stem)
def test_measured_tables_are_those_of_the_saved_results(page):
    record, text = runpy.run_path(str(ROOT / "benchmarks" / "record.py")), page.read_text("utf-8")
    assert text == record["filled"](text), "run python benchmarks/record.py"
    for _, name, _ in record["PLACE"].findall(text):
        assert (record["RESULTS"] / f"{name}.json").exists(), f"no saved results for {name}"
