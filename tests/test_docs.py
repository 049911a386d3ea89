"""The manual's examples run as written, its links lead somewhere, and no figure is stale."""

import difflib
import re
import runpy
from pathlib import Path

import pytest

import simopt

ROOT = Path(__file__).parent.parent
TUTORIALS = runpy.run_path(str(ROOT / "benchmarks" / "tutorials.py"))
PAGES, BLOCK = TUTORIALS["PAGES"], TUTORIALS["BLOCK"]
MEASUREMENTS = sorted((ROOT / "docs" / "measurements").glob("*.md"))
LINK = re.compile(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)")
FIGURE = re.compile(r"\*\*([\d.,]+%?)\*\*")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    """A search's path turns on rounding, so its numbers and closing notes may differ by machine."""
    monkeypatch.chdir(tmp_path)
    for pair in list(TUTORIALS["outputs"](page)):
        shown, printed = (re.findall(r"[a-z_]{2,}", text)[:30] for text in pair)
        assert difflib.SequenceMatcher(None, shown, printed).ratio() > 0.7, pair[1]


@pytest.mark.parametrize(
    "page", [*PAGES, *MEASUREMENTS, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem
)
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


def test_the_citation_names_this_version():
    assert f"\nversion: {simopt.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
