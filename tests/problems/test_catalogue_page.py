from pathlib import Path

from benchmarks import catalogue

ROOT = Path(__file__).parents[2]


def test_the_catalogue_is_current():
    page = (ROOT / "docs" / "catalogue.md").read_text("utf-8")
    assert catalogue.page() == page, "run python -m benchmarks catalogue"
