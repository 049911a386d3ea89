"""The manual's examples run as written, its links lead somewhere, and no figure is stale."""

import difflib
import re
from pathlib import Path

import pytest

import simopt
from benchmarks import record
from benchmarks.tutorials import BLOCK, PAGES, outputs

ROOT = Path(__file__).parent.parent
MEASUREMENTS = sorted((ROOT / "docs" / "measurements").glob("*.md"))
LINK = re.compile(r'\]\((?!https?:)([^)# ]*)(?:#([^) ]+))?(?: "[^"]*")?\)')
VERDICT = re.compile(r"^verdict: (\w+)", re.MULTILINE)
FIGURE = re.compile(r"\*\*([\d.,]+%?)\*\*")
SOURCE = re.compile(r'\]\((\S+)#(\S+) "(.+): (.+)"\)')


def slug(heading):
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return set(map(slug, headings))


def figures(text):
    """A search's path turns on rounding, so of its report only the objective must agree."""
    if "replications" in text:
        text = " ".join(re.findall(r"^objective: \S+", text, re.MULTILINE))
    return [float(found.replace(",", "")) for found in re.findall(r"-?\d[\d,]*\.?\d*", text)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for pair in list(outputs(page)):
        assert figures(pair[1]) == pytest.approx(figures(pair[0]), rel=0.05), pair[1]
        assert VERDICT.findall(pair[1]) == VERDICT.findall(pair[0]), pair[1]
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
    text = page.read_text("utf-8")
    assert text == record.filled(text), "run python -m benchmarks record"
    for _, name, _ in record.PLACE.findall(text):
        assert (record.RESULTS / f"{name}.json").exists(), f"no saved results for {name}"


def test_the_readmes_headlines_are_the_measured_figures():
    """Each ends with a link to its section, whose title names the figure's row and column."""
    text = (ROOT / "README.md").read_text("utf-8").split("## Headline figures")[1].split("\n## ")[0]
    headlines = text.split("\n- ")[1:]
    assert len(headlines) == 3
    for headline in headlines:
        (figure,), (source,) = FIGURE.findall(headline), SOURCE.findall(headline)
        path, anchor, row, column = source
        sections = re.split(r"^#+ (.*)$", (ROOT / path).read_text("utf-8"), flags=re.MULTILINE)
        section = dict(zip(map(slug, sections[1::2]), sections[2::2], strict=True))[anchor]
        lines = re.findall(r"^\| (.*) \|$", re.sub("[*`]", "", section), re.MULTILINE)
        header, *rows = (line.split(" | ") for line in lines)
        cell = next(cells for cells in rows if cells[0] == row)[header.index(column)]
        assert cell.split()[0] == figure


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`([a-z_/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text("utf-8"))
    folders = ("algorithms", "benchmarks", "problems", "simopt", "tests")
    files = [file.as_posix() for folder in folders for file in (ROOT / folder).rglob("*.py")]
    assert named
    assert [name for name in named if not any(f.endswith(f"/{name}") for f in files)] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {simopt.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
