from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_catalogue_is_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    page = (ROOT / "docs" / "catalogue.md").read_text("utf-8")
    assert import_module("catalogue").page() == page, "run python benchmarks/catalogue.py"
