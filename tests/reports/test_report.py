import dataclasses
import html
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import simopt
from simopt import reports
from simopt.reports import _contents, _page, _paper
from simopt.reports._latex import escape
from simopt.studies._metrics.scoring import Scoring

PROBLEM = "../<b>50% & _x_ $y$ α 中</b>"
SOLVERS = ["=1+1", "_under&<script>alert(1)</script>", "[a]\\b{c}~^#--$x$"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = (
    "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update"
)
PROBE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const band = document.querySelector(".s1.band");
const opacity = (s) => +getComputedStyle(document.querySelector(s + ".mark")).opacity;
const before = opacity(".s1");
document.querySelector(".legend button").click();
document.documentElement.style.width = "360px";
document.title = JSON.stringify({
  overflow: document.body.scrollWidth - document.body.clientWidth,
  figures: all("figure > svg").map((figure) => figure.getBoundingClientRect().width),
  opacities: [before, opacity(".s0"), opacity(".s1")],
  band: getComputedStyle(band).display,
  requests: performance.getEntriesByType("resource").length,
  legend: all("#overview .legend [value]").map((button) => button.textContent),
  ticks: all("figure text").map((text) => text.textContent),
});
</script>"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.ids, self.text = [], [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.text += data


def only(monkeypatch, module, *endings):
    """Spares a test the figures that it does not look at."""
    for name in ("study_pictures", "problem_pictures"):
        every = getattr(_contents, name)
        some = lambda *given, every=every: [p for p in every(*given) if p.name.endswith(endings)]  # noqa: E731
        monkeypatch.setattr(module, name, some)


def page_of(results):
    path = reports.write_report(results, results.folders[0], paper=False)
    return Page(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def awkward(stored):
    """The folder of a whole report, in which every name needs escaping."""
    runs = {
        solver: [[(0, 10, -1), (20 + 9 * n, k + n / 5, n - 1.5)] for n in range(3)] + ["failed"]
        for k, solver in enumerate(SOLVERS)
    }
    results = stored({PROBLEM: runs}, constraints=["mean <load> <= 1"], assumptions="<i>none</i>")
    with pytest.MonkeyPatch.context() as monkeypatch:
        only(monkeypatch, _paper, "progress", "final")
        return reports.write_report(results, results.folders[0]).parent


def test_the_page_is_self_contained_and_names_stay_text(awkward):
    page = Page((awkward / "report.html").read_text(encoding="utf-8"))
    for text in [PROBLEM, *SOLVERS, "<why> it failed", "<i>none</i>", "# </pre>"]:
        assert text in page.text
    assert page.tags.count("script") == 1
    assert page.tags.count("figure") == 14
    assert len(set(page.ids)) == len(page.ids)
    assert set(page.links) <= {"data:,", *(f"#{name}" for name in page.ids)}
    assert page.text.index("Findings") < page.text.index("Overview") < page.text.index("Methods")


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_the_page_in_a_browser(awkward, tmp_path):
    probed = tmp_path / "probed.html"
    probed.write_bytes((awkward / "report.html").read_bytes() + PROBE.encode())
    options = [*OFFLINE.split(), f"--user-data-dir={tmp_path / 'profile'}", "--window-size=500,800"]
    command = [CHROMIUM, *options, "--dump-dom", probed.as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    assert (seen["overflow"], seen["requests"]) == (0, 0)
    assert len(seen["figures"]) == 14
    assert all(300 < width <= 360 for width in seen["figures"])
    assert seen["opacities"][:2] == [1, 1] and seen["opacities"][2] < 0.2
    assert seen["band"] == "none"
    assert seen["legend"] == SOLVERS
    assert {SOLVERS[0], SOLVERS[2]} <= set(seen["ticks"])


def test_files_for_a_paper(awkward):
    figures = sorted((awkward / "paper" / "figures").glob("[!.]*"))
    assert [path.name for path in figures] == [
        f"b-50-_x_-y-b-{name}.{kind}" for name in ("final", "progress") for kind in ("pdf", "png")
    ]
    with Image.open(figures[1]) as image:
        assert image.width == 3.4 * 300
    assert b"/Type3" not in figures[0].read_bytes()
    table = pd.read_csv(awkward / "paper" / "tables" / "final.csv")
    assert table.solver.tolist() == ["'=1+1", *SOLVERS[1:]]
    methods = (awkward / "paper" / "methods.txt").read_text(encoding="utf-8")
    for fact in ("seed 17", "4 macroreplications", "3 failed", "numpy 2.4.6", "run my_study.toml"):
        assert fact in methods


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_the_latex_compiles(awkward):
    if subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode:
        pytest.skip("needs booktabs")
    paper, sheet = awkward / "paper", _contents.study_sheets(simopt.load(awkward), 0.1)["missing"]
    alphabets = ["".join(map(chr, range(first, first + 16))) for first in range(0, 0x400, 16)]
    frame = sheet.frame.iloc[[0] * len(alphabets)].assign(message=alphabets)
    long = dataclasses.replace(sheet, frame=frame)
    (paper / "tables" / "missing.tex").write_text(_paper.table(long), encoding="utf-8")
    whole = (paper / "all.tex").read_text(encoding="utf-8")
    (paper / "two.tex").write_text(whole.replace("{article}", "[twocolumn]{article}"), "utf-8")
    options = ["-draftmode", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    for name in ("two", "all"):
        done = subprocess.run(["pdflatex", *options, name], cwd=paper, capture_output=True)
        log = done.stdout.decode(errors="replace")
        assert done.returncode == 0, log[-2000:]
    assert "Float too large" not in log and "in alignment" not in log
    assert r"\toprule" in (paper / "tables" / "final.tex").read_text(encoding="utf-8")


def test_a_long_table_is_split_into_pages_and_loses_no_row(stored):
    run = [(0, 10), (30, 0.5)]
    results = stored({name: {f"s{k}": [run] for k in range(30)} for name in "pq"})
    pages = _paper.table(_contents.study_sheets(results, Scoring())["final"]).split(r"\clearpage")
    assert [re.findall(r"\\emph\{(.)\}", page) for page in pages] == [["p", "q"], ["q"]]
    assert re.findall(r"^s(\d+) &", "".join(pages), re.MULTILINE) == [*map(str, range(30))] * 2


def test_latex_escapes():
    assert escape("a_b & 5% <c>") == r"a\_b \& 5\% \ensuremath{<}c\ensuremath{>}"


@given(st.text(alphabet="a \n\\{}%&#_^~$[*-"))
def test_escaped_latex_has_no_active_character(text):
    rest = re.sub(r"\{\\text[a-z]+\}|\\[{}%&#_$]|\{[\[*-]\}", "x", escape(text))
    assert set(rest) <= set("ax -") and "--" not in rest


def test_findings_say_what_the_data_cannot_separate(stored, monkeypatch):
    only(monkeypatch, _page)
    gaps = {
        "a": [0.02, 0.04, 0.03, 0.05],
        "b": [0.04, 0.03, 0.05, 0.06],
        "c": [0.8, 0.82, 0.79, 0.8],
    }
    results = stored({"p": {k: [[(0, 1), (50, g)] for g in v] for k, v in gaps.items()}})
    needed = reports.comparison_table(results).macroreplications_needed[0]
    assert (
        "a has the smallest mean final gap, 0.0350. It is significantly ahead of c. The data "
        f"cannot separate it from b; about {needed:.0f} macroreplications would."
    ) in page_of(results).text


def test_findings_count_rivals_that_are_too_many_to_name(stored, monkeypatch):
    only(monkeypatch, _page)
    gaps = {"best": 0.02, "twin": 0.02} | {f"poor{k}": 0.5 for k in range(7)}
    runs = {k: [[(0, 1), (50, g * (1 + n / 50))] for n in range(4)] for k, g in gaps.items()}
    assert "ahead of 7 of the other 8. It ties with twin." in page_of(stored({"p": runs})).text


def test_one_run_of_one_solver(stored):
    page = page_of(stored({"p": {"a": [[(0, 10), (30, 0.5)]]}}))
    assert "a closes 90% of the gap in 100% of runs" in page.text
    assert "With one macroreplication there are no intervals" in page.text
    assert "Area scatter" not in page.text and "bands" not in page.text
    assert not re.search(r"\bnan\b|\binf\b", page.text)


@pytest.mark.parametrize("status", ["failed", "skipped"])
def test_no_finished_run(stored, status):
    results = stored({"p": {"a": [status] * 2, "b": [status] * 2}})
    page = Page(reports.write_report(results, results.folders[0]).read_text(encoding="utf-8"))
    assert "No run finished" in page.text and "Mean gap" not in page.text
    assert f"<why> it {status}" in page.text
    assert (results.folders[0] / "paper" / "tables" / "missing.csv").is_file()


def test_the_command_reports_two_studies_together(cli, stored, tmp_path, monkeypatch):
    only(monkeypatch, _page)
    folders = [
        stored({"p": {name: [[(0, 10), (time, 0)]] * 2}}).folders[0]
        for name, time in (("a", 40), ("b", 10))
    ]
    code, out, _ = cli("report", *folders, "--out", tmp_path, "--no-paper", "--json")
    shown = json.loads(out)
    assert (code, shown["report"]) == (0, str(tmp_path / "report.html"))
    assert [(row["solver"], row["area"]) for row in shown["solvers"]] == [("b", 0.9), ("a", 0.6)]
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["report.html"]
    code, out, _ = cli("report", *folders, "--solver", "a", "--target", "0.5", "--no-paper")
    assert (code, out.startswith("a closes 50%")) == (0, True)
    assert "--solver=a --target 0.5" in (folders[0] / "report.html").read_text(encoding="utf-8")


def test_the_command_names_mistakes(cli, small, tmp_path):
    folder = small.folders[0]
    for arguments, message in (
        ([], "DIR"),
        ([tmp_path], "holds no study"),
        ([folder, "--solver", "fats"], "did you mean 'fast'"),
        ([folder, "--target", "10"], "--target must lie"),
        ([folder, "--out", folder / "study.sqlite"], "is a file"),
    ):
        code, out, err = cli("report", *arguments)
        assert (code, out) == (2, "") and message in err
