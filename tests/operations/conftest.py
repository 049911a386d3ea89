import pytest

from simopt.operations import Operation


def rows(text):
    """A table from lines with bars between their cells."""
    heading, *lines = (
        [cell.strip() for cell in line.split("|")] for line in text.strip().splitlines()
    )
    return [dict(zip(heading, line, strict=False)) for line in lines]


@pytest.fixture
def operation():
    """Makes one from tables as text. What is not given is a single desk at half its capacity."""

    def make(horizon=1000, warm_up=100, unit="min", folder=".", confined=False, **given):
        tables = {
            "settings": f"setting|value \n unit|{unit} \n horizon|{horizon} \n warm_up|{warm_up}",
            "resources": "resource|cost|least|most \n desk|1|1|20",
            "arrivals": "job|per_hour \n visit|60",
            "tasks": "job|task|needs|time \n visit|serve|desk|exponential(0.5)",
            "limits": "measure|of|at_most \n wait|serve|1",
        } | given
        tables = {name: rows(t) if isinstance(t, str) else t for name, t in tables.items()}
        return Operation(tables, folder=folder, confined=confined)

    return make
